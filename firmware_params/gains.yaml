format_version: 3

gains:
  kn_over_j: 900              # 1/s²: Kn = 900·J (the paper)
  kw_over_j: 90               # 1/s: Kω = 90·J (the paper)
  kn: null                    # N·m: a matrix here replaces kn_over_j·J
  kw: null                    # N·m·s: a matrix here replaces kw_over_j·J
  # The position loop along x, y and z. The paper's attitude loop follows at about 5 rad/s, which bounds x and y.
  position: [2.0, 2.0, 16.0]  # 1/s²
  velocity: [2.2, 2.2, 6.5]   # 1/s
  integral: [0.5, 0.5, 14.0]  # 1/s³
  lead_pole: 0.016            # s: roll and pitch torque pass (motor_lag·s + 1)/(lead_pole·s + 1)
