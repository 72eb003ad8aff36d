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
        # trim.py
        ("imbalance", "f8", 2),  # m: forward and left
        ("shake", "f8"),
        ("effort", "f8", 2),  # the mean of the roll and pitch torque, of which shake is the mean square
        ("last_effort", "f8", 2),
        ("jitter", "f8"),  # the mean square of its change in a tick
        # inertial.py
        ("gyro_bias", "f8", 3),
        ("rest_force", "f8", 3),
        ("accel_bias", "f8", 3),
        ("own_attitude", "f8", 4),
        ("own_position", "f8", 3),
        ("own_velocity", "f8", 3),
        ("pulled_velocity", "f8", 3),  # what recent poses have added to the reckoning
        ("pulled_acceleration", "f8", 3),
        ("blow", "f8"),  # m/s
        ("hardest_blow", "f8"),
        # watch.py: the last pose, and the reckoning when it came
        ("last_pose", "f8", 3),
        ("last_pose_attitude", "f8", 4),
        ("last_own_position", "f8", 3),
        ("last_own_attitude", "f8", 4),
        ("pose_velocity", "f8", 3),  # m/s, from the poses alone
        ("own_turn", "f8", 3),  # rad, lately, by the gyro
        ("turn_gap", "f8", 3),  # rad by which the poses fell short of that
        ("own_rises", "f8", 2),  # the same two for the height, after each stage of its filter
        ("rise_gaps", "f8", 2),
        ("delay_sum", "f8"),
        ("delay_weight", "f8"),
        ("pose_delay", "f8"),
        # takeoff.py: the sums against the circle, and what they showed
        ("own_moves", "f8", 3),
        ("pose_moves", "f8", 3),
        ("mirrored_moves", "f8", 3),
        ("own_tilts", "f8", 3),
        ("pose_tilts", "f8", 3),
        ("own_nods", "f8"),
        ("pose_nods", "f8"),
        ("mounting", "f8", 4),  # the vehicle's heading in the tracked body's axes
        ("pose_follows", "f8", 3),
        ("pose_rise", "f8"),
        ("pose_tilt", "f8"),
        # descent.py
        ("thrust", "f8"),  # N allocated, averaged
        ("weight", "f8"),  # N of thrust that make the vehicle hover
        ("lift", "f8"),  # m/s²: the accelerometer's z, averaged
        # counters and flags
        ("gamma_exp", "f8"),
        ("gamma_delivered", "f8"),
        ("tick", "u4"),
        ("phase_ticks", "u4"),
        ("lead_ticks", "u4"),
        ("pose_ticks", "u4"),  # since the last pose
        ("contact_ticks", "u2"),
        ("samples", "u2"),
        ("switches", "u2"),
        ("has_attitude", "u1"),
        ("ready", "u1"),  # the host has ordered GROUND since the last flight
        ("reckons", "u1"),  # own_* are kept up, and so the poses are watched
        ("trust", "u1"),
        ("odd_poses", "u1"),
        ("phase", "u1"),
        ("fault", "u1"),
        ("maneuver", "u1"),
        ("selector", "u1"),
        ("sigma", "i1"),
    ],
    align=True,
)
