"""The 500 Hz step: what the vehicle runs, the simulator flies and the mirror recomputes."""

from flight.control.algebra import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    conjugate,
    is_finite,
    multiply,
    quaternion,
    store,
    vector,
)
from flight.control.allocation import Motors, allocate, lead, motor_torque
from flight.control.attitude import track_attitude
from flight.control.compiled import compiled, inlined
from flight.control.dispatch import call_law, choose
from flight.control.excite import excite
from flight.control.law import running_cost
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Phase, Selector
from flight.control.position import hold_position
from flight.control.sequencer import advance_phase, selector_in_force, steer_heading

FULL_PWM = 65535


@compiled
def step(config: Record, state: Record, inputs: Record, outputs: Record) -> None:
    """Reads an INPUT, updates the STATE and fills every field of an OUTPUT."""
    omega = vector(inputs.gyro) if is_finite(vector(inputs.gyro)) else ZERO
    q = track_attitude(state, quaternion(inputs.estimate), omega)
    advance_phase(config, state, inputs, q)
    if state.phase != Phase.IDLE:
        _fly(config, state, inputs, q, omega, outputs)
    if state.phase == Phase.IDLE:
        _rest(outputs)
    store(outputs.attitude, q)
    store(outputs.rate, omega)
    store(outputs.position, vector(inputs.estimated_position))
    outputs.tick, outputs.phase, outputs.fault = state.tick, state.phase, state.fault
    outputs.maneuver, outputs.switches = state.maneuver, state.switches
    outputs.gamma_exp, outputs.samples = state.gamma_exp, state.samples
    outputs.gamma_delivered = state.gamma_delivered
    state.tick += 1


@inlined
def _fly(
    config: Record, state: Record, inputs: Record, q: Quaternion, omega: Vector, outputs: Record
) -> None:
    spin = steer_heading(state, q)
    thrust, q_d = hold_position(config, state, inputs, q)
    thrust, q_d = excite(state, inputs, thrust, q_d)
    q_e = multiply(conjugate(q), q_d)  # (3)
    selector = selector_in_force(state)
    sigma, delta_gamma, guarded = choose(config, selector, state.sigma, q_e, omega, spin)
    torque, loan = call_law(selector, config, sigma, q_e, omega, spin)
    led = (lead(config, state, 0, torque[0]), lead(config, state, 1, torque[1]), torque[2])
    motors, saturated = allocate(config, thrust, led, loan)
    # The last barrier: whatever went wrong above, no such number reaches a motor.
    if not (is_finite(led) and is_finite((thrust, motors[0] + motors[2], motors[1] + motors[3]))):
        state.phase, state.fault = Phase.IDLE.value, Fault.NOT_FINITE.value
        return

    store(outputs.reference, q_d)
    store(outputs.error, q_e)
    store(outputs.torque, torque)
    outputs.spin, outputs.selector, outputs.delta_gamma = spin, selector, delta_gamma
    outputs.sigma_before, outputs.sigma = state.sigma, sigma
    outputs.guarded, outputs.saturated = guarded, saturated
    _drive(config, motors, outputs)

    if sigma != state.sigma and Phase.STAGE2 <= state.phase <= Phase.STAGE3:
        state.switches += 1
    if state.phase == Phase.STAGE3:
        state.gamma_exp += running_cost(config, q_e, torque) * PERIOD  # (12)
        state.gamma_delivered += running_cost(config, q_e, vector(outputs.delivered)) * PERIOD
        state.samples += 1
    state.sigma = sigma


@inlined
def _drive(config: Record, motors: Motors, outputs: Record) -> None:
    outputs.thrust = motors[0] + motors[1] + motors[2] + motors[3]
    store(outputs.delivered, motor_torque(config.lever, config.yaw_lever, motors))
    counts_per_newton = FULL_PWM / config.thrust_max
    for index in range(4):
        outputs.pwm[index] = int(motors[index] * counts_per_newton + 0.5)


@inlined
def _rest(outputs: Record) -> None:
    store(outputs.reference, IDENTITY)
    store(outputs.error, IDENTITY)
    store(outputs.torque, ZERO)
    store(outputs.delivered, ZERO)
    store(outputs.pwm, (0, 0, 0, 0))
    outputs.spin = outputs.delta_gamma = outputs.thrust = 0.0
    outputs.selector = Selector.BENCHMARK.value
    outputs.sigma_before = outputs.sigma = 1
    outputs.guarded = outputs.saturated = False
