"""The inertial estimate: attitude, velocity and position from the IMU, which accepted poses correct.

The firmware's estimator believes every pose. This one takes its tilt from the gyro and from how the positions
move, and never from the poses' attitude, so it can judge them. The vehicle flies on it during the take-off
test, and after any source has been rejected.
"""

from flight.control.compiled import inlined
from flight.control.geometry import (
    ZERO,
    Quaternion,
    Vector,
    clamp,
    dot,
    horizontal,
    limited,
    norm,
    normalised,
    rotate,
    small_rotation,
    times,
    vertical,
)
from flight.control.layout import Input
from flight.control.names import PERIOD, Trust
from flight.control.status import Status, is_descending
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct, clear

REST_TIME = 0.25  # s over which the sensors of a vehicle at rest are averaged, to a fifteenth of their noise
# rad/s: the three poles with which position, velocity and acceleration follow the poses. A step of 1 m/s² in
# the accelerometer then leaves 3 cm and 0.3 m/s for a moment, which is within the gates.
BANDWIDTH = 3.0
MAX_INNOVATION = 0.06  # m: a pose pulls no harder from further away. It is enough for a step of 2 m/s²
MAX_CORRECTED_TIME = 0.1  # s that one pose may stand for: at 0.22 s the correction would overshoot twofold
UNDO_TIME = 3.0  # s over which a correction becomes final. Poses can be wrong for 1 s before a gate trips
MIN_CONTRADICTED = 0.4  # the share for positions that run away: the rest of their pull tilts nothing


class Corrections(Struct):
    """What the poses of the last seconds have added to the estimate."""

    position: Vector
    velocity: Vector
    acceleration: Vector
    against_attitude: Vector  # m/s of horizontal velocity that the tilt of the poses themselves contradicts


class Inertial(Struct):
    gyro_bias: Vector  # rad/s
    rest_force: Vector  # m/s²: what the accelerometer reads before the motors start
    accel_bias: float  # m/s² along the body's z axis
    attitude: Quaternion
    position: Vector
    velocity: Vector
    recent: Corrections
    climb_by_thrust: float  # m/s: the vertical speed by the thrust model of forces.py


@inlined
def measure_rest(own: Inertial, status: Status, omega: Vector, force: Vector) -> None:
    """At rest, the gyro reads its bias and the accelerometer the vertical."""
    share = max(PERIOD / REST_TIME, 1.0 / (status.tick + 1.0))
    own.gyro_bias += share * (omega - own.gyro_bias)
    own.rest_force += share * (force - own.rest_force)


@inlined
def reset_inertial(own: Inertial, position: Vector, heading: Quaternion) -> None:
    rest, size = own.rest_force, norm(own.rest_force)
    own.attitude = heading * normalised(Quaternion(size + rest.z, rest.y, -rest.x, 0.0))
    own.position, own.velocity, own.accel_bias = position, ZERO, size - GRAVITY
    own.climb_by_thrust = 0.0
    clear(own.recent)


@inlined
def propagate_attitude(own: Inertial, omega: Vector) -> None:
    own.attitude = normalised(own.attitude * small_rotation(PERIOD * (omega - own.gyro_bias)))


@inlined
def propagate_motion(own: Inertial, force: Vector) -> None:
    """`force` is the specific force in the body frame, without its bias."""
    own.velocity += PERIOD * (rotate(own.attitude, force) - vertical(GRAVITY))
    own.position += PERIOD * own.velocity


@inlined
def correct(own: Inertial, innovation: Vector, yaw: float, interval: float) -> tuple[Vector, Quaternion]:
    """Toward a pose that lies `innovation` away, and by `yaw`. Gives how it has moved and turned."""
    pull = BANDWIDTH * min(interval, MAX_CORRECTED_TIME) * limited(innovation, MAX_INNOVATION)
    position, velocity, acceleration = 3.0 * pull, 3.0 * BANDWIDTH * pull, BANDWIDTH * BANDWIDTH * pull
    turn = _shift(own, position, velocity, acceleration, yaw)
    recent, keep = own.recent, UNDO_TIME / (UNDO_TIME + interval)
    recent.position = keep * (recent.position + interval * recent.velocity + position)
    recent.velocity = keep * (recent.velocity + interval * recent.acceleration + velocity)
    recent.acceleration = keep * (recent.acceleration + acceleration)
    return position, turn


@inlined
def contradicted_share(recent: Corrections) -> float:
    """Of the horizontal corrections. The rest made up for the gyro's drift, which is large in real logs."""
    added = horizontal(recent.velocity)
    return clamp(dot(added, recent.against_attitude) / (dot(added, added) + 1e-9), 0.0, 1.0)


@inlined
def undo_corrections(own: Inertial) -> None:
    recent, share = own.recent, min(contradicted_share(own.recent) / MIN_CONTRADICTED, 1.0)
    back = Vector(-share, -share, -1.0)
    _shift(
        own, times(back, recent.position), times(back, recent.velocity), times(back, recent.acceleration), 0.0
    )
    clear(own.recent)


@inlined
def _shift(own: Inertial, position: Vector, velocity: Vector, acceleration: Vector, yaw: float) -> Quaternion:
    """A lasting error of acceleration is a bias if it is vertical, and a tilt if it is not."""
    own.position += position
    own.velocity += velocity
    own.accel_bias -= acceleration.z
    half = 0.5 / GRAVITY
    turn = Quaternion(1.0, -half * acceleration.y, half * acceleration.x, 0.5 * yaw)
    own.attitude = turn * own.attitude
    return turn


@inlined
def believed_attitude(own: Inertial, status: Status, estimate: Quaternion) -> Quaternion:
    return estimate if status.trust == Trust.TRUSTED else own.attitude


@inlined
def believed_motion(own: Inertial, status: Status, inputs: Input) -> tuple[Vector, Vector]:
    """The position and the velocity on which the vehicle flies."""
    # The median of three, so that no one source can fake a climb or hide a fall before a gate has tripped.
    by_imu, by_thrust = own.velocity.z - own.recent.velocity.z, own.climb_by_thrust
    climb = clamp(own.velocity.z, min(by_imu, by_thrust), max(by_imu, by_thrust))
    if status.trust != Trust.TRUSTED:
        return own.position, Vector(own.velocity.x, own.velocity.y, climb)
    position, velocity = inputs.estimated_position, inputs.estimated_velocity
    if is_descending(status.phase):  # the floor is too near to wait for a gate to trip
        return Vector(position.x, position.y, own.position.z), Vector(velocity.x, velocity.y, climb)
    return position, velocity
