"""How hard roll and pitch work the motors. A loop that is near its stability limit shows here first."""

from flight.control.compiled import inlined
from flight.control.geometry import Vector, dot, horizontal, norm
from flight.control.names import PERIOD, Fault
from flight.control.status import Status
from flight.control.tables import Config
from flight.translator.structs import Struct

SHAKE_TIME = 0.4  # s over which the torque is averaged
MAX_SHAKE = 0.2  # mean square of the roll and pitch torque, in units of the most that the motors can give
MAX_TEST_SHAKE = 0.045  # during the take-off test, whose inertial estimate a rough gyro would spoil
ONE_SIDED = 0.7  # of that mean square: an oscillation leaves a far smaller mean
CALM_GAIN = 0.3  # for roll and pitch that oscillate: too soft for a maneuver, but it leaves thrust to land


class Oscillation(Struct):
    """Of the roll and pitch torque, in units of the most that the motors can give. Zeros reset it."""

    level: float  # the mean square
    jitter: float  # the mean square of its change in a tick
    mean: Vector
    last: Vector


@inlined
def is_oscillating(own: Oscillation) -> bool:
    """A vehicle that needs as much torque all to one side does not oscillate: a motor is too weak."""
    return dot(own.mean, own.mean) < (ONE_SIDED * own.level) ** 2


@inlined
def calmed(status: Status, torque: Vector) -> Vector:
    gain = CALM_GAIN if status.fault == Fault.SHAKING else 1.0
    return Vector(gain * torque.x, gain * torque.y, torque.z)


@inlined
def measure_oscillation(config: Config, own: Oscillation, status: Status, torque: Vector) -> None:
    """Also how rough it is: vibration changes from tick to tick, as an oscillation does not."""
    if status.fault != Fault.NONE:  # the evidence is kept
        return
    max_torque = 2.0 * config.lever * (config.thrust_max - config.thrust_min)
    share = PERIOD / SHAKE_TIME
    effort = horizontal(torque) * (1.0 / max(norm(horizontal(torque)), max_torque))
    own.level += share * (dot(effort, effort) - own.level)
    own.mean += share * (effort - own.mean)
    own.jitter += share * (dot(effort - own.last, effort - own.last) - own.jitter)
    own.last = effort
