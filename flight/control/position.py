"""The position loop: from the target to thrust and the reference attitude q_d."""

import math

from flight.control.algebra import (
    Quaternion,
    Vector,
    add,
    add_scaled,
    clamp,
    dot,
    heading_of,
    multiply,
    normalised,
    quaternion,
    scale,
    store,
    subtract,
    tilt_cosine,
    times,
    vector,
)
from flight.control.compiled import inlined
from flight.control.failsafe import has_position
from flight.control.layout import Record
from flight.control.names import PERIOD, Phase
from flight.params.controller import GRAVITY

INTEGRAL_LIMIT = 3.0  # m/s²: covers a mass that is 30 % off
TRIM_LIMIT = 1.5  # m/s², the same sideways: covers a centre of mass that is 3.5 mm off
LIFT_RANGE = 5.0  # m/s² either side of gravity, which leaves the motors room to hold the attitude
BLIND_SINK = 0.7  # m/s² short of hovering, when not even the velocity is known
APPROACH_TIME = 0.15  # s: the setpoint eases into the target, so that the climb does not overshoot


@inlined
def hold_position(config: Record, state: Record, inputs: Record, q: Quaternion) -> tuple[float, Quaternion]:
    """Thrust in newtons, and q_d."""
    velocity = _move_setpoint(config, state, inputs)
    heading = heading_of(q)
    cosine, sine = heading[0] * heading[0] - heading[3] * heading[3], 2.0 * heading[0] * heading[3]
    if state.phase == Phase.FAILSAFE:
        wanted = (0.0, 0.0, _sink(config, inputs))
    else:
        error = subtract(vector(state.setpoint), vector(inputs.estimated_position))
        _integrate(state, _turned(times(vector(config.integral_gain), error), cosine, -sine))
        lag = subtract(velocity, vector(inputs.estimated_velocity))
        wanted = add(times(vector(config.position_gain), error), times(vector(config.velocity_gain), lag))
    # The integral holds the vehicle's trim, which turns with it, and without which a failsafe would slide.
    x, y, z = add(wanted, _turned(vector(state.integral), cosine, sine))
    lift = GRAVITY + clamp(z, -LIFT_RANGE, LIFT_RANGE)
    return config.mass * lift * _tilt_boost(tilt_cosine(q)), _reference(config, state, x / lift, y / lift)


@inlined
def _move_setpoint(config: Record, state: Record, inputs: Record) -> Vector:
    """One tick toward the target, or downward. Gives the setpoint's velocity."""
    setpoint = vector(state.setpoint)
    if state.phase >= Phase.LANDING:
        velocity = (0.0, 0.0, -config.descent_speed)
    else:
        way = subtract(vector(inputs.target), setpoint)
        velocity = scale(1.0 / max(math.sqrt(dot(way, way)) / config.climb_speed, APPROACH_TIME), way)
    store(state.setpoint, add_scaled(setpoint, PERIOD, velocity))
    return velocity


@inlined
def _integrate(state: Record, rate: Vector) -> None:
    x, y, z = add_scaled(vector(state.integral), PERIOD, rate)
    state.integral[0] = clamp(x, -TRIM_LIMIT, TRIM_LIMIT)
    state.integral[1] = clamp(y, -TRIM_LIMIT, TRIM_LIMIT)
    state.integral[2] = clamp(z, -INTEGRAL_LIMIT, INTEGRAL_LIMIT)


@inlined
def _turned(a: Vector, cosine: float, sine: float) -> Vector:
    """About the vertical."""
    return cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]


@inlined
def _sink(config: Record, inputs: Record) -> float:
    """Without poses the estimated height drifts far sooner than the speed, so only that is held."""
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
