"""The phases of a flight: when it takes off, when it comes down, and whether it trusts the poses."""

from flight.control.compiled import apart, inlined
from flight.control.flying.descent import begin_descent, is_down, reset_touchdown
from flight.control.flying.maneuver import is_overdue, next_stage, reset_maneuver
from flight.control.flying.position import aim_down, reset_position
from flight.control.geometry import Quaternion, heading_of
from flight.control.layout import Input
from flight.control.names import Fault, Mode, Phase, Trust
from flight.control.safety.faults import (
    fatal_fault,
    flight_fault,
    graver,
    has_estimate,
    has_pose,
    input_fault,
    is_unlifted,
)
from flight.control.safety.inertial import (
    believed_attitude,
    believed_motion,
    reset_inertial,
    undo_corrections,
)
from flight.control.safety.monitor import pose_fault, reset_monitor
from flight.control.safety.takeoff import VERDICT_TICK, reset_test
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
    position, velocity = believed_motion(inertial, status, inputs)
    if status.has_inertial and fatal == Fault.NONE:
        rejection = pose_fault(state.monitor, state.takeoff, inertial, status, inputs)
        is_due, setpoint = state.maneuver.number != 0, state.position.setpoint
        unfit = flight_fault(
            state.oscillation, inertial, status, is_due, setpoint.z, position.z, velocity.z, q
        )
        fatal = unfit if is_unlifted(inertial, status) else fatal
        fault = graver(fault, graver(unfit, rejection))
        _weigh_trust(config, state, inputs, fault, rejection)
    if fatal != Fault.NONE:
        stop_motors(status, fatal)
    elif fault != Fault.NONE and status.phase != Phase.FAILSAFE:
        status.fault = fault
        _come_down(config, state, inputs, Phase.FAILSAFE)
    elif is_descending(status.phase):
        if is_down(config, state.touchdown, status, inputs, state.position.setpoint.z, velocity.z):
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
    status.has_inertial, status.trust = False, Trust.TRUSTED
    if status.fault == Fault.NONE:
        status.fault = fault


@inlined
def _weigh_trust(config: Config, state: State, inputs: Input, fault: Fault, rejection: Fault) -> None:
    """Poses are flown on from the end of a test that they pass, until they are first rejected or missed."""
    status = state.status
    if status.trust == Trust.TESTING:
        lost = fault != Fault.NONE or inputs.mode != Mode.FLY
        if not lost and status.phase_ticks >= VERDICT_TICK:
            status.trust = Trust.TRUSTED
    else:
        usable = has_pose(config, inputs) and has_estimate(inputs) and inputs.mode != Mode.LAND_BLIND
        lost = status.trust == Trust.TRUSTED and (rejection != Fault.NONE or not usable)
    if rejection != Fault.NONE:
        undo_corrections(state.inertial)
    if lost:
        status.trust, state.position.setpoint = Trust.BLIND, state.inertial.position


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
        status.has_inertial, status.trust = True, Trust.TESTING
        _enter(status, Phase.HOVER)
        reset_maneuver(state.maneuver, q)
        reset_position(state.position, position)
        reset_touchdown(config, state.touchdown)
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
    begin_descent(state.touchdown)
