"""A light line from the underside of the vehicle to a point on the floor. It pulls, and cannot push."""

from flight.control.algebra import (
    ZERO,
    Vector,
    add,
    dot,
    length_of,
    quaternion,
    rotate,
    scale,
    subtract,
    vector,
)
from flight.control.compiled import compiled
from flight.control.layout import Record
from flight.sim.world.floor import HALF_HEIGHT

STIFFNESS = 100.0  # N/m: about half a metre of nylon line, 0.2 mm thick
DAMPING = 0.7  # N·s/m: a fifth of critical for 31 g (assumed)
KNOT = (0.0, 0.0, -HALF_HEIGHT)  # m from the centre of mass, in the body frame

TETHER_FIELDS = [
    ("tether", "f8"),  # m: the length of the line, or 0 if there is none
    ("anchor", "f8", 3),  # where the knot is while the vehicle stands at the take-off point
]


@compiled
def tether_force(plant: Record) -> Vector:
    """In newtons, in the world frame."""
    knot = add(vector(plant.position), rotate(quaternion(plant.attitude), KNOT))
    line = subtract(knot, vector(plant.anchor))
    distance = length_of(line)
    if distance <= plant.tether:
        return ZERO
    tension = STIFFNESS * (distance - plant.tether) + DAMPING * dot(line, vector(plant.velocity)) / distance
    return scale(-max(tension, 0.0) / distance, line)
