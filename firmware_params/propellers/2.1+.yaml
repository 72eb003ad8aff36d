# The propellers of the Crazyflie 2.1+: CONFIG_CRAZYFLIE_21_PLUS, the firmware's default.
# Nothing here has been held against a flight. "Stand" is cf2x_P250 in learnsyslab/drone-models.
vehicle:
  thrust_min: 0.0129          # N per motor; the firmware stops a motor below 0.01282
  thrust_max: 0.12            # N per motor (firmware)
  thrust_curve: [-0.024765, 0.065238, -0.026793, 0.006777]  # firmware; the simulator takes it to be true
  thrust_coefficient: 1.32e-8 # N/(rad/s)² (stand, at hover)
  torque_per_thrust: 0.006993 # m (firmware)
  motor_lag: 0.067            # s: that of the original, times the stand's ratio of 0.89
  rotor_inertia: 2.7e-8       # kg·m² (stand)
