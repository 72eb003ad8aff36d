"""How fast the vehicle comes down, and how it knows that it is down."""

from flight.control.compiled import inlined
from flight.control.layout import Input
from flight.control.names import PERIOD, Phase, Trust
from flight.control.safety.faults import UNLIFTED, has_pose
from flight.control.status import Status, is_descending
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct, clear

TOUCH_SPEED = 0.25  # m/s
FLARE_HEIGHT, FLARE_RATE = 0.08, 2.0  # m, 1/s: above this height the speed may grow at this rate
BLIND_SPEED = 0.5  # m/s, at least: the inertial estimate drifts, so a blind descent must be quick
# 1/s. A floor that does not come when it should is sought ever faster, which outruns any drift.
SEEKING_RATE = 0.5
BACKSTOP = 3.0  # m below the take-off point, where the setpoint ends a descent whose touchdown was not felt

# On the floor the accelerometer reads the weight however little the rotors give. In the air it cannot.
SLACK_THRUST, CARRIED_FORCE = 0.78, 0.9  # shares of the weight
WEIGHING_RATE = 4.0  # 1/s at which the weight is learnt in the air, as the thrust that would carry it
FIRST_WEIGHT = 0.8  # of vehicle.mass's: too low a guess only delays a touchdown, but a high one feigns it
SLOWER = 0.1  # m/s by which the vehicle must also fall short of the descent
FORCE_TIME = 0.05  # s over which the accelerometer is averaged, so that a bounce counts as contact
THRUST_TIME = 0.15  # s, the same for the thrust: rotors that still coast must not pass for the floor
CONTACT_TICKS = 75

# Without an accelerometer, height and time must do.
TOUCHDOWN = 0.03  # m above the take-off point, where the motors stop
OVERRUN = 0.5  # m below it, where the setpoint ends the descent


class Touchdown(Struct):
    thrust: float  # N allocated, averaged
    weight: float  # N of thrust that make the vehicle hover
    lift: float  # m/s²: the accelerometer's z, averaged
    contact_ticks: int


@inlined
def reset_touchdown(config: Config, own: Touchdown) -> None:
    clear(own)
    own.weight = FIRST_WEIGHT * config.mass * GRAVITY


@inlined
def begin_descent(own: Touchdown) -> None:
    own.lift, own.contact_ticks = 0.0, 0


@inlined
def descent_speed(config: Config, status: Status, setpoint: float) -> float:
    if not status.has_inertial:
        return config.descent_speed
    height = setpoint - status.floor
    speed = min(TOUCH_SPEED + FLARE_RATE * max(height - FLARE_HEIGHT, 0.0), config.descent_speed)
    if status.trust == Trust.BLIND:
        speed = max(speed, BLIND_SPEED)
    return speed + SEEKING_RATE * max(-height, 0.0)


@inlined
def follow_thrust(own: Touchdown, thrust: float) -> None:
    own.thrust += (thrust - own.thrust) * (PERIOD / THRUST_TIME)


@inlined
def learn_weight(own: Touchdown, status: Status, height: float, force: float) -> None:
    if not is_descending(status.phase) and height > status.floor + UNLIFTED:
        own.weight += WEIGHING_RATE * PERIOD * (own.thrust - own.weight * force / GRAVITY)


@inlined
def is_down(
    config: Config, own: Touchdown, status: Status, inputs: Input, setpoint: float, climb: float
) -> bool:
    if status.has_inertial:
        is_slowed = climb > SLOWER - descent_speed(config, status, setpoint)
        return _feels_floor(own, inputs.accel.z, is_slowed) or setpoint < status.floor - BACKSTOP
    if setpoint < status.floor - OVERRUN:
        return True
    # A failsafe may have been caused by the estimate itself, so there the setpoint must agree.
    expected = status.phase == Phase.LANDING or setpoint < status.floor + TOUCHDOWN
    return expected and has_pose(config, inputs) and inputs.estimated_position.z < status.floor + TOUCHDOWN


@inlined
def _feels_floor(own: Touchdown, force: float, is_slowed: bool) -> bool:
    own.lift += (force - own.lift) * (PERIOD / FORCE_TIME)
    carried = own.thrust < SLACK_THRUST * own.weight and own.lift > CARRIED_FORCE * GRAVITY
    own.contact_ticks = min(max(own.contact_ticks + (1 if carried and is_slowed else -1), 0), CONTACT_TICKS)
    return own.contact_ticks == CONTACT_TICKS
