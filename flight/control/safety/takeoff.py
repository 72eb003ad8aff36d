"""The take-off as a test: a low hop on gyro and accelerometer alone, which the poses have to follow.

The vehicle rises, and then tilts twice round a small circle while its heading swings. The heading shows how
late the poses are. The circle shows their direction, size and handedness: as complex numbers, its horizontal
moves and tilts are summed against the circle's phase, for the poses and for the inertial estimate alike.
"""

import math

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    heading_of,
    horizontal,
    rotation,
    small_rotation,
    turned,
    vertical,
)
from flight.control.names import PERIOD, Fault
from flight.control.status import Status
from flight.translator.structs import Struct, clear

TEST_HEIGHT = 0.2  # m
TEST_SPEED = 0.4  # m/s, upward
CIRCLE_TICK, RISE_TICK, VERDICT_TICK = 500, 600, 1500  # after the motors start
CIRCLE_RATE = 6.2831853  # rad/s: two circles until the verdict
CIRCLE_TILT, CIRCLE_YAW = 0.12, 0.25  # rad, as commanded; the vehicle makes about two thirds of each

# What the poses must show, against the inertial estimate.
MIN_RISE, MAX_RISE = 0.35, 2.5  # wide, as that estimate does not yet know the accelerometer's bias
MIN_SIZE, MAX_SIZE = 0.55, 1.7  # a body's origin 5 cm above the centre alone makes it 0.8
MAX_DELAY = 0.085  # s beyond mocap.latency
TURN_COSINE, MOVE_COSINE = 0.9, 0.77  # 26° for the tilts, and 40° for the moves, which are less exact
MAX_TILT = 0.1  # rad
MIN_CIRCLE = 0.06  # rad: a third of what the sum of the tilts comes to when every pose arrives


class TakeoffTest(Struct):
    # The sums against the circle.
    own_moves: Vector
    pose_moves: Vector
    mirrored_moves: Vector
    own_tilts: Vector
    pose_tilts: Vector
    own_yaws: float
    pose_yaws: float
    # What they showed.
    mounting: Quaternion  # the vehicle's heading in the tracked body's axes
    follows: Vector
    rise: float
    tilt: float


@inlined
def reset_test(own: TakeoffTest) -> None:
    clear(own)
    own.mounting, own.follows, own.rise = IDENTITY, Vector(1.0, 0.0, 0.0), 1.0


@apart
def _phase(ticks: int) -> Vector:
    """The circle's cosine and sine, faded in and out, and the sine of the yaw excitation."""
    if not CIRCLE_TICK < ticks < VERDICT_TICK:
        return ZERO
    quarter = rotation(vertical(0.5 * CIRCLE_RATE * PERIOD * (ticks - CIRCLE_TICK)))
    half = quarter * quarter
    whole = half * half
    fade = quarter.z * quarter.z
    return Vector(fade * whole.w, fade * whole.z, half.z)


@inlined
def test_excitation(status: Status) -> Quaternion:
    """The turn that the test adds to the reference."""
    cosine, sine, yaw = _phase(status.phase_ticks)
    return small_rotation(Vector(CIRCLE_TILT * cosine, CIRCLE_TILT * sine, CIRCLE_YAW * yaw))


@inlined
def gather(
    own: TakeoffTest, status: Status, own_move: Vector, move: Vector, own_turn: Vector, turn: Vector
) -> None:
    """Takes in what the vehicle and the poses have each done since the last pose."""
    cosine, sine, _ = _phase(status.phase_ticks)
    own.own_moves += turned(horizontal(own_move), cosine, -sine)
    own.pose_moves += turned(horizontal(move), cosine, -sine)
    own.mirrored_moves += turned(Vector(move.x, -move.y, 0.0), cosine, -sine)
    own.own_tilts += turned(horizontal(own_turn), cosine, -sine)
    own.pose_tilts += turned(horizontal(turn), cosine, -sine)
    own.own_yaws += own_turn.z * own_turn.z
    own.pose_yaws += own_turn.z * turn.z


@inlined
def judge_rise(own: TakeoffTest, pose_rise: float, own_rise: float) -> Fault:
    own.rise = pose_rise / max(own_rise, 0.05)
    return Fault.NONE if MIN_RISE < own.rise < MAX_RISE else Fault.POSE_RISE


@apart
def judge_circle(own: TakeoffTest, delay: float, pose_up: Vector) -> Fault:
    """Each finding is made only once those that would distort it are ruled out."""
    if not _size(own.own_tilts) > MIN_CIRCLE:
        return Fault.POSE_SILENT
    if delay > MAX_DELAY:
        return Fault.POSE_LATE
    if not own.pose_yaws > MIN_SIZE * own.own_yaws:
        return Fault.POSE_ATTITUDE
    if _size(own.mirrored_moves) > _size(own.pose_moves):
        return Fault.POSE_MIRRORED

    # A late pose lags on the circle as a turned one would.
    half_lag = small_rotation(vertical(CIRCLE_RATE * delay))
    lag = half_lag * half_lag
    tilts = turned(_ratio(own.pose_tilts, own.own_tilts), lag.w, lag.z)
    moves = turned(_ratio(own.pose_moves, own.own_moves), lag.w, lag.z)
    own.tilt, own.follows = _size(pose_up), tilts
    if not _size(tilts) > MIN_SIZE:
        return Fault.POSE_ATTITUDE
    if not tilts.x > TURN_COSINE * _size(tilts):
        return Fault.POSE_TURNED
    if own.tilt > MAX_TILT:
        return Fault.POSE_TILTED
    if not (MIN_SIZE < _size(moves) < MAX_SIZE and moves.x > MOVE_COSINE * _size(moves)):
        own.follows = moves
        return Fault.POSE_MOVES
    own.mounting = heading_of(Quaternion(_size(tilts) + tilts.x, 0.0, 0.0, tilts.y))
    return Fault.NONE


@inlined
def _size(a: Vector) -> float:
    return math.sqrt(a.x * a.x + a.y * a.y)


@inlined
def _ratio(a: Vector, b: Vector) -> Vector:
    square = b.x * b.x + b.y * b.y + 1e-12
    return turned(a, b.x / square, -b.y / square)
