"""The faults that end a flight without the host."""

from flight.control.algebra import Quaternion, is_finite, quaternion, tilt_cosine, vector
from flight.control.attitude import is_attitude
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Permit, Phase


@inlined
def fatal_fault(inputs: Record) -> int:
    """A reason to stop the motors at once. Without a gyro nothing can be flown."""
    if inputs.permit == Permit.FORBIDDEN:
        return Fault.FIRMWARE.value
    return Fault.NONE.value if is_finite(vector(inputs.gyro)) else Fault.NOT_FINITE.value


@inlined
def descent_fault(config: Record, state: Record, inputs: Record, q: Quaternion) -> int:
    """A reason to level out and come down. Each comparison is written so that NaN trips it."""
    if not (has_position(inputs) and is_attitude(quaternion(inputs.estimate))):
        return Fault.NOT_FINITE.value
    if not tilt_cosine(q) >= config.tilt_limit:
        return Fault.TILT.value
    # A dead link silences the poses too, and their time-out is the shorter.
    if not inputs.order_age <= config.host_timeout:
        return Fault.HOST_SILENT.value
    if not has_pose(config, inputs):
        return (
            Fault.POSE_SILENT.value if inputs.order_age < config.pose_timeout / 2 else Fault.HOST_SILENT.value
        )
    if inputs.permit == Permit.LEVEL_OUT:
        return Fault.FIRMWARE.value
    if state.phase == Phase.STAGE2 and state.phase_ticks * PERIOD > state.spin_time:
        return Fault.SPIN_TIMEOUT.value
    return Fault.NONE.value


@inlined
def has_position(inputs: Record) -> bool:
    return is_finite(vector(inputs.estimated_position)) and is_finite(vector(inputs.estimated_velocity))


@inlined
def has_pose(config: Record, inputs: Record) -> bool:
    return inputs.pose_age <= config.pose_timeout
