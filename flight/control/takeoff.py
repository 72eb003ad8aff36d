"""The take-off as a test: a low hop on gyro and accelerometer alone, which the poses have to follow.

The vehicle rises, then sways twice round a small circle while it nods its heading. The nod shows how late the
poses are. The circle shows their direction, size and handedness: as complex numbers, its horizontal moves and
tilts are summed against the circle's phase, for the poses and for the vehicle's own reckoning alike.
"""

import math

from flight.control.algebra import (
    IDENTITY,
    UP,
    ZERO,
    Quaternion,
    Vector,
    add,
    conjugate,
    heading_of,
    multiply,
    quaternion,
    rotate,
    rotation,
    small_rotation,
    store,
    turned,
    vector,
)
from flight.control.compiled import compiled, inlined
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault

TEST_HEIGHT = 0.2  # m
TEST_SPEED = 0.4  # m/s, upward
SWAY_TICK, RISE_TICK, VERDICT_TICK = 500, 600, 1500  # after the motors start
SWAY_RATE = 6.2831853  # rad/s: two circles until the verdict
SWAY_TILT, SWAY_YAW = 0.12, 0.25  # rad, as ordered; the vehicle makes about two thirds of each

# What the poses must show, against the vehicle's own reckoning.
MIN_RISE, MAX_RISE = 0.35, 2.5  # wide, as the reckoning does not yet know the accelerometer's bias
MIN_SIZE, MAX_SIZE = 0.55, 1.7  # a body's origin 5 cm above the centre alone makes it 0.8
MAX_DELAY = 0.085  # s beyond mocap.latency
TURN_COSINE, MOVE_COSINE = 0.9, 0.77  # 26° for the tilts, and 40° for the moves, which are less exact
MAX_TILT = 0.1  # rad
MIN_SWAY = 0.06  # rad: a third of what the sum of the tilts comes to when every pose arrives


@inlined
def begin_test(state: Record) -> None:
    store(state.mounting, IDENTITY)
    for sums in (state.own_moves, state.pose_moves, state.mirrored_moves, state.own_tilts, state.pose_tilts):
        store(sums, ZERO)
    store(state.pose_follows, (1.0, 0.0, 0.0))
    state.own_nods = state.pose_nods = state.pose_tilt = 0.0
    state.pose_rise = 1.0


@compiled
def _phase(ticks: int) -> Vector:
    """The circle's cosine and sine, faded in and out, and the sine of the nod."""
    if not SWAY_TICK < ticks < VERDICT_TICK:
        return ZERO
    quarter = rotation((0.0, 0.0, 0.5 * SWAY_RATE * PERIOD * (ticks - SWAY_TICK)))
    half = multiply(quarter, quarter)
    whole = multiply(half, half)
    fade = quarter[3] * quarter[3]
    return fade * whole[0], fade * whole[3], half[3]


@inlined
def sway(state: Record) -> Quaternion:
    """The turn that the test adds to the reference."""
    cosine, sine, nod = _phase(state.phase_ticks)
    return small_rotation((SWAY_TILT * cosine, SWAY_TILT * sine, SWAY_YAW * nod))


@inlined
def gather(state: Record, own_move: Vector, move: Vector, own_turn: Vector, turn: Vector) -> None:
    """Takes in what the vehicle and the poses have each done since the last pose."""
    cosine, sine, _ = _phase(state.phase_ticks)
    _sum(state.own_moves, own_move, cosine, sine)
    _sum(state.pose_moves, move, cosine, sine)
    _sum(state.mirrored_moves, (move[0], -move[1], 0.0), cosine, sine)
    _sum(state.own_tilts, own_turn, cosine, sine)
    _sum(state.pose_tilts, turn, cosine, sine)
    state.own_nods += own_turn[2] * own_turn[2]
    state.pose_nods += own_turn[2] * turn[2]


@inlined
def _sum(sums: Record, step: Vector, cosine: float, sine: float) -> None:
    store(sums, add(vector(sums), turned((step[0], step[1], 0.0), cosine, -sine)))


@inlined
def judge_rise(state: Record) -> int:
    state.pose_rise = (state.last_pose[2] - state.floor) / max(state.own_position[2] - state.floor, 0.05)
    return Fault.NONE.value if MIN_RISE < state.pose_rise < MAX_RISE else Fault.POSE_RISE.value


@compiled
def judge_sway(state: Record) -> int:
    """Each finding is made only once those that would distort it are ruled out."""
    own_tilts, own_moves = vector(state.own_tilts), vector(state.own_moves)
    if not _size(own_tilts) > MIN_SWAY:
        return Fault.POSE_SILENT.value
    if state.pose_delay > MAX_DELAY:
        return Fault.POSE_LATE.value
    if not state.pose_nods > MIN_SIZE * state.own_nods:
        return Fault.POSE_ATTITUDE.value
    if _size(vector(state.mirrored_moves)) > _size(vector(state.pose_moves)):
        return Fault.POSE_MIRRORED.value

    # A late pose lags on the circle as a turned one would.
    half_lag = small_rotation((0.0, 0.0, SWAY_RATE * state.pose_delay))
    lag = multiply(half_lag, half_lag)
    tilts = turned(_ratio(vector(state.pose_tilts), own_tilts), lag[0], lag[3])
    moves = turned(_ratio(vector(state.pose_moves), own_moves), lag[0], lag[3])
    up = rotate(multiply(conjugate(quaternion(state.own_attitude)), quaternion(state.last_pose_attitude)), UP)
    state.pose_tilt = _size(up)
    store(state.pose_follows, tilts)
    if not _size(tilts) > MIN_SIZE:
        return Fault.POSE_ATTITUDE.value
    if not tilts[0] > TURN_COSINE * _size(tilts):
        return Fault.POSE_TURNED.value
    if state.pose_tilt > MAX_TILT:
        return Fault.POSE_TILTED.value
    if not (MIN_SIZE < _size(moves) < MAX_SIZE and moves[0] > MOVE_COSINE * _size(moves)):
        store(state.pose_follows, moves)
        return Fault.POSE_MOVES.value
    _join_frames(state, heading_of((_size(tilts) + tilts[0], 0.0, 0.0, tilts[1])))
    return Fault.NONE.value


@inlined
def _join_frames(state: Record, mounting: Quaternion) -> None:
    """The reckoning began at the poses' heading, which is off by as much as the body is off the nose."""
    store(state.mounting, mounting)
    store(state.own_attitude, multiply(mounting, quaternion(state.own_attitude)))
    store(state.last_own_attitude, multiply(mounting, quaternion(state.last_own_attitude)))
    store(state.last_pose_attitude, multiply(quaternion(state.last_pose_attitude), mounting))
    for axis in range(2):  # sideways it has only drifted so far
        state.own_position[axis], state.own_velocity[axis] = state.last_pose[axis], state.pose_velocity[axis]


@inlined
def _size(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1])


@inlined
def _ratio(a: Vector, b: Vector) -> Vector:
    square = b[0] * b[0] + b[1] * b[1] + 1e-12
    return turned(a, b[0] / square, -b[1] / square)
