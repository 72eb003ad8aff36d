"""The phases of a flight: when it takes off, when it comes down, and whether it trusts the poses."""

from flight.control.compiled import apart, inlined
from flight.control.flying.descent import is_down
from flight.control.flying.maneuver import is_overdue, next_stage, reset_maneuver
from flight.control.flying.position import aim_down, reset_position
from flight.control.geometry import Quaternion, heading_of
from flight.control.layout import Input
from flight.control.names import Fault, Mode, Phase, Trust
from flight.control.safety.faults import (
    TRUST_AFTER,
    attitude_fault,
    fatal_fault,
    graver,
    has_pose,
    input_fault,
    is_near_floor,
    is_pulled,
    is_sinking,
    lesser,
)
from flight.control.safety.forces import reset_forces
from flight.control.safety.inertial import believed_attitude, reset_inertial, undo_corrections
from flight.control.safety.monitor import check_sources, reset_monitor
from flight.control.safety.takeoff import VERDICT_TICK, is_spinning_up, reset_test
from flight.control.state import State
from flight.control.status import Status, is_descending
from flight.control.tables import Config
from flight.control.trajectory import Trajectory
from flight.translator.structs import clear


@apart
def advance_phase(
    config: Config, trajectory: Trajectory, state: State, inputs: Input, estimate: Quaternion
) -> None:
    status, inertial = state.status, state.inertial
    status.phase_ticks += 1
    q = believed_attitude(inertial, status, estimate)
    fatal = fatal_fault(inputs)
    fault = graver(fatal, input_fault(config, inputs, q))
    if status.phase == Phase.IDLE:
        _await_takeoff(config, state, inputs, q, fault)
        return
    fault = graver(fault, state.takeover.fault)
    if is_overdue(state.maneuver, status):
        fault = graver(fault, Fault.CONTROLLER_TIMEOUT if state.takeover.steps > 0 else Fault.SPIN_TIMEOUT)
    if fatal == Fault.NONE:
        suspect = check_sources(state.monitor, state.takeoff, inertial, state.forces, status, inputs)
        unfit = _vehicle_fault(state, inputs, q)
        trust = TRUST_AFTER[fault]
        if unfit != Fault.NONE or suspect != Fault.NONE:
            trust = lesser(trust, lesser(TRUST_AFTER[unfit], TRUST_AFTER[suspect]))
            fault = graver(fault, graver(unfit, suspect))
        if is_spinning_up(status):
            fatal = fault
        elif is_near_floor(inertial, status):
            fatal = unfit
        _weigh_trust(config, state, inputs, fault, trust)
    if fatal != Fault.NONE:
        stop_motors(status, fatal)
    elif fault != Fault.NONE and status.phase != Phase.FAILSAFE:
        status.fault = fault
        _come_down(config, state, inputs, Phase.FAILSAFE)
    elif is_descending(status.phase):
        if is_down(config, state.touchdown, status, inertial, state.forces, state.position.setpoint.z):
            stop_motors(status, Fault.NONE)
    elif inputs.mode != Mode.FLY:
        _come_down(config, state, inputs, Phase.LANDING)
    elif status.trust == Trust.TRUSTED:
        stage = next_stage(config, trajectory, state.maneuver, status, inputs, q)
        if stage != status.phase:
            _enter(status, stage)


@inlined
def stop_motors(status: Status, fault: Fault) -> None:
    """The first fault of a flight is the one that is kept."""
    _enter(status, Phase.IDLE)
    status.trust = Trust.TRUSTED
    if status.fault == Fault.NONE:
        status.fault = fault


@inlined
def _vehicle_fault(state: State, inputs: Input, q: Quaternion) -> Fault:
    status, inertial = state.status, state.inertial
    if state.forces.accelerometer_failed:
        return Fault.ACCELEROMETER_STUCK
    if is_descending(status.phase):  # where the floor shakes it too
        return Fault.NONE
    fault = attitude_fault(state.oscillation, inertial, status, q)
    if is_sinking(inertial, status, inputs, state.position.setpoint.z, state.maneuver.number != 0):
        fault = graver(fault, Fault.SINKING)
    if (fault == Fault.SHAKING or fault == Fault.SINKING) and is_pulled(state.forces, inertial, status):
        return Fault.OUTSIDE_FORCE
    return fault


@inlined
def _weigh_trust(config: Config, state: State, inputs: Input, fault: Fault, trust: Trust) -> None:
    """Trust in the poses rises once, at the end of a test that they pass. After that it only falls.

    `trust` is the most that the faults of this step leave.
    """
    status = state.status
    if trust == Trust.BLIND:
        undo_corrections(state.inertial)
    if not has_pose(config, inputs) or inputs.mode == Mode.LAND_BLIND:
        trust = Trust.BLIND
        clear(state.inertial.recent)  # the corrections were sound, and are now final
    if status.trust != Trust.TESTING:
        trust = lesser(trust, status.trust)
    elif fault != Fault.NONE or inputs.mode != Mode.FLY:
        trust = lesser(trust, Trust.HEIGHT_ONLY if state.takeoff.has_risen else Trust.BLIND)
    elif status.phase_ticks < VERDICT_TICK:
        trust = Trust.TESTING
    if trust != status.trust:
        status.trust = trust
        if is_descending(status.phase):
            aim_down(config, state.position, status, state.inertial, inputs)


@inlined
def _enter(status: Status, phase: Phase) -> None:
    status.phase, status.phase_ticks = phase, 0


@inlined
def _await_takeoff(config: Config, state: State, inputs: Input, q: Quaternion, fault: Fault) -> None:
    status = state.status
    if config.mass == 0.0 or not inputs.order_age <= config.host_timeout:
        status.ready = False
    elif inputs.mode == Mode.GROUND:
        status.ready = True
    elif inputs.mode == Mode.FLY and status.ready and fault == Fault.NONE:
        position = inputs.estimated_position
        status.ready, status.fault, status.floor = False, Fault.NONE, position.z
        status.trust = Trust.TESTING
        _enter(status, Phase.HOVER)
        reset_maneuver(state.maneuver, q)
        reset_position(state.position, position)
        reset_forces(config, state.forces)
        clear(state.touchdown)
        clear(state.lead)
        clear(state.trim)
        clear(state.oscillation)
        reset_inertial(state.inertial, position, heading_of(q))
        reset_monitor(state.monitor, state.inertial, q)
        reset_test(state.takeoff)


@inlined
def _come_down(config: Config, state: State, inputs: Input, phase: Phase) -> None:
    _enter(state.status, phase)
    aim_down(config, state.position, state.status, state.inertial, inputs)
