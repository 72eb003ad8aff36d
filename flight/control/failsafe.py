"""The faults that end a flight without the host."""

from flight.control.algebra import Quaternion, Vector, is_finite, quaternion, tilt_cosine, vector
from flight.control.attitude import is_attitude
from flight.control.compiled import inlined
from flight.control.inertial import has_accelerometer
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Permit, Phase, Trust
from flight.control.takeoff import SWAY_TICK, VERDICT_TICK
from flight.control.trim import MAX_SHAKE, MAX_TEST_SHAKE, is_shaking

SAG_SHARE = 0.45  # of the setpoint's height: a vehicle that is lower, and not on its way up, is sinking
CLIMBING = 0.1  # m/s
ANSWER_TICKS = 250  # after the verdict, at which the setpoint leaves before the vehicle can follow
UNLIFTED = 0.05  # m: below this height, it is safer to stop the motors than to try to fly
COASTING = 0.25  # s for which a vehicle whose motors stop would still rise at its present speed
TIPPING_COSINE = 0.94  # 20°


@inlined
def fatal_fault(inputs: Record) -> int:
    """A reason to stop the motors at once. Without a gyro nothing can be flown."""
    if inputs.permit == Permit.FORBIDDEN:
        return Fault.FIRMWARE.value
    return Fault.NONE.value if is_finite(vector(inputs.gyro)) else Fault.NOT_FINITE.value


@inlined
def descent_fault(config: Record, state: Record, inputs: Record, q: Quaternion) -> int:
    """A reason to come down. Each comparison is written so that NaN trips it."""
    if not has_estimate(inputs) or (config.watchful and not has_accelerometer(inputs)):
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
def flight_fault(state: Record, position: Vector, velocity: Vector, q: Quaternion) -> int:
    """A sign that the vehicle cannot do as it is told."""
    if state.phase >= Phase.LANDING:  # where the floor shakes it too
        return Fault.NONE.value
    if state.shake > MAX_SHAKE:
        return Fault.SHAKING.value if is_shaking(state) else Fault.TIPPING.value
    if state.trust == Trust.TESTING and state.shake > MAX_TEST_SHAKE and is_shaking(state):
        return Fault.SHAKING.value
    if is_unlifted(state) and tilt_cosine(q) < TIPPING_COSINE:
        return Fault.TIPPING.value
    first = SWAY_TICK if state.trust == Trust.TESTING else VERDICT_TICK + ANSWER_TICKS
    due = state.maneuver != 0 or state.phase_ticks >= first
    low = position[2] - state.floor < SAG_SHARE * (state.setpoint[2] - state.floor)
    return Fault.SINKING.value if due and low and velocity[2] < CLIMBING else Fault.NONE.value


@inlined
def is_unlifted(state: Record) -> bool:
    top = state.own_position[2] + COASTING * state.own_velocity[2]
    return state.trust == Trust.TESTING and top < state.floor + UNLIFTED


@inlined
def has_estimate(inputs: Record) -> bool:
    return has_position(inputs) and is_attitude(quaternion(inputs.estimate))


@inlined
def has_position(inputs: Record) -> bool:
    return is_finite(vector(inputs.estimated_position)) and is_finite(vector(inputs.estimated_velocity))


@inlined
def has_pose(config: Record, inputs: Record) -> bool:
    return inputs.pose_age <= config.pose_timeout
