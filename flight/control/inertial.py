"""The vehicle's own idea of its motion, from gyro and accelerometer. Poses correct it only while trusted.

The firmware's estimator believes every pose, so this is what flies the take-off test and a blind descent.
Its body frame has z along the thrust: what the accelerometer reads sideways in a hover counts as bias.
"""

from flight.control.algebra import (
    ZERO,
    Quaternion,
    Vector,
    add,
    add_scaled,
    aligned,
    conjugate,
    heading_of,
    is_finite,
    length_of,
    limited,
    multiply,
    normalised,
    quaternion,
    rotate,
    scale,
    small_rotation,
    store,
    subtract,
    vector,
)
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import PERIOD, Phase, Trust
from flight.params.controller import GRAVITY

REST_TIME = 0.25  # s over which the sensors of a vehicle at rest are averaged
SIDE_BIAS_RATE = 0.7  # 1/s
SIDE_LIMIT = 1.0  # m/s²: a sideways force beyond it is a knock, and neither bias nor drag
AIDING_RATE = 1.5  # rad/s: the three poles with which position, velocity and bias follow the poses
AIDING_LIMIT = 0.06  # m: a pose pulls no harder from further away, so a wrong one does little harm
ORDINARY_MISS = 0.025  # m: the pull of a pose that is further off can be taken back
RETRACTION_LEAK = 0.3  # 1/s at which it passes beyond recall
DRAG_RATE = 0.7  # rad/s: the two poles with which, without poses, speed and tilt follow the drag
MIN_DRAG = 0.15  # 1/s: a smaller one tells little
HEADING_RATE = 0.3  # 1/s
CONTACT_FORCE = 2.0 * GRAVITY  # m/s²: more than the rotors can give


@inlined
def has_accelerometer(inputs: Record) -> bool:
    return is_finite(vector(inputs.accel))


@inlined
def believed_attitude(state: Record, estimate: Quaternion) -> Quaternion:
    return estimate if state.trust == Trust.TRUSTED else quaternion(state.own_attitude)


@inlined
def believed_motion(state: Record, inputs: Record) -> tuple[Vector, Vector]:
    """The position and the velocity on which the vehicle flies."""
    own, own_velocity = vector(state.own_position), vector(state.own_velocity)
    if state.trust != Trust.TRUSTED:
        return own, own_velocity
    (x, y, z), (u, v, w) = vector(inputs.estimated_position), vector(inputs.estimated_velocity)
    if state.reckons and state.phase >= Phase.LANDING:  # the floor is too near to wait for a doubt
        z, w = own[2], own_velocity[2]
    return (x, y, z), (u, v, w)


@inlined
def stand(state: Record, omega: Vector, force: Vector) -> None:
    """At rest, the gyro reads its bias and the accelerometer the vertical."""
    share = max(PERIOD / REST_TIME, 1.0 / (state.tick + 1.0))
    bias, rest = vector(state.gyro_bias), vector(state.rest_force)
    store(state.gyro_bias, add_scaled(bias, share, subtract(omega, bias)))
    store(state.rest_force, add_scaled(rest, share, subtract(force, rest)))


@inlined
def launch(state: Record, position: Vector, heading: Quaternion) -> None:
    rest = vector(state.rest_force)
    size = length_of(rest)
    store(state.own_attitude, multiply(heading, normalised((size + rest[2], rest[1], -rest[0], 0.0))))
    store(state.own_position, position)
    store(state.own_velocity, ZERO)
    store(state.accel_bias, (0.0, 0.0, size - GRAVITY))
    store(state.pulled_velocity, ZERO)
    store(state.pulled_acceleration, ZERO)
    state.blow = state.hardest_blow = 0.0


@inlined
def reckon(config: Record, state: Record, omega: Vector, force: Vector) -> None:
    """One tick onward."""
    bias = vector(state.accel_bias)
    turn = scale(PERIOD, subtract(omega, vector(state.gyro_bias)))
    if state.phase <= Phase.STAGE1:
        known_drag = config.drag if state.trust == Trust.TRUSTED else 0.0
        x, y, _ = scale(SIDE_BIAS_RATE * PERIOD, _unexplained(state, subtract(force, bias), known_drag))
        # Until now the tilt has stood in for this part of the bias, so it gives as much back.
        bias, turn = add(bias, (x, y, 0.0)), add_scaled(turn, 1.0 / GRAVITY, (-y, x, 0.0))
        store(state.accel_bias, bias)
    q = normalised(multiply(quaternion(state.own_attitude), small_rotation(turn)))
    acceleration = subtract(rotate(q, subtract(force, bias)), (0.0, 0.0, GRAVITY))
    velocity = add_scaled(vector(state.own_velocity), PERIOD, acceleration)
    store(state.own_attitude, q)
    store(state.own_velocity, velocity)
    store(state.own_position, add_scaled(vector(state.own_position), PERIOD, velocity))
    if state.trust == Trust.BLIND:
        _feel_drag(config, state, subtract(force, bias))


@inlined
def _unexplained(state: Record, force: Vector, drag: float) -> Vector:
    """The sideways force that is left once the drag of the reckoned speed is taken off."""
    airspeed = rotate(conjugate(quaternion(state.own_attitude)), vector(state.own_velocity))
    x, y, _ = limited(add_scaled(force, drag, airspeed), SIDE_LIMIT)
    return x, y, 0.0


@inlined
def _feel_drag(config: Record, state: Record, force: Vector) -> None:
    """Sideways the accelerometer reads only drag, and so the speed: rough, but it does not drift."""
    x, y, _ = rotate(quaternion(state.own_attitude), _unexplained(state, force, config.drag))
    pull = scale(-DRAG_RATE * PERIOD * config.drag / (config.drag * config.drag + MIN_DRAG**2), (x, y, 0.0))
    _correct(state, scale(2.0, pull), scale(DRAG_RATE, pull), 0.0)


@inlined
def feel_blows(state: Record, force: Vector) -> None:
    """Sums the force that only a contact explains: about the speed of an impact, less 0.2 m/s."""
    state.blow = max(state.blow + (length_of(force) - CONTACT_FORCE) * PERIOD, 0.0)
    state.hardest_blow = max(state.hardest_blow, state.blow)


@inlined
def aid(state: Record, gap: Vector, heading: Quaternion, interval: float) -> None:
    """Pulls toward a pose that lies `gap` away and has this heading, `interval` seconds after the last."""
    miss = limited(gap, AIDING_LIMIT)
    pull = scale(AIDING_RATE * interval, miss)
    store(state.own_position, add_scaled(vector(state.own_position), 3.0, pull))
    velocity, acceleration = scale(3.0 * AIDING_RATE, pull), scale(AIDING_RATE * AIDING_RATE, pull)
    q = quaternion(state.own_attitude)
    astray = multiply(aligned(heading, q), conjugate(heading_of(q)))
    _correct(state, velocity, acceleration, 2.0 * HEADING_RATE * interval * astray[3])
    if state.trust == Trust.TRUSTED:
        keep = 1.0 / (1.0 + RETRACTION_LEAK * interval)
        share = 1.0 if length_of(miss) > ORDINARY_MISS else 0.0
        acceleration = scale(keep, add_scaled(vector(state.pulled_acceleration), share, acceleration))
        velocity = add_scaled(vector(state.pulled_velocity), share, velocity)
        velocity = add_scaled(velocity, interval, acceleration)
        store(state.pulled_acceleration, acceleration)
        store(state.pulled_velocity, scale(keep, velocity))


@inlined
def retract(state: Record) -> None:
    """Takes back the hard pulls of the last seconds: poses are wrong for a while before they are doubted."""
    _correct(
        state, scale(-1.0, vector(state.pulled_velocity)), scale(-1.0, vector(state.pulled_acceleration)), 0.0
    )


@inlined
def _correct(state: Record, velocity: Vector, acceleration: Vector, yaw: float) -> None:
    """A lasting error of acceleration is a bias if it is vertical, and a tilt if it is not."""
    store(state.own_velocity, add(vector(state.own_velocity), velocity))
    state.accel_bias[2] -= acceleration[2]
    turn = (-acceleration[1] / GRAVITY, acceleration[0] / GRAVITY, yaw)
    store(state.own_attitude, multiply(small_rotation(turn), quaternion(state.own_attitude)))
