"""The position loop: from the target to thrust and the reference attitude q_d."""

import math

from flight.control.algebra import (
    Quaternion,
    Vector,
    add_scaled,
    clamp,
    dot,
    multiply,
    normalised,
    quaternion,
    scale,
    store,
    subtract,
    tilt_cosine,
    vector,
)
from flight.control.compiled import inlined
from flight.control.failsafe import has_position
from flight.control.layout import Record
from flight.control.names import PERIOD, Phase
from flight.params.controller import GRAVITY

INTEGRAL_LIMIT = 3.0  # m/s²: covers a mass that is 30 % off
LIFT_RANGE = 5.0  # m/s² either side of gravity, which leaves the motors room to hold the attitude
BLIND_SINK = 0.7  # m/s² short of hovering, when not even the velocity is known
APPROACH_TIME = 0.15  # s: the setpoint eases into the target, so that the climb does not overshoot


@inlined
def hold_position(config: Record, state: Record, inputs: Record, q: Quaternion) -> tuple[float, Quaternion]:
    """Thrust in newtons, and q_d."""
    velocity = _move_setpoint(config, state, inputs)
    if state.phase == Phase.FAILSAFE:
        x, y, z = 0.0, 0.0, _sink(config, state, inputs)
    else:
        x = _track(config, state, inputs, 0, velocity[0])
        y = _track(config, state, inputs, 1, velocity[1])
        z = _track(config, state, inputs, 2, velocity[2])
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
def _track(config: Record, state: Record, inputs: Record, axis: int, velocity: float) -> float:
    """The acceleration wanted along one world axis."""
    error = state.setpoint[axis] - inputs.estimated_position[axis]
    integral = state.integral[axis] + config.integral_gain[axis] * error * PERIOD
    state.integral[axis] = clamp(integral, -INTEGRAL_LIMIT, INTEGRAL_LIMIT)
    damping = config.velocity_gain[axis] * (velocity - inputs.estimated_velocity[axis])
    return config.position_gain[axis] * error + damping + state.integral[axis]


@inlined
def _sink(config: Record, state: Record, inputs: Record) -> float:
    """Without poses the estimated height drifts far sooner than the speed, so only that is held."""
    if not has_position(inputs):
        return state.integral[2] - BLIND_SINK
    return state.integral[2] - config.velocity_gain[2] * (config.descent_speed + inputs.estimated_velocity[2])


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
