# The original propellers: CONFIG_CRAZYFLIE_LEGACY_PROPELLERS in the firmware.
vehicle:
  thrust_min: 0.0129          # N per motor; the firmware stops a motor below 0.01282
  thrust_max: 0.12            # N per motor (firmware)
  thrust_curve: [-0.014831, 0.047245, -0.018474, 0.005961]  # N per motor by its voltage, constant first (firmware)
  thrust_coefficient: 2.0e-8  # N/(rad/s)², fitted to public logs with measured rotor speed
  torque_per_thrust: 0.007    # m; firmware 0.00735, Förster 0.00596, ARPL 0.00455
  motor_lag: 0.075            # s; ARPL 0.072, fits to public logs 0.070 to 0.102
  rotor_inertia: 3.5e-8       # kg·m²; fits to public logs 3.1e-8 to 5.4e-8

plant:
  # From two public flights of ARPL's, in which thrust falls less steeply at low voltage than the firmware has it.
  true_thrust_curve: [0, 0.04723, -0.02628, 0.008173]
