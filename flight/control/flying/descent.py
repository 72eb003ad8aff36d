"""How fast the vehicle comes down, and how it knows that it is down. It never stops its motors in the air."""

import math

from flight.control.compiled import inlined
from flight.control.names import PERIOD, Trust
from flight.control.safety.forces import Forces
from flight.control.safety.inertial import Inertial
from flight.control.status import Status
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct

TOUCH_SPEED = 0.25  # m/s, as from a drop of 3 mm
FLARE_HEIGHT, FLARE_RATE = 0.08, 2.0  # m, 1/s: above this height the speed may grow at this rate
QUICK_SPEED = 0.45  # m/s, at least, while the poses do not hold the position: the inertial estimate drifts
# m/s². A floor that does not come when it should is sought ever faster. Without poses, that must outrun what
# is left of an accelerometer's bias.
SEEKING, BLIND_SEEKING = 0.2, 0.8

# On the floor the specific force is the weight, however little the rotors give. In the air it cannot be.
SLACK_THRUST, CARRIED_FORCE = 0.75, 0.9  # shares of the weight, further apart than any bias that is flown on
SLOWER = 0.1  # m/s by which the vehicle must also fall short of the descent
FORCE_TIME = 0.05  # s over which the force is averaged, so that a bounce counts as contact
CONTACT_TICKS = 75  # longer than rotors take to coast down
ALOFT = 0.1  # m above the take-off point: while trusted poses show more, no touchdown counts

# The backstop, for a vehicle that is caught in a net, stands on a box, or has not felt the floor.
BACKSTOP_DEPTH = 4.0  # m below the take-off point that the setpoint has reached: more than any table
BACKSTOP_RATE = 0.1  # of the weight, by which the thrust then falls in each second


class Touchdown(Struct):
    """Zeros reset it."""

    lift: float  # m/s²: the specific force along z, averaged
    contact_ticks: int
    max_thrust: float  # N, once the backstop acts; else 0


@inlined
def descent_speed(config: Config, status: Status, setpoint: float) -> float:
    height = setpoint - status.floor
    speed = min(TOUCH_SPEED + FLARE_RATE * max(height - FLARE_HEIGHT, 0.0), config.descent_speed)
    if status.trust == Trust.BLIND or status.trust == Trust.HEIGHT_ONLY:
        speed = max(speed, QUICK_SPEED)
    seeking = BLIND_SEEKING if status.trust == Trust.BLIND else SEEKING
    return math.sqrt(speed * speed + 2.0 * seeking * max(-height, 0.0))


@inlined
def is_down(
    config: Config, own: Touchdown, status: Status, inertial: Inertial, forces: Forces, setpoint: float
) -> bool:
    own.lift += (forces.lift - own.lift) * (PERIOD / FORCE_TIME)
    is_carried = forces.thrust < SLACK_THRUST * forces.weight and own.lift > CARRIED_FORCE * GRAVITY
    is_slowed = inertial.velocity.z > SLOWER - descent_speed(config, status, setpoint)
    is_aloft = status.trust != Trust.BLIND and inertial.position.z > status.floor + ALOFT
    change = 1 if is_carried and is_slowed and not is_aloft else -1
    own.contact_ticks = max(own.contact_ticks + change, 0)
    if setpoint < status.floor - BACKSTOP_DEPTH:
        thrust = own.max_thrust if own.max_thrust > 0.0 else min(forces.thrust, forces.weight)
        own.max_thrust = thrust - BACKSTOP_RATE * PERIOD * forces.weight
        if own.max_thrust < 4.0 * config.thrust_min:
            return True
    return own.contact_ticks >= CONTACT_TICKS


@inlined
def limit_thrust(own: Touchdown, thrust: float) -> float:
    return min(thrust, own.max_thrust) if own.max_thrust > 0.0 else thrust
