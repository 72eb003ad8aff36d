"""How fast the vehicle comes down, and how it knows that it is down."""

from flight.control.algebra import Vector, clamp
from flight.control.compiled import inlined
from flight.control.failsafe import UNLIFTED, has_pose
from flight.control.layout import Record
from flight.control.names import PERIOD, Phase, Trust
from flight.params.controller import GRAVITY

TOUCH_SPEED = 0.25  # m/s
FLARE_HEIGHT, FLARE_RATE = 0.08, 2.0  # m, 1/s: above this height the speed may grow at this rate
BLIND_SPEED = 0.5  # m/s, at least: the reckoning drifts, so a blind descent does not dawdle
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


@inlined
def descent_speed(config: Record, state: Record) -> float:
    if not state.reckons:
        return config.descent_speed
    height = state.setpoint[2] - state.floor
    speed = min(TOUCH_SPEED + FLARE_RATE * max(height - FLARE_HEIGHT, 0.0), config.descent_speed)
    if state.trust == Trust.BLIND:
        speed = max(speed, BLIND_SPEED)
    return speed + SEEKING_RATE * max(-height, 0.0)


@inlined
def weigh(state: Record, inputs: Record) -> None:
    if state.phase < Phase.LANDING and state.own_position[2] > state.floor + UNLIFTED:
        state.weight += WEIGHING_RATE * PERIOD * (state.thrust - state.weight * inputs.accel[2] / GRAVITY)


@inlined
def is_down(config: Record, state: Record, inputs: Record, velocity: Vector) -> bool:
    if state.reckons:
        return _feels_floor(config, state, inputs, velocity) or state.setpoint[2] < state.floor - BACKSTOP
    if state.setpoint[2] < state.floor - OVERRUN:
        return True
    # A failsafe may have been caused by the estimate itself, so there the setpoint must agree.
    expected = state.phase == Phase.LANDING or state.setpoint[2] < state.floor + TOUCHDOWN
    return expected and has_pose(config, inputs) and inputs.estimated_position[2] < state.floor + TOUCHDOWN


@inlined
def _feels_floor(config: Record, state: Record, inputs: Record, velocity: Vector) -> bool:
    state.lift += (inputs.accel[2] - state.lift) * (PERIOD / FORCE_TIME)
    carried = state.thrust < SLACK_THRUST * state.weight and state.lift > CARRIED_FORCE * GRAVITY
    touching = carried and velocity[2] > SLOWER - descent_speed(config, state)
    state.contact_ticks = clamp(state.contact_ticks + (1 if touching else -1), 0, CONTACT_TICKS)
    return state.contact_ticks == CONTACT_TICKS
