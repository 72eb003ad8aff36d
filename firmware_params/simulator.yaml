# Read by the simulator only. Noise and bias are standard deviations. "Assumed" has no measurement behind it.
format_version: 2

# Any key of `vehicle`, where the simulated vehicle is to differ from what the controller believes.
plant: {}

simulator:
  gyro_noise_rest: 0.0026     # rad/s after the firmware's filter: 0.15 °/s in public logs
  gyro_noise_flight: 0.026    # rad/s: 1.5 °/s, the most in public logs
  gyro_bias: 0.002            # rad/s left by the start-up calibration (assumed)
  accel_noise: 0.3            # m/s² in flight (assumed)
  accel_bias: 0.03            # m/s² (assumed)
  position_noise: 0.0003      # m, motion capture (assumed)
  attitude_noise: 0.002       # rad, motion capture (assumed)
  mocap_latency: 0.01         # s from exposure to the vehicle (assumed)
  loop_delay: 0.002           # s from controller to motors, in steps of 0.002; the gyro filter adds 0.0028
  motor_spread: 0.01          # relative error of each motor's thrust (assumed)
  plant_spread: 0.01          # the most that mass, inertia and motor lag are off, drawn for each flight (assumed)
  battery_charge: 1.0         # share of a full battery at the start
  battery_capacity: 0.25      # A·h, the stock battery
  battery_resistance: 0.15    # Ω (assumed)
  hover_current: 2.1          # A: a full battery lasts about seven minutes
