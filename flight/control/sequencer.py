"""The phases of a flight, and the three-stage yaw reference."""

from flight.control.algebra import (
    ZERO,
    Quaternion,
    aligned,
    clamp,
    conjugate,
    heading_of,
    multiply,
    normalised,
    quaternion,
    rotation,
    scale,
    small_rotation,
    store,
    vector,
)
from flight.control.compiled import inlined
from flight.control.descent import FIRST_WEIGHT, is_down
from flight.control.dispatch import lead_in
from flight.control.failsafe import (
    descent_fault,
    fatal_fault,
    flight_fault,
    has_estimate,
    has_pose,
    has_position,
    is_unlifted,
)
from flight.control.inertial import believed_attitude, believed_motion, launch, retract
from flight.control.layout import Record
from flight.control.names import PERIOD, STAGE3_SAMPLES, Fault, Mode, Phase, Selector, Trust
from flight.control.takeoff import VERDICT_TICK, begin_test
from flight.control.watch import begin_watch, doubt_poses
from flight.params.controller import GRAVITY

SPIN_GRACE = 3.0  # s that the vehicle may reach ψ0 after its reference
CLIMB_LEAD = 0.3  # s for which a climb is let run on before a descent
DESCENT_LEAD = 0.15  # s that the vehicle is given to get under way, so that it need not overspeed to catch up


@inlined
def advance_phase(config: Record, state: Record, inputs: Record, estimate: Quaternion) -> None:
    state.phase_ticks += 1
    q = believed_attitude(state, estimate)
    fatal = fatal_fault(inputs)
    fault = fatal if fatal != Fault.NONE else descent_fault(config, state, inputs, q)
    if state.phase == Phase.IDLE:
        _await_takeoff(config, state, inputs, q, fault)
        return
    position, velocity = believed_motion(state, inputs)
    if state.reckons and fatal == Fault.NONE:
        doubt = doubt_poses(state, inputs) if state.trust != Trust.BLIND else Fault.NONE.value
        unfit = flight_fault(state, position, velocity, q)
        fatal = unfit if is_unlifted(state) else fatal
        # Shaking spoils the reckoning, so it comes before any doubt that rests on that.
        fault = fault if fault != Fault.NONE else unfit if unfit != Fault.NONE else doubt
        _weigh_trust(config, state, inputs, fault, doubt)
    if fatal != Fault.NONE:
        state.fault = fatal if state.fault == Fault.NONE else state.fault
        _enter(state, Phase.IDLE.value)
    elif fault != Fault.NONE and state.phase != Phase.FAILSAFE:
        state.fault = fault
        _begin_descent(config, state, inputs, Phase.FAILSAFE.value)
    elif state.phase >= Phase.LANDING:
        if is_down(config, state, inputs, velocity):
            _enter(state, Phase.IDLE.value)
    elif inputs.mode != Mode.FLY:
        _begin_descent(config, state, inputs, Phase.LANDING.value)
    elif state.trust == Trust.TRUSTED:
        _advance_maneuver(config, state, inputs, q)


@inlined
def _weigh_trust(config: Record, state: Record, inputs: Record, fault: int, doubt: int) -> None:
    """Poses are flown on from the end of a test that they pass, until they are first doubted or missed."""
    if state.trust == Trust.TESTING:
        lost = fault != Fault.NONE or inputs.mode != Mode.FLY
        if not lost and state.phase_ticks >= VERDICT_TICK:
            state.trust = Trust.TRUSTED.value
    else:
        usable = has_pose(config, inputs) and has_estimate(inputs) and inputs.mode != Mode.LAND_BLIND
        lost = state.trust == Trust.TRUSTED and (doubt != Fault.NONE or not usable)
    if doubt != Fault.NONE:
        retract(state)
    if lost:
        state.trust = Trust.BLIND.value
        store(state.setpoint, vector(state.own_position))


@inlined
def steer_heading(state: Record, q: Quaternion) -> float:
    """Moves the reference heading on by one tick, and gives its rate."""
    if state.phase == Phase.STAGE2:
        turn = small_rotation((0.0, 0.0, state.omega0 * PERIOD))
        store(state.heading, normalised(multiply(quaternion(state.heading), turn)))
        return state.omega0
    if state.phase == Phase.HOVER:
        _rebase(state, quaternion(state.heading), q)
    elif state.phase >= Phase.LANDING:
        # With no heading error, only the rate term acts: the spin stops, and nothing is unwound.
        _rebase(state, heading_of(q), q)
    return 0.0


@inlined
def selector_in_force(state: Record) -> int:
    """Outside a maneuver the shorter way is always taken."""
    if not Phase.STAGE1 <= state.phase <= Phase.STAGE3:
        return Selector.BENCHMARK.value
    return state.selector if state.phase == Phase.STAGE3 else lead_in(state.selector)


@inlined
def _enter(state: Record, phase: int) -> None:
    state.phase = phase
    state.phase_ticks = state.contact_ticks = 0


@inlined
def _rebase(state: Record, heading: Quaternion, q: Quaternion) -> None:
    """After a whole turn, q_d and σ change sign together: σ·n_e, and so the torque, stays as it was."""
    store(state.heading, aligned(heading, q))
    state.sigma = 1


@inlined
def _await_takeoff(config: Record, state: Record, inputs: Record, q: Quaternion, fault: int) -> None:
    if not inputs.order_age <= config.host_timeout:
        state.ready = False
    elif inputs.mode == Mode.GROUND:
        state.ready = True
    elif inputs.mode == Mode.FLY and state.ready and fault == Fault.NONE:
        state.ready = False
        state.fault = Fault.NONE.value
        state.maneuver = 0
        state.floor = inputs.estimated_position[2]
        store(state.setpoint, vector(inputs.estimated_position))
        store(state.integral, ZERO)
        store(state.lagged_torque, (0.0, 0.0))
        store(state.imbalance, (0.0, 0.0))
        store(state.effort, (0.0, 0.0))
        state.shake = state.jitter = 0.0
        _rebase(state, heading_of(q), q)
        _enter(state, Phase.HOVER.value)
        if config.watchful:
            launch(state, vector(inputs.estimated_position), heading_of(q))
            state.weight = FIRST_WEIGHT * config.mass * GRAVITY
            begin_test(state)
            begin_watch(state, vector(inputs.estimated_position), q)
            state.reckons, state.trust = True, Trust.TESTING.value


@inlined
def _advance_maneuver(config: Record, state: Record, inputs: Record, q: Quaternion) -> None:
    if state.phase == Phase.HOVER:
        if inputs.ordered_maneuver != 0 and inputs.ordered_maneuver != state.maneuver:
            _begin_maneuver(state, inputs)
    elif state.phase == Phase.STAGE1:
        if state.phase_ticks >= config.hover_ticks:
            _begin_spin(state, q)
    elif state.phase == Phase.STAGE2:
        beyond = multiply(conjugate(quaternion(state.stop_heading)), q)
        if beyond[0] > 0.0 and beyond[3] * state.omega0 >= 0.0:
            store(state.heading, quaternion(state.start_heading))
            _enter(state, Phase.STAGE3.value)
    elif state.samples >= STAGE3_SAMPLES:
        _enter(state, Phase.HOVER.value)


@inlined
def _begin_maneuver(state: Record, inputs: Record) -> None:
    state.maneuver = inputs.ordered_maneuver
    state.selector = inputs.ordered_selector
    state.omega0 = inputs.omega0
    state.spin_time = abs(inputs.psi0) / max(abs(state.omega0), 0.1) + SPIN_GRACE
    # Relative to the starting heading until Stage 2 fixes that.
    store(state.stop_heading, rotation(scale(inputs.psi0, (0.0, 0.0, 1.0))))
    state.gamma_exp = state.gamma_delivered = 0.0
    state.samples = 0
    state.switches = 0
    _enter(state, Phase.STAGE1.value)


@inlined
def _begin_spin(state: Record, q: Quaternion) -> None:
    _rebase(state, quaternion(state.heading), q)
    store(state.start_heading, quaternion(state.heading))
    store(state.stop_heading, multiply(quaternion(state.heading), quaternion(state.stop_heading)))
    _enter(state, Phase.STAGE2.value)


@inlined
def _begin_descent(config: Record, state: Record, inputs: Record, phase: int) -> None:
    """From where the vehicle is. Without a reckoning, a wild estimate may not shorten the descent."""
    _enter(state, phase)
    (x, y, z), velocity = believed_motion(state, inputs)
    if state.reckons:
        lead = DESCENT_LEAD * config.descent_speed + CLIMB_LEAD * max(velocity[2], 0.0)
        store(state.setpoint, (x, y, z + lead))
    elif has_position(inputs):
        store(state.setpoint, (x, y, clamp(z, state.setpoint[2], state.setpoint[2] + 2.0)))
    state.lift = 0.0
