"""What goes into the 500 Hz step and what comes out. The names of the fields are those in the logs."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from flight.control.names import Fault, Mode, Permit, Phase, Selector, Trust
from flight.translator.structs import Int8, Struct, Uint8, Uint16, Uint32, field_list
from flight.translator.vectors import Quaternion, Vector

Record = Any  # one row of a structured array; compiled code reads its fields as attributes
Rows = NDArray[Any]  # a structured array

MEMORY_WORDS = 16  # of four bytes, for the State of a controller file


class _Command(Struct, single=True):
    mode: Mode
    ordered_selector: Selector
    ordered_maneuver: Uint8  # a hovering vehicle begins a maneuver when this changes to other than 0
    target: Vector  # m: where to hover
    omega0: float  # rad/s
    psi0: float  # rad, with the sign of omega0
    trajectory: Uint32  # the checksum of the one to fly in place of the pair above, or 0
    excitation: Uint8  # up to 255: how hard a hovering vehicle excites itself for a calibration
    record_every: Uint8  # steps for each sample of the record; 0 counts as 1


class _Measured(Struct, single=True):
    estimate: Quaternion  # the estimator's attitude, of either sign
    gyro: Vector  # rad/s
    accel: Vector  # m/s², body frame: specific force, after the firmware's 30 Hz low-pass
    estimated_position: Vector  # m
    estimated_velocity: Vector  # m/s, world frame
    pose_position: Vector  # the last pose, as it came: it is new while pose_age is 0
    pose_attitude: Quaternion
    order_age: float  # s since the last command
    pose_age: float  # s
    permit: Permit


class Input(_Command, _Measured, single=True, frozen=True):
    """What the firmware has measured, and the host's last command."""


class _Law(Struct, single=True):
    """One evaluation of the attitude law: what it was given, and what the vehicle computed."""

    error: Quaternion  # q_e of (3), continuous in sign
    rate: Vector  # ω, rad/s
    spin: float  # rad/s: the reference turns about its own z axis at this rate
    spin_acceleration: float  # rad/s²
    delta_gamma: float  # ΔΓ, N²·m²·s; 0 for selectors that predict nothing
    torque: Vector  # τ as the law commands it, N·m
    selector: Selector  # the one in force at this tick
    sigma_before: Int8
    sigma: Int8
    guarded: bool  # the tilt guard overruled the selector
    saturated: bool  # the motors could not give all of the torque


class _FileMemory(Struct, single=True):
    """What a controller file knew beside that. It is set only while one flies."""

    controller_time: float  # s since the file began to fly
    memory: Annotated[list[int], MEMORY_WORDS]  # the bytes of its State, from before this step


class Law(_FileMemory, _Law, single=True):
    """All that the mirror needs."""

    # The host knows these from the phase and the reference, so they are neither sent nor logged.
    in_stage3: bool
    after_jump: bool  # set only for a what-if, which carries its own σ from row to row


class _Findings(Struct, single=True):
    """What the vehicle has learnt about itself and the poses, as floats. It lasts until the next take-off."""

    imbalance: tuple[float, float]  # m, forward and left: the centre of mass that the trim makes up for
    shake: float  # mean square of the roll and pitch torque, in units of the most that the motors have
    roughness: float  # mean square of that torque's change in a tick, over shake
    blow: float  # m/s: the hardest impact since take-off
    pose_delay: float  # s by which the poses are behind the gyro
    pose_rise: float  # their rise in the take-off test, over that of the inertial estimate
    pose_follows: tuple[float, float]  # the same for the circle of the test, as a complex number
    pose_tilt: float  # the sine of the angle between their z axis and the thrust
    # The residuals of the consistency monitor. safety/gates.py gives their meanings and units.
    residual_position: float
    residual_velocity: float
    residual_tilt: float
    residual_heading: float
    residual_acceleration: float
    residual_drift: float
    residual_force: float
    residual_side_force: float


class _Motion(Struct, single=True):
    phase: Phase  # while IDLE the law does not run, and its torque is 0
    fault: Fault
    maneuver: Uint8  # the last one begun in this flight; 0 before the first
    trust: Trust  # whether the next two are the firmware's estimate or the inertial one
    attitude: Quaternion  # q, propagated by the gyro and continuous in sign
    position: Vector  # m
    delivered: Vector  # N·m asked of the motors after allocation, less the trim
    thrust: float  # N asked of the motors after allocation


class _Clock(Struct):
    tick: Uint32  # steps since boot


class _Telemetry(_Findings, _Motion, _Law, _Clock, single=True):
    """The fields of the last base class come first."""


class Output(_FileMemory, _Telemetry, single=True):
    """The telemetry, and what stays on board."""

    reference: Quaternion  # q_d
    # M1 to M4, 65535 at thrust_max: the firmware's ratios before battery compensation.
    pwm: Annotated[list[Uint16], 4]
    gamma_exp: float  # (12), summed so far
    gamma_delivered: float  # the same, with `delivered` for the torque
    squared_error: float  # rad²·s: of the yaw, wrapped to ±π, summed so far in Stage 3
    max_error: float  # rad
    samples: Uint16  # of Stage 3, so far
    switches: Uint16  # of σ in Stages 2 and 3, so far
    thinning: Uint8  # steps for each sample of the record
    memory_halves: Uint8  # how much of `memory` the record holds, in units of two bytes


INPUT, OUTPUT, LAW, TELEMETRY = Input.dtype, Output.dtype, Law.dtype, _Telemetry.dtype
COMMAND_FIELDS, LAW_FIELDS = field_list(_Command), field_list(_Law) + field_list(_FileMemory)
MONITOR_FIELDS, TELEMETRY_FIELDS = field_list(_Findings), field_list(_Telemetry)


def blank(dtype: np.dtype[Any]) -> Record:
    """A writable record of zeros."""
    return np.zeros(1, dtype)[0]


def select(rows: Rows, dtype: np.dtype[Any]) -> Rows:
    """A copy of the fields of `rows` that `dtype` names. Those that the rows lack are zero."""
    narrow = np.zeros(len(rows), dtype)
    for name in set(dtype.names or ()).intersection(rows.dtype.names or ()):
        narrow[name] = rows[name]
    return narrow


def flattened(layout: np.dtype[Any], qualified: bool = False) -> np.dtype[Any]:
    """The same bytes, with the fields of nested records at the top. `qualified` names them `part_field`."""
    fields: dict[str, Any] = {}
    for name, (kind, offset, *_) in (layout.fields or {}).items():
        inner = flattened(kind, qualified).fields if kind.names else None
        prefix = f"{name}_" if inner and qualified else ""
        for key, (part, start, *_) in (inner or {name: (kind, 0)}).items():
            fields[prefix + key] = part, offset + start
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": layout.itemsize}
    )
