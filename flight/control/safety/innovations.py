"""Holds each pose against the inertial estimate, and corrects that by the parts of it that are trusted."""

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    ZERO,
    Quaternion,
    Vector,
    conjugate,
    horizontal,
    is_attitude,
    is_finite,
    norm,
    normalised,
    rotate,
    small_rotation,
    vector_part,
    vertical,
    z_axis,
)
from flight.control.layout import Input
from flight.control.names import PERIOD, Trust
from flight.control.safety.delay import Delay, follow_delay
from flight.control.safety.gates import DELAY_GATE, HEADING_GATE, MAX_INTERVAL, POSITION_GATE
from flight.control.safety.inertial import UNDO_TIME, Inertial, correct
from flight.control.safety.takeoff import TakeoffTest, follow_rise, gather
from flight.control.status import Status, is_descending
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct, clear

STALL_TICKS = 40  # four periods at 50 Hz: after so long, the first pose is one that waited in the radio
AVERAGING_TIME = 0.1  # s for the velocity and the tilt, as poses are noisy and arrive unevenly
HEADING_RATE = 2.0  # 1/s at which the heading follows the poses, so that the gyro's scale error cannot add up


class Innovations(Struct):
    # The last pose less the inertial estimate.
    position: Vector
    velocity: Vector
    tilt: Vector  # of the vertical, in the body frame
    heading: float
    delay: Delay
    level: Vector  # the tilt that the take-off test found, and let pass
    # That pose, and the inertial estimate at its time.
    pose_position: Vector
    pose_attitude: Quaternion
    own_position: Vector
    own_attitude: Quaternion
    interval: float  # s from the pose before
    ticks: int  # since it came
    skipped: bool  # a pose has been skipped since


@inlined
def reset_innovations(own: Innovations, inertial: Inertial, q: Quaternion) -> None:
    clear(own)
    own.pose_position = own.own_position = inertial.position
    own.pose_attitude, own.own_attitude = q, inertial.attitude


@inlined
def follow_poses(
    own: Innovations, test: TakeoffTest, inertial: Inertial, status: Status, inputs: Input
) -> bool:
    """Once a step. Says whether there are new innovations to judge.

    To share the work, a pose is taken in one step, fused in the next, and judged in the third.
    """
    own.ticks += 1
    if own.ticks == 1:
        _compare(own, inertial, status, inputs.gyro)
        _fuse(own, test, inertial, status)
    elif (
        own.ticks > 2
        and inputs.pose_age == 0.0
        and is_finite(inputs.pose_position)
        and is_attitude(inputs.pose_attitude)
    ):
        own.skipped = own.ticks > STALL_TICKS and not own.skipped
        if not own.skipped:
            _take(own, test, inertial, status, inputs)
    return own.ticks == 2


@inlined
def pose_climb(own: Innovations, inertial: Inertial) -> float:
    """The vertical speed by the poses, without the lag of differencing them."""
    return inertial.velocity.z + own.velocity.z


@apart
def join_frames(own: Innovations, inertial: Inertial, mounting: Quaternion) -> None:
    """After a test that passed. The estimate's heading was off by as much as the body is off the nose."""
    inertial.attitude, own.own_attitude = mounting * inertial.attitude, mounting * own.own_attitude
    own.pose_attitude = own.pose_attitude * mounting
    own.level = own.tilt = rotate(conjugate(mounting), own.tilt)
    # Sideways it has only drifted so far.
    inertial.position += horizontal(own.position)
    own.own_position += horizontal(own.position)
    inertial.velocity += horizontal(own.velocity)
    own.position, own.velocity = vertical(own.position.z), vertical(own.velocity.z)


@apart
def _take(own: Innovations, test: TakeoffTest, inertial: Inertial, status: Status, inputs: Input) -> None:
    position, q = inputs.pose_position, normalised(inputs.pose_attitude) * test.mounting
    own_move, move = inertial.position - own.own_position, position - own.pose_position
    own_turn, turn = _turn(own.own_attitude, inertial.attitude), _turn(own.pose_attitude, q)
    own.pose_position, own.pose_attitude = position, q
    if status.trust == Trust.TESTING:
        gather(test, own_move, move, own_turn, turn, own.ticks)
    own.own_position, own.own_attitude = inertial.position, inertial.attitude
    own.interval, own.ticks = own.ticks * PERIOD, 0
    follow_delay(own.delay, own_turn.z, turn.z, own.interval)
    keep = AVERAGING_TIME / (AVERAGING_TIME + own.interval)
    own.velocity = keep * (own.velocity + (move - own_move) * (1.0 / AVERAGING_TIME))


@apart
def _compare(own: Innovations, inertial: Inertial, status: Status, omega: Vector) -> None:
    # The pose is advanced by its delay, unless that is too long to be flown with.
    delay = own.delay.seconds if abs(own.delay.seconds) < DELAY_GATE.limit else 0.0
    inverse = conjugate(own.pose_attitude * small_rotation(delay * omega))
    own_inverse = conjugate(own.own_attitude)
    own.position = own.pose_position + delay * inertial.velocity - own.own_position
    tilt = z_axis(inverse) - z_axis(own_inverse)
    own.tilt += (tilt - own.tilt) * (own.interval / (AVERAGING_TIME + own.interval))
    own.heading = _turn(inverse, own_inverse).z
    recent = inertial.recent
    pushed = GRAVITY * own.interval * horizontal(rotate(inertial.attitude, own.tilt - own.level))
    keep = UNDO_TIME / (UNDO_TIME + own.interval) if status.trust == Trust.TRUSTED else 0.0
    recent.against_attitude = keep * (recent.against_attitude + pushed)
    if status.trust == Trust.HEIGHT_ONLY:
        own.position, own.velocity = vertical(own.position.z), vertical(own.velocity.z)


@inlined
def _fuse(own: Innovations, test: TakeoffTest, inertial: Inertial, status: Status) -> None:
    position, yaw = own.position, 0.0
    is_outlier = norm(position) > POSITION_GATE.limit and not is_descending(status.phase)
    if status.trust == Trust.TESTING:
        follow_rise(test, own.pose_position.z - status.floor, own.own_position.z - status.floor)
        position = vertical(position.z) if test.has_risen else ZERO
    elif status.trust == Trust.TRUSTED and is_outlier:
        position = ZERO
    elif status.trust == Trust.TRUSTED and abs(own.heading) < HEADING_GATE.limit:
        yaw = HEADING_RATE * min(own.interval, MAX_INTERVAL) * own.heading
    shift, turn = correct(inertial, position, yaw, own.interval)
    own.own_position, own.own_attitude = own.own_position + shift, turn * own.own_attitude


@inlined
def _turn(before: Quaternion, after: Quaternion) -> Vector:
    """In the axes of `before`, the shorter way; nearly a rotation vector."""
    turn = conjugate(before) * after
    return (2.0 if turn.w > 0.0 else -2.0) * vector_part(turn)
