"""All that the step remembers from one tick to the next. Zeros are the state at boot."""

import numpy as np

STATE = np.dtype(
    [
        # attitude.py
        ("attitude", "f8", 4),
        ("last_estimate", "f8", 4),
        ("lead", "f8", 4),  # the turn that the gyro has seen since the estimator's last prediction
        # sequencer.py
        ("heading", "f8", 4),  # the reference's turn about the vertical, with its sign
        ("start_heading", "f8", 4),  # where Stage 2 began
        ("stop_heading", "f8", 4),  # ψ0 further on
        ("omega0", "f8"),
        ("spin_time", "f8"),  # s that Stage 2 may last
        ("floor", "f8"),  # m: the height of the take-off point
        # position.py
        ("setpoint", "f8", 3),  # m
        ("integral", "f8", 3),  # m/s²: forward, left and up
        # allocation.py
        ("lagged_torque", "f8", 2),
        # counters and flags
        ("gamma_exp", "f8"),
        ("gamma_delivered", "f8"),
        ("tick", "u4"),
        ("phase_ticks", "u4"),
        ("lead_ticks", "u4"),
        ("samples", "u2"),
        ("switches", "u2"),
        ("has_attitude", "u1"),
        ("ready", "u1"),  # the host has ordered GROUND since the last flight
        ("phase", "u1"),
        ("fault", "u1"),
        ("maneuver", "u1"),
        ("selector", "u1"),
        ("sigma", "i1"),
    ],
    align=True,
)
