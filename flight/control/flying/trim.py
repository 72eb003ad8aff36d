"""The trim of roll and pitch.

(10) has no integral. A standing tilt of q_d would stop giving the right torque once the yaw error is large,
so the trim is a torque in the body frame. It is kept as the offset of the centre of mass that would explain
it, which makes it follow the thrust; uneven motors look the same.
"""

from flight.control.compiled import inlined
from flight.control.geometry import Vector, clamp
from flight.control.names import PERIOD
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct

MAX_IMBALANCE = 0.009  # m along x and along y: a third of the way to the motors


class Trim(Struct):
    """The offset of the centre of mass, in m. Zeros reset it."""

    forward: float
    left: float


@inlined
def learn_trim(config: Config, trim: Trim, torque: Vector) -> None:
    gain = config.trim_rate * PERIOD / (config.mass * GRAVITY)
    trim.forward = clamp(trim.forward - gain * torque.y, -MAX_IMBALANCE, MAX_IMBALANCE)
    trim.left = clamp(trim.left + gain * torque.x, -MAX_IMBALANCE, MAX_IMBALANCE)


@inlined
def trim_torque(trim: Trim, thrust: float) -> Vector:
    return Vector(thrust * trim.left, -thrust * trim.forward, 0.0)
