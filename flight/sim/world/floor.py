"""A hard floor with dry friction, on which the vehicle stands, bounces, slides, tips over and lies.

Eight points can touch it: the four feet under the motors, and the outer tips of the four propellers.
A vehicle that stands on its feet, or lies on its back, is at z = 0.
"""

import math

from flight.control.compiled import compiled, inlined
from flight.control.geometry import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    conjugate,
    cross,
    dot,
    heading_of,
    norm,
    normalised,
    rotate,
    small_rotation,
    tilt_cosine,
    vertical,
)
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.sim.world.arrays import matrix, quaternion, store, vector

POINTS = 8
HALF_HEIGHT = 0.014  # m from the centre of mass down to the feet, and up to the propellers
PROPELLER_RADIUS = 0.023  # m
FRICTION = 0.6  # plastic on a lab's floor (assumed)

_NEAR = 1e-4  # m: a point this close takes part
_BOUNCES_FROM = 0.15  # m/s: a slower point stays down
_MAX_PASSES = 30
_SOLVED = 2e-5  # m/s: a pass that changes no point's speed by more is the last
_STILL = 3e-4  # m/s at the feet: what is left of a solution that should be zero

FLOOR_FIELDS = [
    ("points", "f8", (POINTS, 3)),  # from the centre of mass, in the body frame
    ("reach", "f8"),  # m: above this height no point can touch
    ("bounce", "f8"),  # the share of its speed with which a point leaves the floor again
    ("on_floor", "?"),  # the floor pushed during the last step
    ("max_impact_speed", "f8"),
    ("min_rise", "f8", POINTS),  # working space: m/s, or −inf for a point that is clear of the floor
    ("impulses", "f8", (POINTS, 3)),  # working space: N·s at each point, in the world frame
]


def place_points(plant: Record) -> None:
    """From the lever and the centre of mass that `plant` already has."""
    x, y, _ = plant["centre_of_mass"].tolist()
    lever = float(plant["lever"])
    points = [
        (ahead * span - x, left * span - y, z)
        for span, z in ((lever, -HALF_HEIGHT), (lever + PROPELLER_RADIUS / math.sqrt(2), HALF_HEIGHT))
        for ahead, left in ((1, -1), (-1, 1), (-1, -1), (1, 1))  # opposite corners in turn converge soonest
    ]
    plant["points"], plant["reach"] = points, max(math.hypot(*point) for point in points)


@compiled
def meet_floor(plant: Record, old_position: Vector, old_attitude: Quaternion, old_velocity: Vector) -> None:
    """Corrects a step that was taken as if there were no floor, by the impulses that the floor gives."""
    stood = old_position.z == 0.0 and old_velocity == ZERO and old_attitude.x == old_attitude.y == 0.0
    if stood and _feet_hold(plant):
        plant.on_floor = True
        _settle(plant, old_position, old_attitude)
        return
    q = quaternion(plant.attitude)
    back = conjugate(q)
    axes = rotate(back, Vector(1.0, 0.0, 0.0)), rotate(back, Vector(0.0, 1.0, 0.0)), rotate(back, UP)
    if _min_clearance(plant, axes[2]) > _NEAR:
        return
    free_velocity, free_rate = vector(plant.velocity), vector(plant.rate)
    if not _solve_impulses(plant, axes):
        return
    plant.on_floor = True
    plant.max_impact_speed = max(plant.max_impact_speed, norm(old_velocity))

    # An impulse that is spread over the step moves the body half as far as its final speed would.
    velocity, rate = vector(plant.velocity), vector(plant.rate)
    store(plant.position, vector(plant.position) + PERIOD / 2.0 * (velocity - free_velocity))
    q = normalised(q * small_rotation(PERIOD / 2.0 * (rate - free_rate)))
    store(plant.attitude, q)
    plant.position[2] -= min(_min_clearance(plant, rotate(conjugate(q), UP)), 0.0)
    if dot(velocity, velocity) + dot(rate, rate) * plant.lever**2 < _STILL**2:
        _settle(plant, old_position, old_attitude)


@inlined
def _feet_hold(plant: Record) -> bool:
    """Whether statics alone shows that a standing vehicle stays so, which spares the solver on most steps."""
    x, y, z = -plant.mass * vector(plant.velocity)
    roll, pitch, yaw = matrix(plant.inertia) @ vector(plant.rate)
    sideways = math.sqrt(x * x + y * y)
    inner = plant.lever - max(abs(plant.centre_of_mass[0]), abs(plant.centre_of_mass[1]))
    # The load that is left on every foot, times four, after the worst that the moments can take from one.
    load = (
        z - (abs(roll) + abs(pitch) + 2.0 * HALF_HEIGHT * sideways + 2.0 * (plant.lever - inner) * z) / inner
    )
    return sideways + abs(yaw) / inner < FRICTION * load


@inlined
def _clearance(plant: Record, point: int, up: Vector) -> float:
    return plant.position[2] + HALF_HEIGHT + dot(up, vector(plant.points[point]))


@inlined
def _min_clearance(plant: Record, up: Vector) -> float:
    lowest = math.inf
    for point in range(POINTS):
        lowest = min(lowest, _clearance(plant, point, up))
    return lowest


@inlined
def _solve_impulses(plant: Record, axes: tuple[Vector, Vector, Vector]) -> bool:
    """Projected Gauss-Seidel: keeps each point in turn from sinking and, within friction, from sliding.

    `axes` are the world's, in the body frame. Says whether the floor pushes at all.
    """
    impulses, total = plant.impulses, 0.0
    for point in range(POINTS):
        store(impulses[point], ZERO)
        plant.min_rise[point] = _min_rise(plant, point, axes[2])
    for _ in range(_MAX_PASSES):
        change = total = 0.0
        for point in range(POINTS):
            if plant.min_rise[point] == -math.inf:
                continue
            arm, had = vector(plant.points[point]), vector(impulses[point])
            turning = cross(arm, axes[2])
            lacking = plant.min_rise[point] - _speed(plant, 2, turning)
            push = max(had.z + lacking / _mobility(plant, turning), 0.0)
            _apply(plant, arm, vertical(push - had.z), (push - had.z) * axes[2])
            x, y = _friction(plant, arm, axes, had, FRICTION * push)
            dx, dy = x - had.x, y - had.y
            _apply(plant, arm, Vector(dx, dy, 0.0), dx * axes[0] + dy * axes[1])
            store(impulses[point], Vector(x, y, push))
            change, total = max(change, abs(push - had.z), abs(dx), abs(dy)), total + push
        if change < _SOLVED * plant.mass:
            break
    return total > 0.0


@inlined
def _min_rise(plant: Record, point: int, up: Vector) -> float:
    clearance = _clearance(plant, point, up)
    if clearance > _NEAR:
        return -math.inf
    approach = -_speed(plant, 2, cross(vector(plant.points[point]), up))
    return plant.bounce * approach if approach > _BOUNCES_FROM else -max(clearance, 0.0) / PERIOD


@inlined
def _friction(
    plant: Record, arm: Vector, axes: tuple[Vector, Vector, Vector], had: Vector, limit: float
) -> tuple[float, float]:
    """One mobility serves both axes, so that friction at its limit is opposite to the slip."""
    about_x, about_y = cross(arm, axes[0]), cross(arm, axes[1])
    per_speed = 1.0 / max(_mobility(plant, about_x), _mobility(plant, about_y))
    x, y = had.x - per_speed * _speed(plant, 0, about_x), had.y - per_speed * _speed(plant, 1, about_y)
    size = math.sqrt(x * x + y * y)
    return (x, y) if size <= limit else (x * limit / size, y * limit / size)


@inlined
def _speed(plant: Record, axis: int, turning: Vector) -> float:
    return plant.velocity[axis] + dot(vector(plant.rate), turning)


@inlined
def _mobility(plant: Record, turning: Vector) -> float:
    """The speed that a point gains from a unit impulse."""
    return 1.0 / plant.mass + dot(turning, matrix(plant.inverse_inertia) @ turning)


@inlined
def _apply(plant: Record, arm: Vector, in_world: Vector, in_body: Vector) -> None:
    store(plant.velocity, vector(plant.velocity) + 1.0 / plant.mass * in_world)
    store(plant.rate, vector(plant.rate) + matrix(plant.inverse_inertia) @ cross(arm, in_body))


@inlined
def _settle(plant: Record, position: Vector, q: Quaternion) -> None:
    """Leaves a vehicle that lies flat where it was, as the solver's residue would make it creep."""
    if (1.0 - abs(tilt_cosine(q))) * 2.0 * plant.lever**2 > _NEAR**2:
        return
    store(plant.velocity, ZERO)
    store(plant.rate, ZERO)
    store(plant.position, Vector(position.x, position.y, 0.0))
    is_upright = tilt_cosine(q) > 0.0
    store(plant.attitude, heading_of(q) if is_upright else normalised(Quaternion(0.0, q.x, q.y, 0.0)))
