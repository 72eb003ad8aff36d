# How σ is selected. A weight is a number (times the identity), a diagonal, or three rows.
format_version: 3

mps:
  horizon: 0.4                # s (the paper)
  delta: 5.0e-7               # N²·m²·s: the hysteresis margin δ of (11) (the paper)
  r: 1.0                      # weight R on torque (the paper)
  q: 1.0e-6                   # N²·m²: weight Q on attitude error (the paper)
  tilt_guard: true            # forbid the long way round where it would tilt the vehicle ...
  tilt_guard_deg: 45          # ... further than this from the reference
  hysteresis: 0.2             # h of the `hysteresis` controller: σ is kept while σ·m_e ≥ −h
  fast_braking: 0.75          # share of its yaw torque that `mps-fast` plans to brake with; lower it if it overshoots
  fast_height_budget: 0.06    # m of height that its yaw may cost, by borrowing thrust

# The gains of your own controllers, by the controller's name. For example: {with-integral: {ki: 200}}
controllers: {}
