"""The faults that end a flight without the host, and which is named when several arise at once."""

from flight.control.compiled import inlined
from flight.control.geometry import Quaternion, is_attitude, is_finite, tilt_cosine
from flight.control.layout import Input
from flight.control.names import Fault, Permit, Trust
from flight.control.safety.forces import Forces, missing_lift
from flight.control.safety.gates import FORCE_GATE
from flight.control.safety.inertial import Inertial, believed_motion
from flight.control.safety.oscillation import MAX_SHAKE, MAX_TEST_SHAKE, Oscillation, is_oscillating
from flight.control.safety.takeoff import SINK_TICK, VERDICT_TICK
from flight.control.status import Status
from flight.control.tables import Config

# Those for which the poses are rejected.
POSE_FAULTS = (
    Fault.POSE_RISE,
    Fault.POSE_LATE,
    Fault.POSE_ATTITUDE,
    Fault.POSE_MIRRORED,
    Fault.POSE_TURNED,
    Fault.POSE_TILTED,
    Fault.POSE_MOVES,
    Fault.POSE_APART,
    Fault.POSE_HEIGHT,
)
CONTROLLER_FAULTS = tuple(fault for fault in Fault if fault.name.startswith("CONTROLLER_"))
# The first one wins. A fault comes before those that it could cause.
PRIORITY = (
    Fault.NOT_FINITE,  # it fails every comparison, and so trips the limits below
    Fault.ACCELEROMETER_STUCK,
    Fault.TILT,
    Fault.HOST_SILENT,  # a dead link silences the poses too
    Fault.POSE_SILENT,
    Fault.FIRMWARE,
    *CONTROLLER_FAULTS,
    Fault.SPIN_TIMEOUT,
    Fault.SHAKING,  # it costs thrust, and spoils the inertial estimate by which the poses are judged
    Fault.TIPPING,
    Fault.SINKING,
    *POSE_FAULTS,
    Fault.MARKERS_TILTED,
    Fault.MARKERS_TURNED,
    Fault.ACCELEROMETER,
    Fault.OUTSIDE_FORCE,
    Fault.NONE,
)
RANK = tuple(PRIORITY.index(fault) for fault in Fault)

# The most that a fault leaves of the poses. The firmware's estimate has taken in every source, so after any
# of these the vehicle comes down on its inertial one.
REMAINING_TRUST = {
    **dict.fromkeys(POSE_FAULTS, Trust.BLIND),
    # The take-off test has confirmed the height.
    Fault.POSE_MIRRORED: Trust.HEIGHT_ONLY,
    Fault.POSE_TURNED: Trust.HEIGHT_ONLY,
    Fault.POSE_TILTED: Trust.HEIGHT_ONLY,
    # The gates go on guarding the positions, so these are safe even if the wrong source was named.
    Fault.MARKERS_TILTED: Trust.POSITION_ONLY,
    Fault.MARKERS_TURNED: Trust.POSITION_ONLY,
    Fault.ACCELEROMETER: Trust.POSITION_ONLY,
    Fault.ACCELEROMETER_STUCK: Trust.POSITION_ONLY,
    Fault.OUTSIDE_FORCE: Trust.POSITION_ONLY,
    Fault.NOT_FINITE: Trust.POSITION_ONLY,
}
TRUST_AFTER = tuple(REMAINING_TRUST.get(fault, Trust.TRUSTED) for fault in Fault)
_RISING_TRUST = (Trust.BLIND, Trust.HEIGHT_ONLY, Trust.TESTING, Trust.POSITION_ONLY, Trust.TRUSTED)
TRUST_RANK = tuple(_RISING_TRUST.index(trust) for trust in Trust)

SAG_SHARE = 0.45  # of the setpoint's height: a vehicle that is lower, and not on its way up, is sinking
CLIMBING = 0.1  # m/s
RESPONSE_TICKS = 250  # after the verdict: the setpoint then rises before the vehicle can follow
MIN_FLYING_HEIGHT = 0.05  # m: below this height, it is safer to stop the motors than to try to fly
COASTING = 0.25  # s for which a vehicle whose motors stop would still rise at its present speed
TIPPING_COSINE = 0.94  # 20°


@inlined
def graver(a: Fault, b: Fault) -> Fault:
    return a if RANK[a] <= RANK[b] else b


@inlined
def lesser(a: Trust, b: Trust) -> Trust:
    return a if TRUST_RANK[a] <= TRUST_RANK[b] else b


@inlined
def fatal_fault(inputs: Input) -> Fault:
    """A reason to stop the motors at once. Without a gyro nothing can be flown."""
    if inputs.permit == Permit.FORBIDDEN:
        return Fault.FIRMWARE
    return Fault.NONE if is_finite(inputs.gyro) else Fault.NOT_FINITE


@inlined
def input_fault(config: Config, inputs: Input, q: Quaternion) -> Fault:
    """A reason to come down. Each comparison is written so that NaN trips it."""
    fault = Fault.FIRMWARE if inputs.permit == Permit.LEVEL_OUT else Fault.NONE
    if not has_estimate(inputs):
        fault = graver(fault, Fault.NOT_FINITE)
    if not tilt_cosine(q) >= config.tilt_limit:
        fault = graver(fault, Fault.TILT)
    if not inputs.order_age <= config.host_timeout:
        fault = graver(fault, Fault.HOST_SILENT)
    if not has_pose(config, inputs):
        # The poses have the shorter time-out, so a dead link shows here first.
        has_link = inputs.order_age < config.pose_timeout / 2
        fault = graver(fault, Fault.POSE_SILENT if has_link else Fault.HOST_SILENT)
    return fault


@inlined
def attitude_fault(oscillation: Oscillation, inertial: Inertial, status: Status, q: Quaternion) -> Fault:
    """A sign that the vehicle cannot be held level."""
    if oscillation.level > MAX_SHAKE:
        return Fault.SHAKING if is_oscillating(oscillation) else Fault.TIPPING
    if status.trust == Trust.TESTING and oscillation.level > MAX_TEST_SHAKE and is_oscillating(oscillation):
        return Fault.SHAKING
    is_tipping = is_near_floor(inertial, status) and tilt_cosine(q) < TIPPING_COSINE
    return Fault.TIPPING if is_tipping else Fault.NONE


@inlined
def is_sinking(
    inertial: Inertial, status: Status, inputs: Input, setpoint: float, has_maneuvered: bool
) -> bool:
    position, velocity = believed_motion(inertial, status, inputs)
    height, is_due = position.z, has_maneuvered or status.phase_ticks >= VERDICT_TICK + RESPONSE_TICKS
    if status.trust == Trust.TESTING:  # the poses may yet prove late, so the IMU alone must agree
        height, is_due = height - min(inertial.recent.position.z, 0.0), status.phase_ticks >= SINK_TICK
    return is_due and height - status.floor < SAG_SHARE * (setpoint - status.floor) and velocity.z < CLIMBING


@inlined
def is_pulled(forces: Forces, inertial: Inertial, status: Status) -> bool:
    """A line that snaps taut jerks the vehicle round and down, sooner than its gate can trip."""
    return status.trust != Trust.TESTING and missing_lift(forces, inertial) > FORCE_GATE.limit


@inlined
def is_near_floor(inertial: Inertial, status: Status) -> bool:
    top = inertial.position.z + COASTING * inertial.velocity.z
    return status.trust == Trust.TESTING and top < status.floor + MIN_FLYING_HEIGHT


@inlined
def has_estimate(inputs: Input) -> bool:
    position, velocity = inputs.estimated_position, inputs.estimated_velocity
    return is_finite(position) and is_finite(velocity) and is_attitude(inputs.estimate)


@inlined
def has_pose(config: Config, inputs: Input) -> bool:
    return inputs.pose_age <= config.pose_timeout
