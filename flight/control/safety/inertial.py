"""The inertial estimate: the vehicle's motion from gyro and accelerometer. Only trusted poses correct it.

The firmware's estimator believes every pose, so this is what flies the take-off test and a blind descent.
Its body frame has z along the thrust: what the accelerometer reads sideways in a hover counts as bias.
"""

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    ZERO,
    Quaternion,
    Vector,
    aligned,
    conjugate,
    heading_of,
    horizontal,
    is_finite,
    limited,
    norm,
    normalised,
    rotate,
    small_rotation,
    vertical,
)
from flight.control.layout import Input
from flight.control.names import PERIOD, Phase, Trust
from flight.control.status import Status, is_descending
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct

REST_TIME = 0.25  # s over which the sensors of a vehicle at rest are averaged
SIDE_BIAS_RATE = 0.7  # 1/s
SIDE_LIMIT = 1.0  # m/s²: a sideways force beyond it is a knock, and neither bias nor drag
AIDING_RATE = 1.5  # rad/s: the three poles with which position, velocity and bias follow the poses
AIDING_LIMIT = 0.06  # m: a pose pulls no harder from further away, so a wrong one does little harm
ORDINARY_RESIDUAL = 0.025  # m: the pull of a pose that is further off can be taken back
RETRACTION_LEAK = 0.3  # 1/s at which it passes beyond recall
DRAG_RATE = 0.7  # rad/s: the two poles with which, without poses, speed and tilt follow the drag
MIN_DRAG = 0.15  # 1/s: a smaller one tells little
HEADING_RATE = 0.3  # 1/s
CONTACT_FORCE = 2.0 * GRAVITY  # m/s²: more than the rotors can give


class Inertial(Struct):
    gyro_bias: Vector
    rest_force: Vector
    accel_bias: Vector
    attitude: Quaternion
    position: Vector
    velocity: Vector
    pulled_velocity: Vector  # what recent poses have added to the estimate
    pulled_acceleration: Vector
    impact: float  # m/s
    hardest_impact: float


@inlined
def reset_inertial(own: Inertial, position: Vector, heading: Quaternion) -> None:
    rest, size = own.rest_force, norm(own.rest_force)
    own.attitude = heading * normalised(Quaternion(size + rest.z, rest.y, -rest.x, 0.0))
    own.position, own.accel_bias = position, vertical(size - GRAVITY)
    own.velocity = own.pulled_velocity = own.pulled_acceleration = ZERO
    own.impact = own.hardest_impact = 0.0


@inlined
def has_accelerometer(inputs: Input) -> bool:
    return is_finite(inputs.accel)


@inlined
def believed_attitude(own: Inertial, status: Status, estimate: Quaternion) -> Quaternion:
    return estimate if status.trust == Trust.TRUSTED else own.attitude


@inlined
def believed_motion(own: Inertial, status: Status, inputs: Input) -> tuple[Vector, Vector]:
    """The position and the velocity on which the vehicle flies."""
    if status.trust != Trust.TRUSTED:
        return own.position, own.velocity
    position, velocity = inputs.estimated_position, inputs.estimated_velocity
    if status.has_inertial and is_descending(status.phase):  # the floor is too near to wait for a rejection
        return Vector(position.x, position.y, own.position.z), Vector(velocity.x, velocity.y, own.velocity.z)
    return position, velocity


@inlined
def measure_rest(own: Inertial, status: Status, omega: Vector, force: Vector) -> None:
    """At rest, the gyro reads its bias and the accelerometer the vertical."""
    share = max(PERIOD / REST_TIME, 1.0 / (status.tick + 1.0))
    own.gyro_bias += share * (omega - own.gyro_bias)
    own.rest_force += share * (force - own.rest_force)


@apart
def propagate(config: Config, own: Inertial, status: Status, omega: Vector, force: Vector) -> None:
    """One tick onward."""
    turn = PERIOD * (omega - own.gyro_bias)
    if status.phase == Phase.HOVER or status.phase == Phase.STAGE1:
        known_drag = config.drag if status.trust == Trust.TRUSTED else 0.0
        change = SIDE_BIAS_RATE * PERIOD * _unexplained(own, force - own.accel_bias, known_drag)
        # Until now the tilt has stood in for this part of the bias, so it gives as much back.
        own.accel_bias += change
        turn += Vector(-change.y, change.x, 0.0) * (1.0 / GRAVITY)
    own.attitude = normalised(own.attitude * small_rotation(turn))
    own.velocity += PERIOD * (rotate(own.attitude, force - own.accel_bias) - vertical(GRAVITY))
    own.position += PERIOD * own.velocity
    if status.trust == Trust.BLIND:
        _aid_by_drag(config, own, force - own.accel_bias)


@inlined
def _unexplained(own: Inertial, force: Vector, drag: float) -> Vector:
    """The sideways force that is left once the drag of the estimated speed is taken off."""
    airspeed = rotate(conjugate(own.attitude), own.velocity)
    return horizontal(limited(force + drag * airspeed, SIDE_LIMIT))


@inlined
def _aid_by_drag(config: Config, own: Inertial, force: Vector) -> None:
    """Sideways the accelerometer reads only drag, and so the speed: rough, but it does not drift."""
    residual = horizontal(rotate(own.attitude, _unexplained(own, force, config.drag)))
    pull = -DRAG_RATE * PERIOD * config.drag / (config.drag * config.drag + MIN_DRAG**2) * residual
    _correct(own, 2.0 * pull, DRAG_RATE * pull, 0.0)


@inlined
def measure_impact(own: Inertial, force: Vector) -> None:
    """Sums the force that only a contact explains: about the speed of an impact, less 0.2 m/s."""
    own.impact = max(own.impact + (norm(force) - CONTACT_FORCE) * PERIOD, 0.0)
    own.hardest_impact = max(own.hardest_impact, own.impact)


@inlined
def aid(own: Inertial, status: Status, offset: Vector, heading: Quaternion, interval: float) -> None:
    """Pulls toward a pose that lies `offset` away and has this heading, `interval` seconds after the last."""
    residual = limited(offset, AIDING_LIMIT)
    pull = AIDING_RATE * interval * residual
    own.position += 3.0 * pull
    velocity, acceleration = 3.0 * AIDING_RATE * pull, AIDING_RATE * AIDING_RATE * pull
    astray = aligned(heading, own.attitude) * conjugate(heading_of(own.attitude))
    _correct(own, velocity, acceleration, 2.0 * HEADING_RATE * interval * astray.z)
    if status.trust == Trust.TRUSTED:
        keep = 1.0 / (1.0 + RETRACTION_LEAK * interval)
        share = 1.0 if norm(residual) > ORDINARY_RESIDUAL else 0.0
        own.pulled_acceleration = keep * (own.pulled_acceleration + share * acceleration)
        own.pulled_velocity = keep * (
            own.pulled_velocity + share * velocity + interval * own.pulled_acceleration
        )


@inlined
def undo_corrections(own: Inertial) -> None:
    """Takes back the hard pulls of the last seconds: poses are wrong for a while before they are rejected."""
    _correct(own, -own.pulled_velocity, -own.pulled_acceleration, 0.0)


@inlined
def _correct(own: Inertial, velocity: Vector, acceleration: Vector, yaw: float) -> None:
    """A lasting error of acceleration is a bias if it is vertical, and a tilt if it is not."""
    own.velocity += velocity
    own.accel_bias -= vertical(acceleration.z)
    own.attitude = (
        small_rotation(Vector(-acceleration.y / GRAVITY, acceleration.x / GRAVITY, yaw)) * own.attitude
    )
