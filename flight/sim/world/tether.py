"""A light line from the underside of the vehicle to a point on the floor. It pulls, and cannot push."""

from flight.control.compiled import compiled
from flight.control.geometry import ZERO, Vector, dot, norm, rotate
from flight.control.layout import Record
from flight.sim.world.arrays import quaternion, vector
from flight.sim.world.floor import HALF_HEIGHT

STIFFNESS = 100.0  # N/m: about half a metre of nylon line, 0.2 mm thick
DAMPING = 0.7  # N·s/m: a fifth of critical for 31 g (assumed)
KNOT = Vector(0.0, 0.0, -HALF_HEIGHT)  # m from the centre of mass, in the body frame

TETHER_FIELDS = [
    ("tether", "f8"),  # m: the length of the line, or 0 if there is none
    ("anchor", "f8", 3),  # where the knot is while the vehicle stands at the take-off point
]


@compiled
def tether_force(plant: Record) -> Vector:
    """In newtons, in the world frame."""
    knot = vector(plant.position) + rotate(quaternion(plant.attitude), KNOT)
    line = knot - vector(plant.anchor)
    distance = norm(line)
    if distance <= plant.tether:
        return ZERO
    tension = STIFFNESS * (distance - plant.tether) + DAMPING * dot(line, vector(plant.velocity)) / distance
    return -max(tension, 0.0) / distance * line
