"""The vehicle itself: a rigid body with four rotors that lag and coast, and the air's drag and moment."""

import math

import numpy as np

from flight.control.compiled import inlined
from flight.control.flying.allocation import Motors, motor_torque
from flight.control.geometry import (
    Quaternion,
    Vector,
    conjugate,
    cross,
    normalised,
    rotate,
    small_rotation,
    vertical,
)
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.params.controller import GRAVITY, Plant
from flight.sim.world.arrays import matrix, motors, quaternion, store, vector
from flight.sim.world.floor import FLOOR_FIELDS, meet_floor, place_points
from flight.sim.world.tether import KNOT, TETHER_FIELDS, tether_force

_STALL = 100.0  # rad/s: here friction stops a rotor that coasts, which its drag alone never would

PLANT = np.dtype(
    [
        ("mass", "f8"),
        ("inertia", "f8", (3, 3)),
        ("inverse_inertia", "f8", (3, 3)),
        ("lever", "f8"),
        ("yaw_lever", "f8"),
        ("centre_of_mass", "f8", 3),  # from the middle of the rotors
        ("thrust_curve", "f8", 4),  # the true one
        ("thrust_coefficient", "f8"),
        ("motor_gain", "f8", 4),  # thrust of each motor, relative to the curve
        ("rotor_decay", "f8"),  # share of a rotor's speed error that is left after half a step
        ("coasting", "f8"),  # what 1/speed gains in half a step, while a rotor coasts
        ("rotor_inertia", "f8"),
        ("yaw_damping", "f8"),  # N·m·s
        ("drag", "f8"),
        ("flapping", "f8"),  # N·m per m/s, and per rad/s of the four rotors' speeds together
        ("position", "f8", 3),  # of the centre of mass
        ("velocity", "f8", 3),
        ("attitude", "f8", 4),
        ("rate", "f8", 3),
        ("rotor_speed", "f8", 4),  # rad/s, unsigned
        ("held_force", "f8", 3),  # N from a hand, at the centre of mass, in the world frame
        ("held_torque", "f8", 3),  # N·m from a hand, in the body frame
        ("wind", "f8", 3),  # m/s, world frame
        *FLOOR_FIELDS,
        *TETHER_FIELDS,
    ],
    align=True,
)


def describe_plant(plant: Record, vehicle: Plant) -> None:
    """Fills in the constants of a PLANT record. Flaws that `vehicle` leaves to be drawn are left out."""
    for name in ("mass", "inertia", "thrust_coefficient", "rotor_inertia", "drag", "bounce"):
        plant[name] = getattr(vehicle, name)
    plant["inverse_inertia"] = np.linalg.inv(vehicle.inertia)
    plant["lever"], plant["yaw_lever"] = vehicle.arm / math.sqrt(2), vehicle.torque_per_thrust
    plant["thrust_curve"] = vehicle.true_thrust_curve
    plant["centre_of_mass"], plant["motor_gain"] = vehicle.centre_of_mass or 0.0, vehicle.motor_gain or 1.0
    plant["rotor_decay"] = math.exp(-PERIOD / 2 / vehicle.motor_lag)
    plant["coasting"] = PERIOD / 2 * vehicle.coasting_rate
    plant["yaw_damping"] = vehicle.yaw_damping * vehicle.inertia[2][2]
    plant["flapping"] = vehicle.flapping / (4 * math.sqrt(vehicle.hover_thrust / vehicle.thrust_coefficient))
    place_points(plant)


@inlined
def move(plant: Record, volts: Motors) -> None:
    """One step with these motor voltages: the rotors in closed form, and the body by the midpoint rule."""
    before = motors(plant.rotor_speed)
    thrusts = spin_rotors(plant, volts)
    thrust = total(thrusts)
    # The body takes up whatever angular momentum the rotors gain, which is why yaw torque hardly lags.
    old_momentum = _rotor_momentum(plant, before)
    new_momentum = _rotor_momentum(plant, motors(plant.rotor_speed))
    reaction = vertical((old_momentum - new_momentum) * (1.0 / PERIOD))
    momentum = (old_momentum + new_momentum) / 2.0

    position, velocity = vector(plant.position), vector(plant.velocity)
    q, rate = quaternion(plant.attitude), vector(plant.rate)
    airspeed = _airspeed(plant, q, thrust)
    torque = motor_torque(plant.lever, plant.yaw_lever, thrusts) + reaction
    torque += _offset_and_air_torque(plant, thrust, airspeed, before) + vector(plant.held_torque)
    outside = vector(plant.held_force) + plant.drag * vector(plant.wind)
    if plant.tether > 0.0:
        line = tether_force(plant)
        outside, torque = outside + line, torque + cross(KNOT, rotate(conjugate(q), line))
    mid_rate = rate + PERIOD / 2.0 * _angular_acceleration(plant, rate, torque, momentum)
    half_turn = small_rotation(PERIOD / 2.0 * mid_rate)
    mid_q = q * half_turn
    store(plant.rate, rate + PERIOD * _angular_acceleration(plant, mid_rate, torque, momentum))
    store(plant.attitude, normalised(mid_q * half_turn))
    _translate(plant, mid_q, thrust, outside)
    plant.on_floor = False
    if plant.position[2] < plant.reach:
        meet_floor(plant, position, q, velocity)


@inlined
def total(values: Motors) -> float:
    return values[0] + values[1] + values[2] + values[3]


@inlined
def specific_force(plant: Record, gained: Vector) -> Vector:
    """In the body frame at the middle of the last step, during which the velocity has `gained` so much."""
    force = rotate(conjugate(quaternion(plant.attitude)), vertical(GRAVITY) + 1.0 / PERIOD * gained)
    return force + PERIOD / 2.0 * cross(vector(plant.rate), force)


@inlined
def spin_rotors(plant: Record, volts: Motors) -> Motors:
    """Advances the rotors, and gives their thrusts at the middle of the step."""
    return (
        _spin_rotor(plant, 0, volts[0]),
        _spin_rotor(plant, 1, volts[1]),
        _spin_rotor(plant, 2, volts[2]),
        _spin_rotor(plant, 3, volts[3]),
    )


@inlined
def steady_speed(plant: Record, index: int, volts: float) -> float:
    curve = plant.thrust_curve
    thrust = curve[0] + volts * (curve[1] + volts * (curve[2] + volts * curve[3])) if volts > 0.0 else 0.0
    return math.sqrt(max(thrust, 0.0) * plant.motor_gain[index] * (1.0 / plant.thrust_coefficient))


@inlined
def _spin_rotor(plant: Record, index: int, volts: float) -> float:
    """The driver cannot brake, so a rotor slows no faster than speed' = −coasting·speed² allows."""
    speed, steady = plant.rotor_speed[index], steady_speed(plant, index, volts)
    excess = (speed - steady) * plant.rotor_decay
    middle, end = steady + excess, steady + excess * plant.rotor_decay
    slowing = plant.coasting * speed
    if end * (1.0 + 2.0 * slowing) < speed:
        middle, end = speed / (1.0 + slowing), speed / (1.0 + 2.0 * slowing)
    plant.rotor_speed[index] = end if steady > 0.0 or end > _STALL else 0.0
    return plant.thrust_coefficient * middle * middle


@inlined
def _airspeed(plant: Record, q: Quaternion, thrust: float) -> Vector:
    """In the body frame, at the middle of the step."""
    velocity = vector(plant.velocity) - vertical(GRAVITY * PERIOD / 2.0)
    airspeed = rotate(conjugate(q), velocity - vector(plant.wind))
    pull = 1.0 / plant.mass * (vertical(thrust) - plant.drag * airspeed)
    return airspeed + PERIOD / 2.0 * (pull + cross(airspeed, vector(plant.rate)))


@inlined
def _offset_and_air_torque(plant: Record, thrust: float, airspeed: Vector, before: Motors) -> Vector:
    """Thrust and drag act at the middle of the rotors, and flapping tips the body away from its motion."""
    force = vertical(thrust) - plant.drag * airspeed
    flapping = plant.flapping * (total(before) + total(motors(plant.rotor_speed))) / 2.0
    return cross(force, vector(plant.centre_of_mass)) + flapping * Vector(airspeed.y, -airspeed.x, 0.0)


@inlined
def _rotor_momentum(plant: Record, speed: Motors) -> float:
    """Along the body's z. M1 and M3 turn anticlockwise, seen from above."""
    return plant.rotor_inertia * (speed[0] - speed[1] + speed[2] - speed[3])


@inlined
def _angular_acceleration(plant: Record, rate: Vector, torque: Vector, rotor_momentum: float) -> Vector:
    """The second line of (1), with the rotors' momentum and the yaw damping."""
    momentum = matrix(plant.inertia) @ rate + vertical(rotor_momentum)
    damped = torque - vertical(plant.yaw_damping * rate.z)
    return matrix(plant.inverse_inertia) @ (damped - cross(rate, momentum))


@inlined
def _translate(plant: Record, q: Quaternion, thrust: float, outside: Vector) -> None:
    """`outside` is the force of a hand, the wind and a tether, in the world frame."""
    per_mass = 1.0 / plant.mass
    old = vector(plant.velocity)
    pull = rotate(q, vertical(thrust * per_mass)) - vertical(GRAVITY)
    pull += per_mass * outside
    mid = old + PERIOD / 2.0 * (pull - plant.drag * per_mass * old)
    store(plant.position, vector(plant.position) + PERIOD * mid)
    store(plant.velocity, old + PERIOD * (pull - plant.drag * per_mass * mid))
