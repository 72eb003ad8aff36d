# `flight calibrate` stores these, so that --uri and --mocap can be left out. Those options win over them.
format_version: 3

lab:
  uri: null                   # the vehicle, such as radio://0/80/2M/E7E7E7E7E7
  mocap: null                 # the tracked body, such as vrpn://HOST/BODY
