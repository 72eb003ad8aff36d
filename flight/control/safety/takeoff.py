"""The take-off as a test: a low hop on the inertial estimate, which the poses have to follow.

The rotors spin up, and the vehicle rises. As soon as the poses rise too, they correct its height. It then
flies twice round a small circle while it swings its heading. The swing shows how late the poses are. The
circle shows their direction, size and handedness: as complex numbers, the horizontal moves and the tilts are
summed against the circle's phase, for the poses and for the inertial estimate alike.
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
    norm,
    small_rotation,
    times,
    turned,
    vertical,
)
from flight.control.names import PERIOD, Fault, Trust
from flight.control.status import Status
from flight.translator.structs import Struct, clear

# Steps after the motors start. On real data the inertial estimate is good for about 1.5 s in the air.
LIFT_TICK = 150  # four motor lags
CIRCLE_TICK = 325  # a heavy vehicle has just left the floor
SINK_TICK, RISE_TICK = 600, 650  # it has reached its height, and poses that are 0.4 s late have begun to turn
VERDICT_TICK = 991
SPIN_UP_THRUST = 0.55  # of the stated weight, until LIFT_TICK: it lifts no vehicle that can be flown
TEST_HEIGHT = 0.2  # m: a fall from here is just short of a crash
TEST_SPEED = 0.4  # m/s, upward
CIRCLE_RATE = 4.0 * math.pi / ((VERDICT_TICK - CIRCLE_TICK) * PERIOD)  # rad/s: two turns, at 1.5 Hz
CIRCLE_TILT, SWING = 0.18, 0.25  # rad, as commanded. The vehicle tilts half as far, on a radius of 1 cm
TEST_ROOM = 0.5  # m that the vehicle may drift sideways: 0.34 m on real data, and more to come down

# What the poses must show, against the inertial estimate.
RISEN = 0.02  # m: preflight lets no pose at rest move as far
MIN_RISE, MAX_RISE = 0.35, 2.5  # wide, as the accelerometer's bias may be unknown
MIN_SIZE, MAX_SIZE = 0.55, 1.7  # a body's origin 4.5 cm above the centre alone makes the circle 0.6
MAX_DELAY = 0.085  # s beyond mocap.latency; from about 0.12 s the hover oscillates
TURN_COSINE, MOVE_COSINE = 0.9, 0.77  # 26° for the tilts, and 40° for the moves, which are less exact
MAX_TILT = 0.1  # rad: two thirds of what the position loop's integral can make up for
MIN_TILT_SUM = 0.13  # rad: a third of what the tilts sum to when every pose arrives


class TakeoffTest(Struct):
    swing: Quaternion  # a turn about z by half the circle's phase
    wave: Vector  # the circle's cosine and sine, faded in and out, and the sine of the swing
    wave_sum: Vector  # since the last pose
    # The sums against the circle.
    own_moves: Vector
    pose_moves: Vector
    mirrored_moves: Vector
    own_tilts: Vector
    pose_tilts: Vector
    own_yaws: float
    pose_yaws: float
    # What they have shown.
    has_risen: bool
    rise: float  # that of the poses over that of the inertial estimate
    follows: Vector  # the same for the circle, as a complex number
    tilt: float  # the sine of the angle between the tracked body's z axis and the thrust
    mounting: Quaternion  # the vehicle's heading in the tracked body's axes


@inlined
def reset_test(own: TakeoffTest) -> None:
    clear(own)
    own.swing = own.mounting = IDENTITY
    own.follows, own.rise = Vector(1.0, 0.0, 0.0), 1.0


@inlined
def is_spinning_up(status: Status) -> bool:
    return status.trust == Trust.TESTING and status.phase_ticks < LIFT_TICK


@inlined
def advance_test(own: TakeoffTest, status: Status) -> None:
    if status.phase_ticks > CIRCLE_TICK:
        own.swing = own.swing * small_rotation(vertical(0.5 * CIRCLE_RATE * PERIOD))
        half = own.swing * own.swing
        whole, fade = half * half, own.swing.z * own.swing.z
        own.wave = Vector(fade * whole.w, fade * whole.z, half.z)
        own.wave_sum += own.wave


@inlined
def test_excitation(own: TakeoffTest) -> Quaternion:
    """The turn that the test adds to the reference."""
    return small_rotation(times(Vector(CIRCLE_TILT, CIRCLE_TILT, SWING), own.wave))


@apart
def gather(
    own: TakeoffTest, own_move: Vector, move: Vector, own_turn: Vector, turn: Vector, ticks: int
) -> None:
    """Takes in what the vehicle and the poses have each done in the steps since the last pose.

    The wave is averaged over those steps, so that a steady drift sums to nothing, even across a gap.
    """
    cosine, sine = own.wave_sum.x / ticks, -own.wave_sum.y / ticks
    own.wave_sum = ZERO
    own.own_moves += turned(horizontal(own_move), cosine, sine)
    own.pose_moves += turned(horizontal(move), cosine, sine)
    own.mirrored_moves += turned(Vector(move.x, -move.y, 0.0), cosine, sine)
    own.own_tilts += turned(horizontal(own_turn), cosine, sine)
    own.pose_tilts += turned(horizontal(turn), cosine, sine)
    own.own_yaws += own_turn.z * own_turn.z / ticks
    own.pose_yaws += own_turn.z * turn.z / ticks


@inlined
def follow_rise(own: TakeoffTest, pose_rise: float, own_rise: float) -> None:
    """Poses that have left the floor with the vehicle are its own, and may correct its height."""
    own.has_risen |= pose_rise > max(RISEN, 0.5 * MIN_RISE * own_rise)


@inlined
def judge_rise(own: TakeoffTest, pose_rise: float, own_rise: float) -> Fault:
    own.rise = pose_rise / max(own_rise, 0.05)
    return Fault.NONE if MIN_RISE < own.rise < MAX_RISE else Fault.POSE_RISE


@apart
def judge_circle(own: TakeoffTest, delay: float, tilt: float) -> Fault:
    """Each finding is made only once those that would distort it are ruled out."""
    if not norm(own.own_tilts) > MIN_TILT_SUM:
        return Fault.POSE_SILENT
    if delay > MAX_DELAY:
        return Fault.POSE_LATE
    if not own.pose_yaws > MIN_SIZE * own.own_yaws:
        return Fault.POSE_ATTITUDE
    # A late pose lags on the circle as a turned one would.
    half_lag = small_rotation(vertical(CIRCLE_RATE * delay))
    lag = half_lag * half_lag
    tilts = turned(_ratio(own.pose_tilts, own.own_tilts), lag.w, lag.z)
    moves = turned(_ratio(own.pose_moves, own.own_moves), lag.w, lag.z)
    if not norm(tilts) > MIN_SIZE:
        return Fault.POSE_ATTITUDE
    if norm(own.mirrored_moves) > max(norm(own.pose_moves), MIN_SIZE * norm(own.own_moves)):
        return Fault.POSE_MIRRORED
    own.tilt, own.follows = tilt, tilts
    if not tilts.x > TURN_COSINE * norm(tilts):
        return Fault.POSE_TURNED
    if tilt > MAX_TILT:
        return Fault.POSE_TILTED
    if not (MIN_SIZE < norm(moves) < MAX_SIZE and moves.x > MOVE_COSINE * norm(moves)):
        own.follows = moves
        return Fault.POSE_MOVES
    own.mounting = heading_of(Quaternion(norm(tilts) + tilts.x, 0.0, 0.0, tilts.y))
    return Fault.NONE


@inlined
def _ratio(a: Vector, b: Vector) -> Vector:
    square = b.x * b.x + b.y * b.y + 1e-12
    return turned(a, b.x / square, -b.y / square)
