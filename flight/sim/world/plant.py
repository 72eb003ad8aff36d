"""The vehicle itself: a rigid body with four lagging rotors, drag and a floor at z = 0."""

import math

import numpy as np

from flight.control.algebra import (
    ZERO,
    Quaternion,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    heading_of,
    multiply,
    normalised,
    quaternion,
    rotate,
    scale,
    small_rotation,
    store,
    subtract,
    tilt_cosine,
    transform,
    vector,
)
from flight.control.allocation import Motors, motor_torque
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.params.controller import GRAVITY, Vehicle

PLANT = np.dtype(
    [
        ("mass", "f8"),
        ("inertia", "f8", (3, 3)),
        ("inverse_inertia", "f8", (3, 3)),
        ("lever", "f8"),
        ("yaw_lever", "f8"),
        ("thrust_curve", "f8", 4),
        ("thrust_coefficient", "f8"),
        ("motor_gain", "f8", 4),  # thrust of each motor, relative to the curve
        ("rotor_decay", "f8"),  # share of a rotor's speed error that is left after half a step
        ("rotor_inertia", "f8"),
        ("yaw_damping", "f8"),  # N·m·s
        ("drag", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("attitude", "f8", 4),
        ("rate", "f8", 3),
        ("rotor_speed", "f8", 4),  # rad/s, unsigned
        ("max_impact_speed", "f8"),
    ]
)


def describe_plant(plant: Record, vehicle: Vehicle) -> None:
    """Fills in the constants of a PLANT record."""
    for name in ("mass", "inertia", "thrust_curve", "thrust_coefficient", "rotor_inertia", "drag"):
        plant[name] = getattr(vehicle, name)
    plant["inverse_inertia"] = np.linalg.inv(vehicle.inertia)
    plant["lever"], plant["yaw_lever"] = vehicle.arm / math.sqrt(2), vehicle.torque_per_thrust
    plant["motor_gain"] = 1.0
    plant["rotor_decay"] = math.exp(-PERIOD / 2 / vehicle.motor_lag)
    plant["yaw_damping"] = vehicle.yaw_damping * vehicle.inertia[2][2]


@inlined
def move(plant: Record, volts: Motors) -> None:
    """One step with these motor voltages: the rotors exactly, and the body by the midpoint rule."""
    before = quaternion(plant.rotor_speed)
    thrusts = (
        _spin_rotor(plant, 0, volts[0]),
        _spin_rotor(plant, 1, volts[1]),
        _spin_rotor(plant, 2, volts[2]),
        _spin_rotor(plant, 3, volts[3]),
    )
    # The body takes up whatever angular momentum the rotors gain, which is why yaw torque hardly lags.
    old_momentum = _rotor_momentum(plant, before)
    new_momentum = _rotor_momentum(plant, quaternion(plant.rotor_speed))
    reaction = (0.0, 0.0, (old_momentum - new_momentum) * (1.0 / PERIOD))
    torque = add(motor_torque(plant.lever, plant.yaw_lever, thrusts), reaction)
    momentum = (old_momentum + new_momentum) / 2.0

    q, rate = quaternion(plant.attitude), vector(plant.rate)
    mid_rate = add_scaled(rate, PERIOD / 2.0, _angular_acceleration(plant, rate, torque, momentum))
    half_turn = small_rotation(scale(PERIOD / 2.0, mid_rate))
    mid_q = multiply(q, half_turn)
    store(plant.rate, add_scaled(rate, PERIOD, _angular_acceleration(plant, mid_rate, torque, momentum)))
    store(plant.attitude, normalised(multiply(mid_q, half_turn)))
    _translate(plant, mid_q, thrusts[0] + thrusts[1] + thrusts[2] + thrusts[3])


@inlined
def _spin_rotor(plant: Record, index: int, volts: float) -> float:
    """Advances one rotor, and gives its thrust at the middle of the step."""
    curve = plant.thrust_curve
    steady_thrust = curve[0] + volts * (curve[1] + volts * (curve[2] + volts * curve[3]))
    steady = math.sqrt(max(steady_thrust, 0.0) * plant.motor_gain[index] * (1.0 / plant.thrust_coefficient))
    gap = (plant.rotor_speed[index] - steady) * plant.rotor_decay
    plant.rotor_speed[index] = steady + gap * plant.rotor_decay
    return plant.thrust_coefficient * (steady + gap) * (steady + gap)


@inlined
def _rotor_momentum(plant: Record, speed: Motors) -> float:
    """Along the body's z. M1 and M3 turn anticlockwise, seen from above."""
    return plant.rotor_inertia * (speed[0] - speed[1] + speed[2] - speed[3])


@inlined
def _angular_acceleration(plant: Record, rate: Vector, torque: Vector, rotor_momentum: float) -> Vector:
    """The second line of (1), with the rotors' momentum and the yaw damping."""
    momentum = add(transform(plant.inertia, rate), (0.0, 0.0, rotor_momentum))
    damped = subtract(torque, (0.0, 0.0, plant.yaw_damping * rate[2]))
    return transform(plant.inverse_inertia, subtract(damped, cross(rate, momentum)))


@inlined
def _translate(plant: Record, q: Quaternion, thrust: float) -> None:
    per_mass = 1.0 / plant.mass
    old = vector(plant.velocity)
    pull = subtract(rotate(q, (0.0, 0.0, thrust * per_mass)), (0.0, 0.0, GRAVITY))
    mid = add_scaled(old, PERIOD / 2.0, add_scaled(pull, -plant.drag * per_mass, old))
    store(plant.position, add_scaled(vector(plant.position), PERIOD, mid))
    store(plant.velocity, add_scaled(old, PERIOD, add_scaled(pull, -plant.drag * per_mass, mid)))
    if plant.position[2] <= 0.0:
        _touch_floor(plant, old)


@inlined
def _touch_floor(plant: Record, velocity: Vector) -> None:
    """No bounce and no slip. Within 60° of upright the legs set it level; beyond, it stays tumbled."""
    plant.max_impact_speed = max(plant.max_impact_speed, math.sqrt(dot(velocity, velocity)))
    plant.position[2] = 0.0
    store(plant.velocity, ZERO)
    store(plant.rate, ZERO)
    if tilt_cosine(quaternion(plant.attitude)) > 0.5:
        store(plant.attitude, heading_of(quaternion(plant.attitude)))
