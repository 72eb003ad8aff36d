"""The 500 Hz step: what the vehicle runs, the simulator flies and the mirror recomputes."""

from flight.control.compiled import compiled, inlined
from flight.control.flying.allocation import Motors, allocate, cancel_lag, motor_torque
from flight.control.flying.attitude import track_attitude
from flight.control.flying.descent import limit_thrust
from flight.control.flying.excitation import excite
from flight.control.flying.maneuver import score_step, selector_in_force, steer_heading
from flight.control.flying.phases import advance_phase, stop_motors
from flight.control.flying.position import hold_position
from flight.control.flying.trim import learn_trim, trim_torque
from flight.control.geometry import IDENTITY, ZERO, Quaternion, Vector, conjugate, is_finite
from flight.control.layout import Input, Output
from flight.control.method.dispatch import call_law, choose
from flight.control.method.law import Tracking, tracking
from flight.control.names import Fault, Phase, Selector
from flight.control.safety.forces import (
    check_accelerometer,
    follow_thrust,
    measure_impact,
    measure_standing_bias,
    specific_force,
)
from flight.control.safety.inertial import (
    believed_attitude,
    believed_motion,
    measure_rest,
    propagate_attitude,
    propagate_motion,
)
from flight.control.safety.oscillation import calmed, measure_oscillation
from flight.control.safety.takeoff import is_spinning_up
from flight.control.safety.takeover import fly_file, limit_fault, reset_takeover
from flight.control.state import State
from flight.control.status import in_maneuver, is_tracking
from flight.control.tables import Config, Setup
from flight.control.trajectory import Trajectory
from flight.translator.structs import clear

FULL_PWM = 65535


@compiled
def step(setup: Setup, state: State, inputs: Input, outputs: Output, trajectory: Trajectory) -> None:
    """Updates the state, and fills every field of the outputs."""
    status = state.status
    omega = inputs.gyro if is_finite(inputs.gyro) else ZERO
    estimate = track_attitude(state.attitude, inputs.estimate, omega)
    integrate_imu(setup.base, state, inputs, omega)
    advance_phase(setup.base, trajectory, state, inputs, estimate)
    if status.phase != Phase.IDLE:
        config = setup.maneuver if in_maneuver(status.phase) else setup.base
        q = believed_attitude(state.inertial, status, estimate)
        outputs.spin, outputs.spin_acceleration = steer_heading(state.maneuver, trajectory, status, q)
        _fly(config, state, inputs, q, omega, outputs)
    if status.phase == Phase.IDLE:
        _rest(outputs)
    outputs.attitude = believed_attitude(state.inertial, status, estimate)
    outputs.position, _ = believed_motion(state.inertial, status, inputs)
    outputs.rate, outputs.thinning = omega, max(inputs.record_every, 1)
    _report(state, outputs)
    status.tick += 1


@inlined
def integrate_imu(config: Config, state: State, inputs: Input, omega: Vector) -> None:
    status, inertial, forces = state.status, state.inertial, state.forces
    if is_finite(inputs.accel):
        measure_impact(forces, inputs.accel)
        if status.phase == Phase.IDLE:
            measure_rest(inertial, status, omega, inputs.accel)
    if status.phase != Phase.IDLE:
        check_accelerometer(forces, inertial, inputs.accel)
        propagate_attitude(inertial, omega)
        if is_spinning_up(status):
            measure_standing_bias(forces, inertial, inputs.accel)
        else:
            propagate_motion(inertial, specific_force(config, forces, inertial, status, inputs.accel))


@inlined
def _fly(config: Config, state: State, inputs: Input, q: Quaternion, omega: Vector, outputs: Output) -> None:
    status, maneuver = state.status, state.maneuver
    thrust, q_d = hold_position(
        config,
        state.position,
        status,
        state.inertial,
        state.monitor,
        state.takeoff,
        inputs,
        q,
        maneuver.heading,
    )
    thrust, q_d = excite(status, inputs, limit_thrust(state.touchdown, thrust), q_d)
    outputs.reference = q_d

    q_e = conjugate(q) * q_d  # (3)
    now = tracking(q_e, omega, outputs.spin, outputs.spin_acceleration, status.phase == Phase.STAGE3)
    outputs.error, outputs.sigma_before = now.q_e, maneuver.sigma
    outputs.selector, allowance = _try_file(config, state, inputs, q, now, outputs), 0.0
    if outputs.selector != Selector.FILE:
        outputs.sigma, outputs.delta_gamma, outputs.guarded = choose(
            config, outputs.selector, maneuver.sigma, now
        )
        outputs.torque, allowance = call_law(config, outputs.selector, outputs.sigma, now)

    if _actuate(config, state, thrust, outputs.torque, allowance, outputs):
        score_step(config, maneuver, status, now.q_e, outputs.torque, outputs)
    else:
        stop_motors(status, Fault.NOT_FINITE)


@inlined
def _try_file(
    config: Config, state: State, inputs: Input, q: Quaternion, now: Tracking, outputs: Output
) -> Selector:
    """Flies a controller file, if one is in force. Gives the controller whose torque this step uses."""
    status, takeover = state.status, state.takeover
    selector = selector_in_force(state.maneuver, status)
    if selector != Selector.FILE or not is_tracking(status.phase):
        reset_takeover(takeover, outputs)
        return Selector.BENCHMARK if selector == Selector.FILE else selector
    position, velocity = believed_motion(state.inertial, status, inputs)
    offset, effort = position - state.position.setpoint, state.oscillation.level
    takeover.fault = limit_fault(config, q, now.omega, offset, velocity, effort)
    fly_file(config, takeover, now, outputs)
    if takeover.fault == Fault.NONE:
        return Selector.FILE
    clear(state.lead)  # or the file's last torques would act for a while longer
    return Selector.BENCHMARK


@inlined
def _actuate(
    config: Config, state: State, thrust: float, torque: Vector, allowance: float, outputs: Output
) -> bool:
    """From the law to the motors. Says whether every number was finite."""
    status = state.status
    asked = calmed(status, torque)
    # While the vehicle tracks, the torque is the maneuver's. On the floor, it is the floor's.
    if not is_tracking(status.phase) and state.touchdown.contact_ticks == 0:
        learn_trim(config, state.trim, asked)
    led = cancel_lag(config, state.lead, asked)
    measure_oscillation(config, state.oscillation, status, led)
    trim = trim_torque(state.trim, thrust)
    motors, outputs.saturated = allocate(config, thrust, led + trim, allowance)
    # The last barrier: whatever went wrong above, no such number reaches a motor.
    if not (is_finite(led) and is_finite(Vector(thrust, motors[0] + motors[2], motors[1] + motors[3]))):
        return False
    _drive(config, motors, trim, outputs)
    follow_thrust(state.forces, outputs.thrust)
    return True


@inlined
def _drive(config: Config, motors: Motors, trim: Vector, outputs: Output) -> None:
    outputs.thrust = motors[0] + motors[1] + motors[2] + motors[3]
    outputs.delivered = motor_torque(config.lever, config.yaw_lever, motors) - trim
    counts_per_newton = FULL_PWM / config.thrust_max
    for index in range(4):
        outputs.pwm[index] = int(motors[index] * counts_per_newton + 0.5)


@inlined
def _report(state: State, outputs: Output) -> None:
    status, maneuver, takeoff, oscillation = state.status, state.maneuver, state.takeoff, state.oscillation
    outputs.tick, outputs.phase = status.tick, status.phase
    outputs.fault, outputs.trust = status.fault, status.trust
    outputs.maneuver, outputs.switches, outputs.samples = maneuver.number, maneuver.switches, maneuver.samples
    outputs.gamma_exp, outputs.gamma_delivered = maneuver.gamma_exp, maneuver.gamma_delivered
    outputs.squared_error, outputs.max_error = maneuver.squared_error, maneuver.max_error
    outputs.imbalance = state.trim.forward, state.trim.left
    outputs.shake, outputs.roughness = oscillation.level, oscillation.jitter / (oscillation.level + 1e-9)
    outputs.blow, outputs.pose_delay = state.forces.hardest_impact, state.monitor.innovations.delay.seconds
    outputs.pose_rise, outputs.pose_tilt = takeoff.rise, takeoff.tilt
    outputs.pose_follows = takeoff.follows.x, takeoff.follows.y
    monitor = state.monitor
    outputs.residual_position, outputs.residual_velocity = monitor.position.value, monitor.velocity.value
    outputs.residual_tilt, outputs.residual_heading = monitor.tilt.value, monitor.heading.value
    outputs.residual_acceleration, outputs.residual_drift = monitor.acceleration.value, monitor.drift.value
    outputs.residual_force, outputs.residual_side_force = monitor.force.value, monitor.side_force.value


@inlined
def _rest(outputs: Output) -> None:
    clear(outputs)
    outputs.reference = outputs.error = IDENTITY
    outputs.selector = Selector.BENCHMARK
    outputs.sigma_before = outputs.sigma = 1
