"""Holds every pose, as it arrives, against the vehicle's own reckoning."""

from flight.control.algebra import (
    ZERO,
    Quaternion,
    Vector,
    add,
    add_scaled,
    conjugate,
    dot,
    heading_of,
    is_finite,
    length_of,
    multiply,
    normalised,
    quaternion,
    scale,
    store,
    subtract,
    vector,
)
from flight.control.attitude import is_attitude
from flight.control.compiled import compiled, inlined
from flight.control.inertial import aid
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Trust
from flight.control.takeoff import MAX_DELAY, RISE_TICK, VERDICT_TICK, gather, judge_rise, judge_sway

TURN_LEAK = 3.0  # 1/s at which the turns that are compared are forgotten, so that no drift adds up
DELAY_LEAK = 1.0  # 1/s, the same for the evidence of a delay
MIN_MOTION = 0.02  # rad²/s of that evidence: a quiet hover tells nothing
FAST_TURN = 1.0  # rad/s: a faster one counts for no more, or a maneuver would drown all that follows it
TURN_PER_METRE = 2.0  # rad that a rise counts for in it
DELAY_GRACE = 0.02  # s beyond the verdict's limit, before and after it: one just short of that flies on
MIN_NOD = 0.05  # of the test's: poses that do not turn at all are not late
MIN_JUMP, JUMP_WEIGHT = 0.1, 1.0  # rad that no recent turn explains, and rad²/s of evidence
LONGEST_TURN = 1.5  # rad between two poses: beyond it the way round is in doubt
RISEN = 0.04  # m: poses that have risen this far correct the height, so that no bias can spoil the test
VELOCITY_TIME = 0.08  # s over which the poses' velocity is averaged, as they arrive unevenly
LONGEST_AIDING = 0.1  # s that one pose may stand for

# A pose is at odds beyond these, which leave room for all that passed the test: a delay, and a tilted body.
ODD_TURN, ODD_TILT, ODD_DISTANCE, ODD_DELAY = 0.25, 0.12, 0.2, 0.12  # rad, rad, m, s
ODD_POSES = 3  # on end, so that one glitch is ridden through


@inlined
def begin_watch(state: Record, position: Vector, q: Quaternion) -> None:
    store(state.last_pose, position)
    store(state.last_own_position, position)
    store(state.last_pose_attitude, q)
    store(state.last_own_attitude, quaternion(state.own_attitude))
    store(state.pose_velocity, ZERO)
    store(state.own_turn, ZERO)
    store(state.turn_gap, ZERO)
    store(state.own_rises, (0.0, 0.0))
    store(state.rise_gaps, (0.0, 0.0))
    state.delay_sum = state.delay_weight = state.pose_delay = 0.0
    state.pose_ticks = state.odd_poses = 0


@inlined
def doubt_poses(state: Record, inputs: Record) -> int:
    """The reason, if there now is one, to believe the poses no longer."""
    state.pose_ticks += 1
    if inputs.pose_age == 0.0:
        _compare(state, inputs)
    if state.pose_delay > MAX_DELAY + DELAY_GRACE and state.pose_nods > MIN_NOD * state.own_nods:
        return Fault.POSE_LATE.value
    if state.trust == Trust.TESTING:
        if state.phase_ticks == RISE_TICK:
            return judge_rise(state)
        return judge_sway(state) if state.phase_ticks == VERDICT_TICK else Fault.NONE.value
    return Fault.POSE_APART.value if state.odd_poses >= ODD_POSES else Fault.NONE.value


@compiled
def _compare(state: Record, inputs: Record) -> None:
    position, q = vector(inputs.pose_position), quaternion(inputs.pose_attitude)
    if not (is_finite(position) and is_attitude(q)):
        return
    q = multiply(normalised(q), quaternion(state.mounting))
    own_turn = _turn(quaternion(state.last_own_attitude), quaternion(state.own_attitude))
    turn = _turn(quaternion(state.last_pose_attitude), q)
    own_move = subtract(vector(state.own_position), vector(state.last_own_position))
    move = subtract(position, vector(state.last_pose))
    gap, interval = subtract(position, vector(state.own_position)), state.pose_ticks * PERIOD
    if state.trust == Trust.TESTING:
        gather(state, own_move, move, own_turn, turn)
        velocity = add_scaled(move, VELOCITY_TIME, vector(state.pose_velocity))
        store(state.pose_velocity, scale(1.0 / (VELOCITY_TIME + interval), velocity))
        # Until the test has found how the body is turned, only yaw and height can be compared.
        own_turn, turn, gap = (0.0, 0.0, own_turn[2]), (0.0, 0.0, turn[2]), (0.0, 0.0, gap[2])
    else:
        _follow_height(state, own_move[2], move[2], interval)
    if dot(own_turn, own_turn) < LONGEST_TURN * LONGEST_TURN:
        rate = _follow_turns(state, own_turn, turn, interval)
        state.odd_poses = min(state.odd_poses + 1, ODD_POSES) if _is_odd(state, gap, rate) else 0
    if state.trust == Trust.TRUSTED or position[2] > state.floor + RISEN:
        heading = heading_of(q if state.trust == Trust.TRUSTED else quaternion(state.own_attitude))
        aid(state, gap, heading, min(interval, LONGEST_AIDING))
    store(state.last_pose, position)
    store(state.last_pose_attitude, q)
    store(state.last_own_position, vector(state.own_position))
    store(state.last_own_attitude, quaternion(state.own_attitude))
    state.pose_ticks = 0


@inlined
def _follow_turns(state: Record, own_turn: Vector, turn: Vector, interval: float) -> Vector:
    """A pose that is late by τ falls behind by τ times the rate, which this gives. Least squares finds τ."""
    step = length_of(subtract(own_turn, turn))
    if state.trust == Trust.TRUSTED and step > MIN_JUMP + length_of(vector(state.own_turn)):
        # The vehicle now turns after the pose, which would look like a delay: hold to what is known.
        state.delay_sum += JUMP_WEIGHT * state.pose_delay
        state.delay_weight += JUMP_WEIGHT
    keep = 1.0 / (1.0 + TURN_LEAK * interval)
    own = scale(keep, add(vector(state.own_turn), own_turn))
    gap = scale(keep, add(vector(state.turn_gap), subtract(own_turn, turn)))
    rate = scale(1.0 / interval, subtract(own, vector(state.own_turn)))
    mean_gap = add_scaled(scale(0.5, gap), 0.5, vector(state.turn_gap))
    keep = 1.0 / (1.0 + DELAY_LEAK * interval)
    weight = interval / (1.0 + dot(rate, rate) / (FAST_TURN * FAST_TURN))
    state.delay_sum = keep * (state.delay_sum + weight * dot(mean_gap, rate))
    state.delay_weight = keep * (state.delay_weight + weight * dot(rate, rate))
    if state.delay_weight > MIN_MOTION:
        state.pose_delay = state.delay_sum / state.delay_weight
    store(state.own_turn, own)
    store(state.turn_gap, gap)
    return rate


@inlined
def _follow_height(state: Record, own_rise: float, rise: float, interval: float) -> None:
    """The same for the height, in which late poses first make a hover oscillate."""
    change = _high_pass(state.own_rises, TURN_PER_METRE * own_rise, interval)
    gap_change = _high_pass(state.rise_gaps, TURN_PER_METRE * (own_rise - rise), interval)
    state.delay_sum += (state.rise_gaps[1] - 0.5 * gap_change) * change
    state.delay_weight += change * change / interval


@inlined
def _high_pass(stages: Record, step: float, interval: float) -> float:
    """Twice, as the reckoned speed may be off. Gives the change over the interval."""
    keep = 1.0 / (1.0 + TURN_LEAK * interval)
    first = keep * (stages[0] + step)
    before, second = stages[1], keep * (stages[1] + first - stages[0])
    stages[0], stages[1] = first, second
    return second - before


@inlined
def _is_odd(state: Record, gap: Vector, rate: Vector) -> bool:
    turn = ODD_TURN + ODD_TILT * length_of(vector(state.own_turn)) + ODD_DELAY * length_of(rate)
    distance = ODD_DISTANCE + ODD_DELAY * length_of(vector(state.own_velocity))
    return length_of(vector(state.turn_gap)) > turn or length_of(gap) > distance


@inlined
def _turn(before: Quaternion, after: Quaternion) -> Vector:
    """In the body's axes, the shorter way; nearly a rotation vector."""
    w, x, y, z = multiply(conjugate(before), after)
    return scale(2.0 if w > 0.0 else -2.0, (x, y, z))
