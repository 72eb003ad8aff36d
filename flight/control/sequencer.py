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
from flight.control.dispatch import lead_in
from flight.control.failsafe import descent_fault, fatal_fault, has_pose, has_position
from flight.control.layout import Record
from flight.control.names import PERIOD, STAGE3_SAMPLES, Fault, Mode, Phase, Selector

SPIN_GRACE = 3.0  # s that the vehicle may reach ψ0 after its reference
TOUCHDOWN = 0.03  # m above the take-off point, where the motors stop
OVERRUN = 0.5  # m below it, where the setpoint ends a descent whose touchdown was not seen


@inlined
def advance_phase(config: Record, state: Record, inputs: Record, q: Quaternion) -> None:
    state.phase_ticks += 1
    fatal = fatal_fault(inputs)
    fault = fatal if fatal != Fault.NONE else descent_fault(config, state, inputs, q)
    if state.phase == Phase.IDLE:
        _await_takeoff(config, state, inputs, q, fault)
    elif fatal != Fault.NONE:
        state.fault = fatal if state.fault == Fault.NONE else state.fault
        _enter(state, Phase.IDLE.value)
    elif fault != Fault.NONE and state.phase != Phase.FAILSAFE:
        state.fault = fault
        _begin_descent(state, inputs, Phase.FAILSAFE.value)
    elif state.phase >= Phase.LANDING:
        if _is_down(config, state, inputs):
            _enter(state, Phase.IDLE.value)
    elif inputs.mode != Mode.FLY:
        _begin_descent(state, inputs, Phase.LANDING.value)
    else:
        _advance_maneuver(config, state, inputs, q)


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
    state.phase_ticks = 0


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
        _rebase(state, heading_of(q), q)
        _enter(state, Phase.HOVER.value)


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
def _begin_descent(state: Record, inputs: Record, phase: int) -> None:
    """From where the vehicle is. A wild estimate may neither shorten the descent nor make it endless."""
    if has_position(inputs):
        x, y, z = vector(inputs.estimated_position)
        store(state.setpoint, (x, y, clamp(z, state.setpoint[2], state.setpoint[2] + 2.0)))
    _enter(state, phase)


@inlined
def _is_down(config: Record, state: Record, inputs: Record) -> bool:
    if state.setpoint[2] < state.floor - OVERRUN:
        return True
    # A failsafe may have been caused by the estimate itself, so there the setpoint must agree.
    expected = state.phase == Phase.LANDING or state.setpoint[2] < state.floor + TOUCHDOWN
    return expected and has_pose(config, inputs) and inputs.estimated_position[2] < state.floor + TOUCHDOWN
