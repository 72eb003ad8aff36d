# Read by the simulator only. Noise and bias are standard deviations. "Assumed" has no measurement behind it.
format_version: 3

# These, and any key of `vehicle` where the simulated vehicle is to differ from what the controller believes.
plant:
  # N per motor as a cubic in its voltage: what the motors give, whatever the firmware believes. If null, it comes
  # with the propellers; but a thrust_curve other than theirs is taken to be true.
  true_thrust_curve: null
  flapping: 3.0e-4            # N·m of roll or pitch per m/s sideways, in hover; fits to public logs 2.4e-4 to 4.1e-4
  coasting: 0.8               # the most that a rotor slows, against what its drag and inertia give; fits 0.6 to 1
  bounce: 0.3                 # share of an impact's speed that the floor gives back; a public log suggests 0.3 to 0.5
  centre_of_mass: null        # [x, y, z] in m from the middle of the rotors. If null, drawn by centre_spread
  motor_gain: null            # thrust of [M1, M2, M3, M4] against the curve; 0 is dead. If null, drawn by motor_spread

simulator:
  gyro_noise_rest: 0.0026     # rad/s after the firmware's filter: 0.15 °/s in public logs
  gyro_noise_flight: 0.026    # rad/s: 1.5 °/s, the most in public logs
  gyro_bias: 0.002            # rad/s left by the start-up calibration (assumed)
  accel_noise_rest: 0.04      # m/s² at 1 kHz, of which the firmware's filter passes 0.26: 0.01 in a public log
  accel_noise: 0.3            # m/s², the same in flight, times the next
  accel_noise_axes: [1.3, 1.3, 2.4]  # x, y, z: 0.1, 0.1 and 0.19 m/s² after the filter in that log
  accel_bias: 0.03            # m/s² (assumed); along z the firmware calibrates it away
  accel_bias_flight: [-0.05, 0]  # m/s² along z while the rotors turn: drawn between these, as in public logs
  accel_side_bias: 0.05       # m/s² along x and y while the rotors turn: 0.02 and 0.10 in two NanoBench flights
  accel_scale_error: 0.03     # the most, drawn for each axis: +2.6 % and −3.5 % along z in those flights
  gyro_scale_error: 0.01      # the same for the gyro (assumed: those logs are too coarse to show it)
  position_noise: 0.0003      # m, motion capture (assumed)
  attitude_noise: 0.002       # rad, motion capture (assumed)
  mocap_latency: 0.01         # s from exposure to the vehicle (assumed)
  loop_delay: 0.002           # s from controller to motors, in steps of 0.002; the gyro filter adds 0.0028
  motor_spread: 0.01          # relative error of each motor's thrust (assumed)
  centre_spread: 0.0008       # m along x and y, so 1 mm off on average; public logs have 0.2 to 1.9 mm
  plant_spread: 0.01          # the most that mass, inertia and motor lag are off, drawn for each flight (assumed)
  battery_charge: 1.0         # share of a full battery at the start
  battery_capacity: 0.25      # A·h, the stock battery
  battery_resistance: 0.15    # Ω (assumed)
  hover_current: 2.1          # A: a full battery lasts about seven minutes
