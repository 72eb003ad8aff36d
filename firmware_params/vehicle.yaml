# The brushed Crazyflie 2.1, as the controller believes it to be.
# "Firmware" is Bitcraze's platform_defaults_cf2.h, release 2026.08.
format_version: 2

vehicle:
  mass: 0.031                 # kg, with markers; public logs have 27 to 35 g
  inertia: [16.57e-6, 16.66e-6, 29.26e-6]  # kg·m²: the diagonal, or three rows (Förster 2015)
  arm: 0.046                  # m, centre to motor (firmware)
  thrust_min: 0.0129          # N per motor; the firmware stops a motor below 0.01282
  thrust_max: 0.12            # N per motor (firmware)
  # N per motor as a cubic in its voltage, constant term first (firmware, legacy propellers)
  thrust_curve: [-0.014831, 0.047245, -0.018474, 0.005961]
  thrust_coefficient: 2.0e-8  # N/(rad/s)², fitted to public logs with measured rotor speed
  torque_per_thrust: 0.007    # m; firmware 0.0070 to 0.00735, Förster 0.00596, ARPL 0.00455
  motor_lag: 0.075            # s; ARPL 0.072, fits to public logs 0.070 to 0.102
  rotor_inertia: 3.5e-8       # kg·m²; fits to public logs 3.1e-8 to 5.4e-8
  yaw_damping: 1.5            # 1/s; fits to public logs 0.55 to 1.7
  drag: 0.014                 # N·s/m (learnsyslab/drone-models)
