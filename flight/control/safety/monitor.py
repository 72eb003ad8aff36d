"""The consistency monitor: compares every pose, as it arrives, with the inertial estimate."""

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    Quaternion,
    Vector,
    conjugate,
    dot,
    heading_of,
    is_attitude,
    is_finite,
    norm,
    normalised,
    vector_part,
    vertical,
    z_axis,
)
from flight.control.layout import Input
from flight.control.names import PERIOD, Fault, Trust
from flight.control.safety.inertial import Inertial, aid
from flight.control.safety.takeoff import (
    MAX_DELAY,
    RISE_TICK,
    VERDICT_TICK,
    TakeoffTest,
    gather,
    judge_circle,
    judge_rise,
)
from flight.control.status import Status
from flight.translator.structs import Struct, clear

TURN_LEAK = 3.0  # 1/s at which the turns that are compared are forgotten, so that no drift adds up
DELAY_LEAK = 1.0  # 1/s, the same for the evidence of a delay
MIN_MOTION = 0.02  # rad²/s of that evidence: a quiet hover tells nothing
FAST_TURN = 1.0  # rad/s: a faster one counts for no more, or a maneuver would drown all that follows it
TURN_PER_METRE = 2.0  # rad that a rise counts for in it
DELAY_GRACE = 0.02  # s beyond the verdict's limit, before and after it: one just short of that flies on
MIN_YAW = 0.05  # of the test's: poses that do not turn at all are not late
MIN_JUMP, JUMP_WEIGHT = 0.1, 1.0  # rad that no recent turn explains, and rad²/s of evidence
LONGEST_TURN = 1.5  # rad between two poses: beyond it the way round is uncertain
RISEN = 0.04  # m: poses that have risen this far correct the height, so that no bias can spoil the test
VELOCITY_TIME = 0.08  # s over which the poses' velocity is averaged, as they arrive unevenly
LONGEST_AIDING = 0.1  # s that one pose may stand for

# A pose is an outlier beyond these, which allow for all that passed the test: a delay, and a tilted body.
GATE_TURN, GATE_TILT, GATE_DISTANCE, GATE_DELAY = 0.25, 0.12, 0.2, 0.12  # rad, rad, m, s
MAX_OUTLIERS = 3  # in a row, so that one glitch is ridden through


class HighPass(Struct):
    first: float
    second: float


class Monitor(Struct):
    # The last pose, and the inertial estimate when it came.
    pose: Vector
    pose_attitude: Quaternion
    own_position: Vector
    own_attitude: Quaternion
    pose_velocity: Vector  # m/s, from the poses alone
    own_turn: Vector  # rad, lately, by the gyro
    turn_residual: Vector  # rad by which the poses fell short of that
    own_rise: HighPass  # the same two for the height
    rise_residual: HighPass
    delay_sum: float
    delay_weight: float
    delay: float  # s
    pose_ticks: int  # since the last pose
    outliers: int


@inlined
def reset_monitor(own: Monitor, inertial: Inertial, q: Quaternion) -> None:
    clear(own)
    own.pose = own.own_position = inertial.position
    own.pose_attitude, own.own_attitude = q, inertial.attitude


@inlined
def pose_fault(own: Monitor, test: TakeoffTest, inertial: Inertial, status: Status, inputs: Input) -> Fault:
    """The reason, if there now is one, to reject the poses."""
    if status.trust == Trust.BLIND:
        return Fault.NONE
    own.pose_ticks += 1
    if inputs.pose_age == 0.0:
        _compare(own, test, inertial, status, inputs)
    if own.delay > MAX_DELAY + DELAY_GRACE and test.pose_yaws > MIN_YAW * test.own_yaws:
        return Fault.POSE_LATE
    if status.trust == Trust.TRUSTED:
        return Fault.POSE_APART if own.outliers >= MAX_OUTLIERS else Fault.NONE
    if status.phase_ticks == RISE_TICK:
        return judge_rise(test, own.pose.z - status.floor, inertial.position.z - status.floor)
    if status.phase_ticks != VERDICT_TICK:
        return Fault.NONE
    fault = judge_circle(test, own.delay, z_axis(conjugate(inertial.attitude) * own.pose_attitude))
    if fault == Fault.NONE:
        _join_frames(own, inertial, test.mounting)
    return fault


@inlined
def _join_frames(own: Monitor, inertial: Inertial, mounting: Quaternion) -> None:
    """The estimate began at the poses' heading, which is off by as much as the body is off the nose."""
    inertial.attitude, own.own_attitude = mounting * inertial.attitude, mounting * own.own_attitude
    own.pose_attitude = own.pose_attitude * mounting
    # Sideways it has only drifted so far.
    inertial.position = Vector(own.pose.x, own.pose.y, inertial.position.z)
    inertial.velocity = Vector(own.pose_velocity.x, own.pose_velocity.y, inertial.velocity.z)


@apart
def _compare(own: Monitor, test: TakeoffTest, inertial: Inertial, status: Status, inputs: Input) -> None:
    position = inputs.pose_position
    if not (is_finite(position) and is_attitude(inputs.pose_attitude)):
        return
    q = normalised(inputs.pose_attitude) * test.mounting
    own_turn, turn = _turn(own.own_attitude, inertial.attitude), _turn(own.pose_attitude, q)
    own_move, move = inertial.position - own.own_position, position - own.pose
    offset, interval = position - inertial.position, own.pose_ticks * PERIOD
    if status.trust == Trust.TESTING:
        gather(test, status, own_move, move, own_turn, turn)
        own.pose_velocity = (move + VELOCITY_TIME * own.pose_velocity) / (VELOCITY_TIME + interval)
        # Until the test has found how the body is turned, only yaw and height can be compared.
        own_turn, turn, offset = vertical(own_turn.z), vertical(turn.z), vertical(offset.z)
    else:
        _follow_height(own, own_move.z, move.z, interval)
    if dot(own_turn, own_turn) < LONGEST_TURN * LONGEST_TURN:
        rate = _follow_turns(own, status, own_turn, turn, interval)
        own.outliers = min(own.outliers + 1, MAX_OUTLIERS) if _is_outlier(own, inertial, offset, rate) else 0
    if status.trust == Trust.TRUSTED or position.z > status.floor + RISEN:
        heading = heading_of(q if status.trust == Trust.TRUSTED else inertial.attitude)
        aid(inertial, status, offset, heading, min(interval, LONGEST_AIDING))
    own.pose, own.pose_attitude, own.pose_ticks = position, q, 0
    own.own_position, own.own_attitude = inertial.position, inertial.attitude


@inlined
def _follow_turns(own: Monitor, status: Status, own_turn: Vector, turn: Vector, interval: float) -> Vector:
    """A pose that is late by τ falls behind by τ times the rate, which this gives. Least squares finds τ."""
    if status.trust == Trust.TRUSTED and norm(own_turn - turn) > MIN_JUMP + norm(own.own_turn):
        # The vehicle now turns after the pose, which would look like a delay: hold to what is known.
        own.delay_sum += JUMP_WEIGHT * own.delay
        own.delay_weight += JUMP_WEIGHT
    keep = 1.0 / (1.0 + TURN_LEAK * interval)
    recent, residual = keep * (own.own_turn + own_turn), keep * (own.turn_residual + (own_turn - turn))
    rate = (recent - own.own_turn) * (1.0 / interval)
    keep = 1.0 / (1.0 + DELAY_LEAK * interval)
    weight = interval / (1.0 + dot(rate, rate) / (FAST_TURN * FAST_TURN))
    own.delay_sum = keep * (own.delay_sum + weight * 0.5 * dot(residual + own.turn_residual, rate))
    own.delay_weight = keep * (own.delay_weight + weight * dot(rate, rate))
    if own.delay_weight > MIN_MOTION:
        own.delay = own.delay_sum / own.delay_weight
    own.own_turn, own.turn_residual = recent, residual
    return rate


@inlined
def _follow_height(own: Monitor, own_rise: float, rise: float, interval: float) -> None:
    """The same for the height, in which late poses first make a hover oscillate."""
    change = _high_pass(own.own_rise, TURN_PER_METRE * own_rise, interval)
    residual_change = _high_pass(own.rise_residual, TURN_PER_METRE * (own_rise - rise), interval)
    own.delay_sum += (own.rise_residual.second - 0.5 * residual_change) * change
    own.delay_weight += change * change / interval


@inlined
def _high_pass(stages: HighPass, step: float, interval: float) -> float:
    """Twice, as the estimated speed may be off. Gives the change over the interval."""
    keep = 1.0 / (1.0 + TURN_LEAK * interval)
    first = keep * (stages.first + step)
    before, second = stages.second, keep * (stages.second + first - stages.first)
    stages.first, stages.second = first, second
    return second - before


@inlined
def _is_outlier(own: Monitor, inertial: Inertial, offset: Vector, rate: Vector) -> bool:
    turn = GATE_TURN + GATE_TILT * norm(own.own_turn) + GATE_DELAY * norm(rate)
    return norm(own.turn_residual) > turn or norm(offset) > GATE_DISTANCE + GATE_DELAY * norm(
        inertial.velocity
    )


@inlined
def _turn(before: Quaternion, after: Quaternion) -> Vector:
    """In the body's axes, the shorter way; nearly a rotation vector."""
    turn = conjugate(before) * after
    return (2.0 if turn.w > 0.0 else -2.0) * vector_part(turn)
