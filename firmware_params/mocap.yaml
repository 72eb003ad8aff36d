# `flight calibrate` measures all of these but the rate.
format_version: 3

mocap:
  rate: 50                    # Hz, 20 to 100: poses sent to the vehicle (the paper); of faster frames the newest goes
  units: m                    # of the positions that arrive: m, cm or mm
  up_axis: z                  # of the frame that arrives: z or y
  # The next two are in the tracked body's axes once z is up, that is, after up_axis has been applied.
  body_offset: [0, 0, 0]      # m: the centre of mass, seen from the tracked body's origin
  body_rotation_deg: [0, 0, 0]  # roll, pitch and yaw of the vehicle's axes in the tracked body's
  latency: 0.01               # s from exposure to the vehicle, at most 0.1; poses are extrapolated by this much
