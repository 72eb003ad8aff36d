"""What goes into the 500 Hz step and what comes out, as NumPy records."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # one row of a structured array; compiled code reads its fields as attributes
Rows = NDArray[Any]  # a structured array

COMMAND_FIELDS: list[tuple[Any, ...]] = [
    ("mode", "u1"),  # Mode
    ("ordered_selector", "u1"),  # Selector
    ("ordered_maneuver", "u1"),  # a hovering vehicle begins a maneuver when this changes to other than 0
    ("target", "f4", 3),  # m: where to hover
    ("omega0", "f4"),  # rad/s
    ("psi0", "f4"),  # rad, with the sign of omega0
    ("excitation", "u1"),  # up to 255: how hard a hovering vehicle shakes itself for a calibration
]

INPUT = np.dtype(
    [
        ("estimate", "f4", 4),  # the estimator's attitude, of either sign
        ("gyro", "f4", 3),  # rad/s
        ("accel", "f4", 3),  # m/s², body frame: specific force, after the firmware's 30 Hz low-pass
        ("estimated_position", "f4", 3),  # m
        ("estimated_velocity", "f4", 3),  # m/s, world frame
        ("pose_position", "f4", 3),  # the last pose, as it came: it is new while pose_age is 0
        ("pose_attitude", "f4", 4),
        ("order_age", "f4"),  # s
        ("pose_age", "f4"),  # s
        ("permit", "u1"),  # Permit
        *COMMAND_FIELDS,
    ],
    align=True,
)

# One evaluation of the attitude law: all that the mirror needs, and what the vehicle computed.
LAW_FIELDS: list[tuple[Any, ...]] = [
    ("error", "f4", 4),  # q_e of (3), continuous in sign
    ("rate", "f4", 3),  # ω, rad/s
    ("spin", "f4"),  # rad/s: the reference turns about its own z axis at this rate
    ("delta_gamma", "f4"),  # ΔΓ, N²·m²·s; 0 for selectors that predict nothing
    ("torque", "f4", 3),  # τ as the law commands it, N·m
    ("selector", "u1"),  # the Selector in force at this tick
    ("sigma_before", "i1"),
    ("sigma", "i1"),
    ("guarded", "u1"),  # the tilt guard overruled the selector
    ("saturated", "u1"),  # the motors could not give all of the torque
]

# What the vehicle has learnt about itself and about the poses. It is kept until the next take-off.
MONITOR_FIELDS: list[tuple[Any, ...]] = [
    (
        "imbalance",
        "f4",
        2,
    ),  # m, forward and left: the offset of the centre of mass that the trim makes up for
    ("shake", "f4"),  # mean square of the roll and pitch torque, in units of the most that the motors have
    ("roughness", "f4"),  # mean square of that torque's change in a tick, over shake
    ("blow", "f4"),  # m/s: the hardest impact since take-off
    ("pose_delay", "f4"),  # s by which the poses are behind the gyro
    ("pose_rise", "f4"),  # their rise in the take-off test, over the vehicle's own
    ("pose_follows", "f4", 2),  # their sway over its own, as a complex number
    ("pose_tilt", "f4"),  # the sine of the angle between their z axis and the thrust
]

TELEMETRY_FIELDS: list[tuple[Any, ...]] = [
    ("tick", "u4"),  # steps since boot
    *LAW_FIELDS,
    ("phase", "u1"),  # Phase; while IDLE the law does not run, and its torque is 0
    ("fault", "u1"),  # Fault
    ("maneuver", "u1"),  # the last one begun in this flight; 0 before the first
    ("trust", "u1"),  # Trust: whether the next two are the estimator's, or the vehicle's own reckoning
    ("attitude", "f4", 4),  # q, propagated by the gyro and continuous in sign
    ("position", "f4", 3),  # m
    ("delivered", "f4", 3),  # N·m asked of the motors after allocation, less the trim
    ("thrust", "f4"),  # N asked of the motors after allocation
    *MONITOR_FIELDS,
]

LAW = np.dtype(LAW_FIELDS, align=True)
TELEMETRY = np.dtype(TELEMETRY_FIELDS, align=True)
OUTPUT = np.dtype(
    [
        *TELEMETRY_FIELDS,
        ("reference", "f4", 4),  # q_d
        ("pwm", "u2", 4),  # M1 to M4, 65535 at thrust_max: the firmware's ratios before battery compensation
        ("gamma_exp", "f4"),  # (12), summed so far
        ("gamma_delivered", "f4"),  # the same, with `delivered` for the torque
        ("samples", "u2"),  # of Stage 3, so far
        ("switches", "u2"),  # of σ in Stages 2 and 3, so far
    ],
    align=True,
)


def blank(dtype: np.dtype[Any]) -> Record:
    """A writable record of zeros."""
    return np.zeros(1, dtype)[0]


def select(rows: Rows, dtype: np.dtype[Any]) -> Rows:
    """A copy of the fields of `rows` that `dtype` names."""
    narrow = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        narrow[name] = rows[name]
    return narrow
