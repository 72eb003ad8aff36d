# The thrust upgrade kit: CONFIG_CRAZYFLIE_THRUST_UPGRADE_KIT in the firmware.
# Nothing here has been held against a flight. "Stand" is cf2x_T350 in learnsyslab/drone-models.
vehicle:
  mass: 0.0345                # kg: the firmware's 32.5 g, and markers
  thrust_min: 0.0193          # N per motor; the firmware stops a motor below 0.01923
  thrust_max: 0.18            # N per motor (firmware)
  thrust_curve: [0.006728, 0.010116, 0.010263, 0.002836]  # firmware; the simulator takes it to be true
  thrust_coefficient: 2.32e-8 # N/(rad/s)² (stand, at hover)
  torque_per_thrust: 0.005165 # m (firmware)
  motor_lag: 0.046            # s: that of the original, times the stand's ratio of 0.61
  rotor_inertia: 3.9e-8       # kg·m² (assumed there too)
