# The brushed Crazyflie 2.1, as the controller believes it to be.
# "Firmware" is Bitcraze's platform_defaults_cf2.h, release 2026.08.
format_version: 3

vehicle:
  mass: 0.031                 # kg, with battery and markers; public logs have 27 to 35 g
  inertia: [16.57e-6, 16.66e-6, 29.26e-6]  # kg·m²: the diagonal, or three rows (Förster 2015)
  arm: 0.046                  # m, centre to motor (firmware)
  yaw_damping: 1.5            # 1/s; fits to public logs 0.55 to 1.7
  drag: 0.014                 # N·s/m (learnsyslab/drone-models)
  # original, 2.1+ or thrust-upgrade. It sets the constants of the motors, from propellers/; any that you give win.
  propellers: original
