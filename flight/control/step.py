"""The 500 Hz step: what the vehicle runs, the simulator flies and the mirror recomputes."""

from flight.control.algebra import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    add,
    conjugate,
    is_finite,
    multiply,
    quaternion,
    store,
    subtract,
    vector,
)
from flight.control.allocation import Motors, allocate, lead, motor_torque
from flight.control.attitude import track_attitude
from flight.control.compiled import compiled, inlined
from flight.control.descent import THRUST_TIME, weigh
from flight.control.dispatch import call_law, choose
from flight.control.excite import excite
from flight.control.inertial import (
    believed_attitude,
    believed_motion,
    feel_blows,
    has_accelerometer,
    reckon,
    stand,
)
from flight.control.law import running_cost
from flight.control.layout import Record
from flight.control.names import PERIOD, Fault, Phase, Selector, Trust
from flight.control.position import hold_position
from flight.control.sequencer import advance_phase, selector_in_force, steer_heading
from flight.control.trim import calmed, learn_trim, measure_shake, trim_torque

FULL_PWM = 65535


@compiled
def step(config: Record, state: Record, inputs: Record, outputs: Record) -> None:
    """Reads an INPUT, updates the STATE and fills every field of an OUTPUT."""
    omega = vector(inputs.gyro) if is_finite(vector(inputs.gyro)) else ZERO
    estimate = track_attitude(state, quaternion(inputs.estimate), omega)
    _feel(config, state, inputs, omega)
    advance_phase(config, state, inputs, estimate)
    if state.phase != Phase.IDLE:
        _fly(config, state, inputs, believed_attitude(state, estimate), omega, outputs)
    if state.phase == Phase.IDLE:
        state.reckons, state.trust = False, Trust.TRUSTED.value
        _rest(outputs)
    store(outputs.attitude, believed_attitude(state, estimate))
    store(outputs.rate, omega)
    store(outputs.position, believed_motion(state, inputs)[0])
    _report_watch(state, outputs)
    outputs.tick, outputs.phase, outputs.fault = state.tick, state.phase, state.fault
    outputs.maneuver, outputs.switches = state.maneuver, state.switches
    outputs.gamma_exp, outputs.samples = state.gamma_exp, state.samples
    outputs.gamma_delivered = state.gamma_delivered
    state.tick += 1


@inlined
def _feel(config: Record, state: Record, inputs: Record, omega: Vector) -> None:
    if not has_accelerometer(inputs):
        state.reckons, state.trust = False, Trust.TRUSTED.value
        return
    force = vector(inputs.accel)
    feel_blows(state, force)
    if state.reckons:
        reckon(config, state, omega, force)
        weigh(state, inputs)
    elif state.phase == Phase.IDLE:
        stand(state, omega, force)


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
    asked = calmed(state, torque)
    learn_trim(config, state, asked)
    led = (lead(config, state, 0, asked[0]), lead(config, state, 1, asked[1]), asked[2])
    measure_shake(config, state, led)
    trim = trim_torque(state, thrust)
    motors, saturated = allocate(config, thrust, add(led, trim), loan)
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
    _drive(config, motors, trim, outputs)
    state.thrust += (outputs.thrust - state.thrust) * (PERIOD / THRUST_TIME)

    if sigma != state.sigma and Phase.STAGE2 <= state.phase <= Phase.STAGE3:
        state.switches += 1
    if state.phase == Phase.STAGE3:
        state.gamma_exp += running_cost(config, q_e, torque) * PERIOD  # (12)
        state.gamma_delivered += running_cost(config, q_e, vector(outputs.delivered)) * PERIOD
        state.samples += 1
    state.sigma = sigma


@inlined
def _drive(config: Record, motors: Motors, trim: Vector, outputs: Record) -> None:
    outputs.thrust = motors[0] + motors[1] + motors[2] + motors[3]
    store(outputs.delivered, subtract(motor_torque(config.lever, config.yaw_lever, motors), trim))
    counts_per_newton = FULL_PWM / config.thrust_max
    for index in range(4):
        outputs.pwm[index] = int(motors[index] * counts_per_newton + 0.5)


@inlined
def _report_watch(state: Record, outputs: Record) -> None:
    store(outputs.imbalance, (state.imbalance[0], state.imbalance[1]))
    store(outputs.pose_follows, (state.pose_follows[0], state.pose_follows[1]))
    outputs.trust, outputs.shake, outputs.blow = state.trust, state.shake, state.hardest_blow
    outputs.roughness = state.jitter / (state.shake + 1e-9)
    outputs.pose_delay, outputs.pose_rise, outputs.pose_tilt = (
        state.pose_delay,
        state.pose_rise,
        state.pose_tilt,
    )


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
