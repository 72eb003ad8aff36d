"""The position loop: from the target to thrust and the reference attitude q_d."""

import math

from flight.control.algebra import (
    UP,
    Quaternion,
    Vector,
    add,
    add_scaled,
    clamp,
    conjugate,
    heading_of,
    length_of,
    multiply,
    normalised,
    quaternion,
    rotate,
    scale,
    store,
    subtract,
    tilt_cosine,
    times,
    turned,
    vector,
)
from flight.control.compiled import inlined
from flight.control.descent import descent_speed
from flight.control.failsafe import has_position
from flight.control.inertial import believed_motion
from flight.control.layout import Record
from flight.control.names import PERIOD, Phase, Trust
from flight.control.takeoff import TEST_HEIGHT, TEST_SPEED, sway
from flight.params.controller import GRAVITY

INTEGRAL_LIMIT = 3.0  # m/s²: covers a mass that is 30 % off
SIDEWAYS_LIMIT = 1.5  # m/s², the same sideways
LIFT_RANGE = 5.0  # m/s² either side of gravity, which leaves the motors room to hold the attitude
BLIND_SINK = 0.7  # m/s² short of hovering, when not even the velocity is known
APPROACH_TIME = 0.15  # s: the setpoint eases into the target, so that the climb does not overshoot
# The least gains for the height without poses, when a hop or a descent has only seconds.
FIRM_POSITION, FIRM_VELOCITY, FIRM_INTEGRAL = 16.0, 6.5, 14.0
HANDOVER_TIME = 0.5  # s


@inlined
def hold_position(config: Record, state: Record, inputs: Record, q: Quaternion) -> tuple[float, Quaternion]:
    """Thrust in newtons, and q_d."""
    ordered_velocity = _move_setpoint(config, state, inputs)
    position, velocity = believed_motion(state, inputs)
    heading = heading_of(q)
    cosine, sine = heading[0] * heading[0] - heading[3] * heading[3], 2.0 * heading[0] * heading[3]
    # Sideways, the integral makes up for a tracked body that is off level. So it turns with the vehicle, and
    # has no part in a flight without the poses.
    sideways = 1.0 if state.trust == Trust.TRUSTED else 0.0
    axes = (sideways, sideways, 1.0)
    if state.phase == Phase.FAILSAFE and not state.reckons:
        wanted = (0.0, 0.0, _sink(config, inputs))
    else:
        error = subtract(vector(state.setpoint), position)
        integral_gain = _firm(state, config.integral_gain, FIRM_INTEGRAL)
        _integrate(state, turned(times(times(axes, integral_gain), error), cosine, -sine))
        lag = subtract(ordered_velocity, velocity)
        spring = times(_firm(state, config.position_gain, FIRM_POSITION), error)
        wanted = add(spring, times(_firm(state, config.velocity_gain, FIRM_VELOCITY), lag))
    x, y, z = add(wanted, turned(times(axes, vector(state.integral)), cosine, sine))
    lift = GRAVITY + clamp(z, -LIFT_RANGE, LIFT_RANGE)
    q_d = _reference(config, state, x / lift, y / lift)
    if state.trust == Trust.TESTING:
        _prepare_integral(config, state, inputs)
        q_d = multiply(q_d, sway(state))
    return config.mass * lift * _tilt_boost(tilt_cosine(q)), q_d


@inlined
def _firm(state: Record, gain: Record, least: float) -> Vector:
    x, y, z = vector(gain)
    return x, y, z if state.trust == Trust.TRUSTED else max(z, least)


@inlined
def _move_setpoint(config: Record, state: Record, inputs: Record) -> Vector:
    """One tick toward the target, or downward. Gives the setpoint's velocity."""
    setpoint, target, speed = vector(state.setpoint), vector(inputs.target), config.climb_speed
    if state.trust == Trust.TESTING:
        target, speed = (setpoint[0], setpoint[1], state.floor + TEST_HEIGHT), TEST_SPEED
    if state.phase >= Phase.LANDING:
        velocity = (0.0, 0.0, -descent_speed(config, state))
    else:
        way = subtract(target, setpoint)
        velocity = scale(1.0 / max(length_of(way) / speed, APPROACH_TIME), way)
    store(state.setpoint, add_scaled(setpoint, PERIOD, velocity))
    return velocity


@inlined
def _prepare_integral(config: Record, state: Record, inputs: Record) -> None:
    """So that it cancels the estimator's standing errors of tilt and speed, once that is flown on."""
    estimate, own = quaternion(state.attitude), quaternion(state.own_attitude)
    # Each in its own body frame, as their headings need not agree.
    tilt = subtract(rotate(conjugate(own), UP), rotate(conjugate(estimate), UP))
    speed = rotate(
        conjugate(estimate), subtract(vector(inputs.estimated_velocity), vector(state.pose_velocity))
    )
    x, y, _ = subtract(
        add_scaled(times(vector(config.velocity_gain), speed), GRAVITY, tilt), vector(state.integral)
    )
    _integrate(state, (x / HANDOVER_TIME, y / HANDOVER_TIME, 0.0))


@inlined
def _integrate(state: Record, rate: Vector) -> None:
    x, y, z = add_scaled(vector(state.integral), PERIOD, rate)
    state.integral[0] = clamp(x, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT)
    state.integral[1] = clamp(y, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT)
    state.integral[2] = clamp(z, -INTEGRAL_LIMIT, INTEGRAL_LIMIT)


@inlined
def _sink(config: Record, inputs: Record) -> float:
    """The last resort, with no reckoning. The estimated height drifts far sooner than the speed."""
    if not has_position(inputs):
        return -BLIND_SINK
    return -config.velocity_gain[2] * (config.descent_speed + inputs.estimated_velocity[2])


@inlined
def _tilt_boost(cosine: float) -> float:
    """Keeps the lift up to 60° of tilt, and fades out by 90°, beyond which thrust pushes down."""
    return 1.0 / cosine if cosine > 0.5 else max(4.0 * cosine, 0.0)


@inlined
def _reference(config: Record, state: Record, x: float, y: float) -> Quaternion:
    """The heading, tipped by the shortest turn that takes the vertical to (x, y, 1)."""
    square = x * x + y * y
    if square > config.lean * config.lean:
        shrink = config.lean / math.sqrt(square)
        x, y, square = shrink * x, shrink * y, config.lean * config.lean
    tip = normalised((1.0 + math.sqrt(1.0 + square), -y, x, 0.0))
    return multiply(tip, quaternion(state.heading))
