"""The calibration's excitation: three waves on the thrust and on each axis of q_d, while hovering."""

from flight.control.compiled import apart, inlined
from flight.control.geometry import Quaternion, Vector, dot, normalised
from flight.control.layout import Input
from flight.control.names import Phase, Trust
from flight.control.status import Status

FULL_EXCITATION = 255
# Of thrust, roll, pitch and yaw, in ticks: 0.6 to 7 Hz, either side of the motors' corner at 2 Hz. They are
# primes, so that no axis can pass for another.
PERIODS = ((409, 211, 101), (353, 157, 83), (311, 139, 73), (887, 373, 127))


@apart
def excite(status: Status, inputs: Input, thrust: float, q_d: Quaternion) -> tuple[float, Quaternion]:
    """The body follows q_d only up to about 1 Hz, so it moves far less than these angles."""
    if inputs.excitation == 0 or status.phase != Phase.HOVER or status.trust != Trust.TRUSTED:
        return thrust, q_d
    tick, level = status.tick, inputs.excitation / FULL_EXCITATION
    lift = _waves(tick, PERIODS[0], Vector(0.08, 0.10, 0.10))
    roll = _waves(tick, PERIODS[1], Vector(0.16, 0.13, 0.06))  # rad
    pitch = _waves(tick, PERIODS[2], Vector(0.16, 0.13, 0.06))
    yaw = _waves(tick, PERIODS[3], Vector(0.55, 0.28, 0.08))
    turn = normalised(Quaternion(2.0, level * roll, level * pitch, level * yaw))
    return thrust * (1.0 + level * lift), q_d * turn


@inlined
def _waves(tick: int, periods: tuple[int, int, int], sizes: Vector) -> float:
    return dot(sizes, Vector(_wave(tick, periods[0]), _wave(tick, periods[1]), _wave(tick, periods[2])))


@inlined
def _wave(tick: int, period: int) -> float:
    """Two parabolas, within 6 % of a sine."""
    x = 2.0 * (tick % max(period, 1)) / period - 1.0
    return 4.0 * x * (1.0 - abs(x))
