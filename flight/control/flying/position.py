"""The position loop: from the target to thrust and the reference attitude q_d."""

import math

from flight.control.compiled import apart, inlined
from flight.control.flying.descent import descent_speed
from flight.control.geometry import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    clamp,
    conjugate,
    heading_of,
    horizontal,
    norm,
    normalised,
    rotate,
    tilt_cosine,
    times,
    turned,
    vertical,
)
from flight.control.layout import Input
from flight.control.names import PERIOD, Trust
from flight.control.safety.inertial import Inertial, believed_motion
from flight.control.safety.monitor import Monitor
from flight.control.safety.takeoff import (
    SPIN_UP_THRUST,
    TEST_HEIGHT,
    TEST_SPEED,
    TakeoffTest,
    is_spinning_up,
    test_excitation,
)
from flight.control.status import Status, is_descending
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct

INTEGRAL_LIMIT = 3.0  # m/s²: covers a mass that is 30 % off
SIDEWAYS_LIMIT = 1.5  # m/s², the same sideways
LIFT_RANGE = 5.0  # m/s² either side of gravity, which leaves the motors room to hold the attitude
APPROACH_TIME = 0.15  # s: the setpoint eases into the target, so that the climb does not overshoot
# The least gains for the height without poses, when a hop or a descent has only seconds.
FIRM_POSITION, FIRM_VELOCITY, FIRM_INTEGRAL = 16.0, 6.5, 14.0
HANDOVER_TIME = 0.3  # s: a fifth of the take-off test
CLIMB_LEAD = 0.3  # s for which a climb is let run on before a descent
DESCENT_LEAD = 0.15  # s that the vehicle is given to get under way, so that it need not overspeed to catch up


class PositionLoop(Struct):
    setpoint: Vector  # m
    integral: Vector  # m/s²: forward, left and up


@inlined
def reset_position(own: PositionLoop, position: Vector) -> None:
    own.setpoint, own.integral = position, ZERO


@inlined
def aim_down(config: Config, own: PositionLoop, status: Status, inertial: Inertial, inputs: Input) -> None:
    """From where the vehicle is."""
    position, velocity = believed_motion(inertial, status, inputs)
    lead = DESCENT_LEAD * config.descent_speed + CLIMB_LEAD * max(velocity.z, 0.0)
    own.setpoint = position + vertical(lead)


@apart
def hold_position(
    config: Config,
    own: PositionLoop,
    status: Status,
    inertial: Inertial,
    monitor: Monitor,
    test: TakeoffTest,
    inputs: Input,
    q: Quaternion,
    heading_d: Quaternion,
) -> tuple[float, Quaternion]:
    """Thrust in newtons, and q_d."""
    if is_spinning_up(status):  # with no attitude error, so that a vehicle on a slope stays on its feet
        return SPIN_UP_THRUST * config.mass * GRAVITY, q
    velocity_d = _move_setpoint(config, own, status, inputs)
    position, velocity = believed_motion(inertial, status, inputs)
    heading = heading_of(q)
    cosine, sine = heading.w * heading.w - heading.z * heading.z, 2.0 * heading.w * heading.z
    # Sideways, the integral makes up for a tracked body that is off level. So it turns with the vehicle, and
    # has no part in a flight on the inertial estimate.
    sideways = 1.0 if status.trust == Trust.TRUSTED else 0.0
    axes = Vector(sideways, sideways, 1.0)
    error = own.setpoint - position
    integral_gain = times(axes, _firm(status, config.integral_gain, FIRM_INTEGRAL))
    _integrate(own, turned(times(integral_gain, error), cosine, -sine))
    wanted = times(_firm(status, config.position_gain, FIRM_POSITION), error)
    wanted += times(_firm(status, config.velocity_gain, FIRM_VELOCITY), velocity_d - velocity)
    wanted += turned(times(axes, own.integral), cosine, sine)
    lift = GRAVITY + clamp(wanted.z, -LIFT_RANGE, LIFT_RANGE)
    q_d = _tilt_toward(config, wanted.x / lift, wanted.y / lift) * heading_d
    if status.trust == Trust.TESTING:
        _prepare_integral(config, own, inertial, monitor, inputs)
        q_d = q_d * test_excitation(test)
    return config.mass * lift * _tilt_boost(tilt_cosine(q)), q_d


@inlined
def _firm(status: Status, gain: Vector, min_z: float) -> Vector:
    return Vector(gain.x, gain.y, gain.z if status.trust == Trust.TRUSTED else max(gain.z, min_z))


@inlined
def _move_setpoint(config: Config, own: PositionLoop, status: Status, inputs: Input) -> Vector:
    """One tick toward the target, or downward. Gives the setpoint's velocity."""
    target, speed = inputs.target, config.climb_speed
    if status.trust == Trust.TESTING:
        target, speed = Vector(own.setpoint.x, own.setpoint.y, status.floor + TEST_HEIGHT), TEST_SPEED
    if is_descending(status.phase):
        velocity = vertical(-descent_speed(config, status, own.setpoint.z))
    else:
        way = target - own.setpoint
        velocity = way * (1.0 / max(norm(way) / speed, APPROACH_TIME))
    own.setpoint += PERIOD * velocity
    return velocity


@inlined
def _prepare_integral(
    config: Config, own: PositionLoop, inertial: Inertial, monitor: Monitor, inputs: Input
) -> None:
    """So that it cancels the estimator's standing errors of tilt and speed, once that is flown on."""
    # Each in its own body frame, as their headings need not agree.
    to_body = conjugate(normalised(inputs.estimate))
    tilt = rotate(conjugate(inertial.attitude), UP) - rotate(to_body, UP)
    speed = rotate(to_body, inputs.estimated_velocity - inertial.velocity - monitor.innovations.velocity)
    wanted = times(config.velocity_gain, speed) + GRAVITY * tilt
    _integrate(own, horizontal(wanted - own.integral) / HANDOVER_TIME)


@inlined
def _integrate(own: PositionLoop, rate: Vector) -> None:
    x, y, z = own.integral + PERIOD * rate
    own.integral = Vector(
        clamp(x, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT),
        clamp(y, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT),
        clamp(z, -INTEGRAL_LIMIT, INTEGRAL_LIMIT),
    )


@inlined
def _tilt_boost(cosine: float) -> float:
    """Keeps the lift up to 60° of tilt, and fades out by 90°, beyond which thrust pushes down."""
    return 1.0 / cosine if cosine > 0.5 else max(4.0 * cosine, 0.0)


@inlined
def _tilt_toward(config: Config, x: float, y: float) -> Quaternion:
    """The shortest turn that takes the vertical to (x, y, 1), as far as the limit allows."""
    square = x * x + y * y
    if square > config.max_tilt * config.max_tilt:
        shrink = config.max_tilt / math.sqrt(square)
        x, y, square = shrink * x, shrink * y, config.max_tilt * config.max_tilt
    return normalised(Quaternion(1.0 + math.sqrt(1.0 + square), -y, x, 0.0))
