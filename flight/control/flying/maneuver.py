"""The yaw reference: the stages of a maneuver, the heading outside them, and the costs.

Stage 1 is a hover, and Stage 3 is what is recorded. The paper's pair spins in Stage 2 and then steps back.
A trajectory has no Stage 2: all of it is flown as Stage 3.
"""

from flight.control.compiled import inlined
from flight.control.flying.generator import motion_at, next_knot, turn_of
from flight.control.geometry import (
    Quaternion,
    Vector,
    aligned,
    conjugate,
    heading_of,
    normalised,
    overlap,
    rotation,
    small_rotation,
    vertical,
)
from flight.control.layout import Input, Output
from flight.control.method.dispatch import lead_in
from flight.control.method.law import running_cost
from flight.control.method.mps_fast import yaw_error
from flight.control.names import PERIOD, STAGE3_SAMPLES, Phase, Selector
from flight.control.status import Status, in_maneuver, is_descending, is_tracking
from flight.control.tables import Config
from flight.control.trajectory import Trajectory
from flight.translator.structs import Int8, Struct, Uint8, Uint16

SPIN_GRACE = 3.0  # s that the vehicle may reach ψ0 after its reference


class Maneuver(Struct):
    heading: Quaternion  # the reference's turn about the vertical, with its sign
    start_heading: Quaternion  # at the end of Stage 1
    stop_heading: Quaternion  # ψ0 further on
    omega0: float
    spin_time: float  # s that Stage 2 may last
    gamma_exp: float
    gamma_delivered: float
    squared_error: float
    max_error: float
    samples: Uint16
    duration: Uint16  # steps of Stage 3
    knot: Uint16  # of the trajectory: where its present cubic begins
    last_jump: Uint16  # a step of Stage 3
    switches: Uint16
    number: Uint8  # of the last one begun in this flight
    selector: Selector
    sigma: Int8
    has_trajectory: bool


@inlined
def reset_maneuver(own: Maneuver, q: Quaternion) -> None:
    """At take-off. The figures of the last maneuver stay until the next begins."""
    own.number = 0
    _rebase(own, heading_of(q), q)


@inlined
def next_stage(
    config: Config, trajectory: Trajectory, own: Maneuver, status: Status, inputs: Input, q: Quaternion
) -> Phase:
    """The phase for this tick, of a vehicle that hovers or is in a maneuver."""
    if status.phase == Phase.HOVER:
        is_on_board = inputs.trajectory == 0 or inputs.trajectory == trajectory.checksum
        if inputs.ordered_maneuver != 0 and inputs.ordered_maneuver != own.number and is_on_board:
            _begin(own, trajectory, inputs)
            return Phase.STAGE1
    elif status.phase == Phase.STAGE1:
        if status.phase_ticks >= config.hover_ticks:
            _rebase(own, own.heading, q)
            own.start_heading, own.stop_heading = own.heading, own.heading * own.stop_heading
            return Phase.STAGE3 if own.has_trajectory else Phase.STAGE2
    elif status.phase == Phase.STAGE2:
        beyond = conjugate(own.stop_heading) * q
        if beyond.w > 0.0 and beyond.z * own.omega0 >= 0.0:
            own.heading = own.start_heading
            return Phase.STAGE3
    elif own.samples >= own.duration:
        return Phase.HOVER
    return status.phase


@inlined
def is_overdue(own: Maneuver, status: Status) -> bool:
    return status.phase == Phase.STAGE2 and status.phase_ticks * PERIOD > own.spin_time


@inlined
def steer_heading(
    own: Maneuver, trajectory: Trajectory, status: Status, q: Quaternion
) -> tuple[float, float]:
    """Moves the reference heading on by one tick, and gives its rate and its acceleration."""
    if status.phase == Phase.STAGE2:
        own.heading = normalised(own.heading * small_rotation(vertical(own.omega0 * PERIOD)))
        return own.omega0, 0.0
    if status.phase == Phase.STAGE3 and own.has_trajectory:
        return _follow(own, trajectory, q)
    if status.phase == Phase.HOVER:
        _rebase(own, own.heading, q)
    elif is_descending(status.phase):
        # With no heading error, only the rate term acts: the spin stops, and nothing is unwound.
        _rebase(own, heading_of(q), q)
    return 0.0, 0.0


@inlined
def selector_in_force(own: Maneuver, status: Status) -> Selector:
    """Outside a maneuver the shorter way is always taken."""
    if not in_maneuver(status.phase):
        return Selector.BENCHMARK
    return own.selector if status.phase == Phase.STAGE3 else lead_in(own.selector)


@inlined
def score_step(
    config: Config, own: Maneuver, status: Status, q_e: Quaternion, torque: Vector, outputs: Output
) -> None:
    if outputs.sigma != own.sigma and is_tracking(status.phase):
        own.switches += 1
    if status.phase == Phase.STAGE3:
        own.gamma_exp += running_cost(config, q_e, torque) * PERIOD  # (12)
        own.gamma_delivered += running_cost(config, q_e, outputs.delivered) * PERIOD
        twist = heading_of(q_e)
        error = abs(yaw_error(abs(twist.w), twist.z))
        own.squared_error += error * error * PERIOD
        own.max_error = max(own.max_error, error)
        own.samples += 1
    own.sigma = outputs.sigma


@inlined
def _follow(own: Maneuver, trajectory: Trajectory, q: Quaternion) -> tuple[float, float]:
    """At its start and at each jump, q_d takes the sign of the shorter way and σ is +1.

    That also makes the selectors that switch only once ready again.
    """
    before, own.knot = own.knot, next_knot(trajectory, own.knot, own.samples)
    motion = motion_at(trajectory, own.knot, own.samples)
    own.heading = own.start_heading * turn_of(motion.yaw)
    if own.samples == 0 or own.knot == before + 2:
        own.sigma, own.last_jump = 1, own.samples
        if overlap(own.heading, q) < 0.0:
            own.start_heading, own.heading = -own.start_heading, -own.heading
    return motion.rate, motion.acceleration


@inlined
def _begin(own: Maneuver, trajectory: Trajectory, inputs: Input) -> None:
    own.number, own.selector, own.omega0 = inputs.ordered_maneuver, inputs.ordered_selector, inputs.omega0
    own.spin_time = abs(inputs.psi0) / max(abs(own.omega0), 0.1) + SPIN_GRACE
    own.stop_heading = rotation(vertical(inputs.psi0))  # relative to the heading at which Stage 2 will begin
    own.has_trajectory = inputs.trajectory != 0
    own.duration = trajectory.samples if own.has_trajectory else STAGE3_SAMPLES
    own.gamma_exp = own.gamma_delivered = own.squared_error = own.max_error = 0.0
    own.samples = own.switches = own.knot = own.last_jump = 0


@inlined
def _rebase(own: Maneuver, heading: Quaternion, q: Quaternion) -> None:
    """After a whole turn, q_d and σ change sign together: σ·n_e, and so the torque, stays as it was."""
    own.heading, own.sigma = aligned(heading, q), 1
