format_version: 3

maneuver:
  height: 0.75                # m above the take-off point
  hover_time: 1.0             # s: Stage 1
  climb_speed: 0.5            # m/s
  descent_speed: 0.5          # m/s, for landings and failsafes
  lean_deg: 20                # the largest tilt that the position loop may ask for

limits:
  # The vehicle itself comes down when one of these three is passed.
  tilt_deg: 60
  host_timeout: 0.5           # s without a command
  pose_timeout: 0.3           # s without a pose
  # The host monitors the rest.
  geofence_min: [-1.5, -1.5, -0.3]  # m, in the motion-capture frame
  geofence_max: [1.5, 1.5, 2.0]
  battery_takeoff: 3.7        # V at rest
  battery_land: 3.1           # V under load; the firmware calls 3.0 critical
  battery_reserve: 0.1        # V above battery_land that it takes to begin another maneuver
