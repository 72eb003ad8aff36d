"""Roll and pitch on their way from the law to the motors: the trim, and the watch on shaking.

(10) has no integral. A standing lean of q_d would stop giving the right torque once the yaw error is large,
so the trim is a torque in the body frame. It is kept as the offset of the centre of mass that would explain
it, which makes it follow the thrust; uneven motors look the same.
"""

from flight.control.algebra import Vector, clamp, length_of, scale
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Phase
from flight.params.controller import GRAVITY

MAX_IMBALANCE = 0.009  # m along x and along y
SHAKE_TIME = 0.4  # s over which shaking is averaged
MAX_SHAKE = 0.2  # mean square of the roll and pitch torque, in units of the most that the motors can give
MAX_TEST_SHAKE = 0.045  # during the take-off test, whose reckoning a rough gyro would lead astray
ONE_SIDED = 0.7  # of that mean square: an oscillation leaves a far smaller mean
CALM_GAIN = 0.3  # of roll and pitch that shake: too soft for a maneuver, but it leaves thrust to land with


@inlined
def learn_trim(config: Record, state: Record, torque: Vector) -> None:
    """Not while spinning, where the torque is the maneuver's, nor against the floor."""
    if Phase.STAGE2 <= state.phase <= Phase.STAGE3 or state.contact_ticks > 0:
        return
    gain = config.trim_rate * PERIOD / (config.mass * GRAVITY)
    state.imbalance[0] = clamp(state.imbalance[0] - gain * torque[1], -MAX_IMBALANCE, MAX_IMBALANCE)
    state.imbalance[1] = clamp(state.imbalance[1] + gain * torque[0], -MAX_IMBALANCE, MAX_IMBALANCE)


@inlined
def trim_torque(state: Record, thrust: float) -> Vector:
    return thrust * state.imbalance[1], -thrust * state.imbalance[0], 0.0


@inlined
def is_shaking(state: Record) -> bool:
    """A vehicle that needs as much torque all to one side does not shake: a motor has failed it."""
    mean_square = state.effort[0] * state.effort[0] + state.effort[1] * state.effort[1]
    return mean_square < (ONE_SIDED * state.shake) ** 2


@inlined
def calmed(state: Record, torque: Vector) -> Vector:
    gain = CALM_GAIN if state.fault == Fault.SHAKING else 1.0
    return gain * torque[0], gain * torque[1], torque[2]


@inlined
def measure_shake(config: Record, state: Record, led: Vector) -> None:
    """Also how rough it is: vibration changes from tick to tick, as an oscillation does not."""
    if state.fault != Fault.NONE:  # the evidence is kept
        return
    most = 2.0 * config.lever * (config.thrust_max - config.thrust_min)
    share = PERIOD / SHAKE_TIME
    x, y, _ = scale(1.0 / max(length_of((led[0], led[1], 0.0)), most), led)
    state.shake += share * (x * x + y * y - state.shake)
    state.effort[0] += share * (x - state.effort[0])
    state.effort[1] += share * (y - state.effort[1])
    change = x - state.last_effort[0], y - state.last_effort[1]
    state.jitter += share * (change[0] * change[0] + change[1] * change[1] - state.jitter)
    state.last_effort[0], state.last_effort[1] = x, y
