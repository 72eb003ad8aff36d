"""Why a flight ended early, in words: what was seen, the likely cause and the cure."""

import math
from dataclasses import dataclass
from enum import Enum

from flight.control.flying.maneuver import SPIN_GRACE
from flight.control.names import Fault
from flight.control.plain import Vector
from flight.control.safety.gates import FORCE_GATE, POSITION_GATE, SIDE_FORCE_GATE
from flight.control.safety.takeoff import MAX_DELAY
from flight.mission.observation import Frame, Observation, tilt_deg
from flight.mission.preflight.link_checks import LINK_ADVICE
from flight.params import Params
from flight.params.controller import GRAVITY

STILL = 0.02  # m that a body at rest may seem to move
ROUGH = 0.15  # of the torque: the gyro's noise gives 0.25 or more, and an oscillation at 25 Hz 0.1
FAINT_RISE, CLEAR_RISE = 0.11, 0.17  # m by the inertial estimate; between them both explanations hold
STALE_RISE = 0.3  # s: an older pose may be from before the rise, if limits.pose_timeout lets it count
NOTABLE_SHAKE = 0.06  # a quarter of the motors' roll and pitch torque
NOTABLE_IMBALANCE = 0.0015  # m
NOTABLE_SIDE_FORCE = 0.35  # m/s²: more than an accelerometer's bias, and as much as a draught of 0.8 m/s

WHY_TILTED = "it hit something, or the maneuver is too hard for it; try the maneuver with flight sim"
READ_CONSOLE = "read the console lines in the log, and switch the vehicle off and on"
_CALIBRATE = "run flight calibrate"
_FIRM = "check that the markers are firm"
_UNLESS_KNOCKED = "unless it was knocked or caught the net"  # which takes as much torque, for a moment
_SIDES = ("front", "front left", "left", "rear left", "rear", "rear right", "right", "front right")
_WAYS = (
    "forward",
    "forward and left",
    "left",
    "back and left",
    "back",
    "back and right",
    "right",
    "forward and right",
)


class Cause(str, Enum):
    """The stable words of `cause` in JSON and logs."""

    BODY = "body"  # the poses are another body's
    FRAME = "frame"
    LATENCY = "latency"
    MOCAP = "mocap"
    ESTIMATOR = "estimator"
    IMU = "imu"
    DISTURBANCE = "disturbance"  # a force from outside
    THRUST = "thrust"
    OSCILLATION = "oscillation"
    VIBRATION = "vibration"
    TILT = "tilt"
    GEOFENCE = "geofence"
    STRIKE = "strike"
    BATTERY = "battery"
    RESTART = "restart"
    FIRMWARE = "firmware"
    LINK = "link"
    STALL = "stall"
    RELAY = "relay"
    MIRROR = "mirror"
    RECORD = "record"
    DISK = "disk"
    TIMEOUT = "timeout"
    CONTROLLER = "controller"  # ours took over from the one being tested
    OPERATOR = "operator"
    ERROR = "error"


@dataclass(frozen=True)
class Finding:
    cause: Cause
    text: str


_PLAIN_FAULTS = {
    Fault.HOST_SILENT: Finding(Cause.LINK, f"the link was lost: the vehicle heard no command; {LINK_ADVICE}"),
    Fault.POSE_SILENT: Finding(
        Cause.LINK, "the poses that were sent did not reach the vehicle; check the radio's range and channel"
    ),
    Fault.NOT_FINITE: Finding(
        Cause.ESTIMATOR,
        "the vehicle's controller met a number that is not finite, probably from the firmware's estimator or "
        "the gyro; switch the vehicle off and on",
    ),
    Fault.SPIN_TIMEOUT: Finding(
        Cause.TIMEOUT,
        f"the spin did not reach psi0 in time, but over {SPIN_GRACE:g} s late: the motors probably lack the "
        "torque for it; lower omega0, or lighten the vehicle",
    ),
    Fault.FIRMWARE: Finding(Cause.FIRMWARE, f"the firmware's supervisor ended the flight; {READ_CONSOLE}"),
    Fault.POSE_ATTITUDE: Finding(
        Cause.FRAME,
        "the attitude from motion capture did not turn as the gyro did; check that the server sends the "
        f"body's rotation, in a right-handed frame, and {_CALIBRATE}",
    ),
    Fault.POSE_MIRRORED: Finding(
        Cause.FRAME,
        "the poses circled the other way round from the vehicle, so the frame is mirrored; make the axis "
        "mapping of the motion-capture server right-handed",
    ),
    Fault.ACCELEROMETER_STUCK: Finding(
        Cause.IMU,
        "the accelerometer is stuck on one reading, or gives no number; switch the vehicle off and on, and "
        "replace it if that happens again",
    ),
}
# The faults that a growing delay can cause before it has been measured.
_SIGNS_OF_DELAY = (Fault.POSE_APART, Fault.POSE_HEIGHT, Fault.MARKERS_TILTED, Fault.MARKERS_TURNED)


def explain_fault(seen: Observation, start: Vector, params: Params, maneuver: str | None = None) -> Finding:
    """The vehicle's own reason for ending the flight, with its evidence. `maneuver` is the one in hand."""
    frame = seen.frame
    if frame.fault == Fault.POSE_RISE and seen.status.pose_silence > STALE_RISE:
        return _PLAIN_FAULTS[Fault.POSE_SILENT]
    # On the floor, a biased accelerometer makes the inertial estimate creep up by itself.
    if frame.fault == Fault.POSE_RISE and frame.position[2] > start[2] + FAINT_RISE:
        return _unfollowed_rise(seen, start)
    if frame.fault == Fault.POSE_LATE or (frame.fault in _SIGNS_OF_DELAY and frame.pose_delay > MAX_DELAY):
        cure = f"find the delay in the server or the network, or {_CALIBRATE} to set it"
        # After a spin, markers that have turned against the vehicle look like a delay too.
        unless = ", unless the markers have slipped" * (frame.fault == Fault.MARKERS_TURNED)
        return Finding(Cause.LATENCY, f"{lateness(frame)}{unless}; {cure}")
    if frame.fault == Fault.TILT:
        return excess_tilt(frame, params.limits.tilt_deg)
    if frame.fault in _PLAIN_FAULTS:
        return _PLAIN_FAULTS[frame.fault]
    if finding := _disagreement(frame):
        return finding
    if frame.fault == Fault.POSE_TURNED:
        cure = f"{_FIRM}, and create the rigid body again with the nose along x, or {_CALIBRATE}"
        return Finding(Cause.FRAME, f"{off_the_nose(frame)}; {cure}")
    if frame.fault == Fault.POSE_TILTED:
        cure = f"{_FIRM}, and create it again on a level floor, or {_CALIBRATE}"
        return Finding(Cause.FRAME, f"{off_level(frame)}; {cure}")
    if frame.fault == Fault.POSE_MOVES:
        size, turn = abs(frame.pose_follows), abs(turn_deg(frame))
        found = f"{size:.1f} times as far as the vehicle, at {turn:.0f}° to its direction"
        likely = "the frame's axes or units are wrong, the markers slip, or the body's origin is far off"
        return Finding(Cause.FRAME, f"the poses moved {found}: {likely}; {_CALIBRATE}")
    vibrates = frame.shake > NOTABLE_SHAKE and frame.roughness > ROUGH
    if vibrates or (frame.fault == Fault.SHAKING and not _is_lopsided(frame)):
        return shaking(frame, maneuver)
    return _lack_of_thrust(seen, start, params)


def _disagreement(frame: Frame) -> Finding | None:
    """The verdicts of the consistency monitor. Where the evidence leaves two causes, both are named."""
    apart = (
        f"by {frame.residual_position:.2f} m and {max(frame.residual_velocity, frame.residual_drift):.1f} m/s"
    )
    has_jumped = frame.residual_position > POSITION_GATE.limit
    if frame.fault == Fault.POSE_APART or (frame.fault == Fault.POSE_HEIGHT and has_jumped):
        cure = f"{_FIRM}, that no reflection or other body looks like them, and that the server keeps up"
        return Finding(Cause.MOCAP, f"motion capture disagrees with the IMU {apart}; {cure}")
    if frame.fault == Fault.POSE_HEIGHT:
        found = f"the height from motion capture disagrees with both the IMU and the thrust {apart}"
        likely = "the poses' delay has probably grown, or else the system has lost track of the body"
        return Finding(Cause.LATENCY, f"{found}: {likely}; check the server, the network and the markers")
    if frame.fault == Fault.MARKERS_TILTED:
        return slipped_markers(frame)
    if frame.fault == Fault.MARKERS_TURNED:
        angle = math.degrees(frame.residual_heading)
        found = f"the heading from motion capture disagrees with the gyro by {angle:.0f}°"
        likely = (
            "the markers have probably turned or been mistaken for each other, or else the poses are late"
        )
        return Finding(Cause.MOCAP, f"{found}: {likely}; {_FIRM}, and that their pattern is not symmetric")
    if frame.fault == Fault.ACCELEROMETER:
        size = max(abs(frame.residual_acceleration), frame.residual_force)
        found = f"the accelerometer disagrees with motion capture by {size:.1f} m/s² vertically"
        likely = "it is probably biased, as by vibration, or else the height from motion capture is wrong"
        return Finding(Cause.IMU, f"{found}: {likely}; look for a bent propeller or a loose part")
    if frame.fault == Fault.OUTSIDE_FORCE:
        is_sideways = (
            frame.residual_side_force / SIDE_FORCE_GATE.limit > frame.residual_force / FORCE_GATE.limit
        )
        return side_force(frame.residual_side_force) if is_sideways else missing_lift(frame.residual_force)
    return None


def excess_tilt(frame: Frame, limit_deg: float) -> Finding:
    found = f"the tilt passed limits.tilt_deg, {limit_deg:g}°, and is now {tilt_deg(frame.attitude):.0f}°"
    return Finding(Cause.TILT, f"{found}: {WHY_TILTED}")


def slipped_markers(frame: Frame) -> Finding:
    found = f"the tilt from motion capture disagrees with the IMU by {math.degrees(frame.residual_tilt):.0f}°"
    likely = "the markers have probably slipped, or else the poses are late"
    return Finding(Cause.MOCAP, f"{found}, while its position agrees: {likely}; {_FIRM}, and {_CALIBRATE}")


def side_force(acceleration: float) -> Finding:
    found = f"an outside force pushed the vehicle sideways with {acceleration / GRAVITY:.0%} of its weight"
    likely = "probably a draught, a tether or the net, or else a sideways bias of the accelerometer"
    return Finding(Cause.DISTURBANCE, f"{found}: {likely}; switch off fans, and leave any line slack")


def missing_lift(acceleration: float) -> Finding:
    found = f"the measured lift was below the commanded thrust by {acceleration / GRAVITY:.0%} of the weight"
    likely = "probably an outside force, such as a tether or the net, or else weakened motors"
    return Finding(Cause.DISTURBANCE, f"{found}: {likely}; leave any line slack at maneuver.height")


def lost_thrust(acceleration: float) -> Finding:
    """A line goes slack as the vehicle comes down, and weak motors stay weak."""
    found = (
        f"the motors lacked {acceleration / GRAVITY:.0%} of the vehicle's weight in thrust, all the way down"
    )
    return Finding(Cause.THRUST, f"{found}; check the battery, the propellers and the motors")


def _unfollowed_rise(seen: Observation, start: Vector) -> Finding:
    now = seen.poses.pose.position if seen.poses.pose else start
    x, y, z = (a - b for a, b in zip(now, start, strict=True))
    if math.hypot(x, y, z) < STILL:
        names = f" (bodies seen: {', '.join(seen.poses.bodies)})" if len(seen.poses.bodies) > 1 else ""
        found = "the vehicle rose, but the tracked body stayed where it was, so it is another body"
        unclear = seen.frame.position[2] < start[2] + CLEAR_RISE
        faint = ", unless the vehicle had too little thrust to lift off" * unclear
        return Finding(Cause.BODY, f"{found}{faint}; check the body's name in --mocap{names}")
    if abs(y) > 2 * math.hypot(x, z):
        found = "the vehicle rose, but the poses moved along y, so the frame has another axis up"
        return Finding(Cause.FRAME, f"{found}; change mocap.up_axis, or {_CALIBRATE}")
    found = f"the poses rose {seen.frame.pose_rise:.2f} times as far as the vehicle"
    return Finding(Cause.FRAME, f"{found}, so the frame's units or axes are wrong; {_CALIBRATE}")


def _lack_of_thrust(seen: Observation, start: Vector, params: Params) -> Finding:
    frame, limits = seen.frame, params.limits
    low = frame.position[2] < start[2] + 0.1 and not frame.maneuver
    on_floor, toward = low or frame.fault == Fault.POSE_RISE, frame.imbalance
    if frame.fault == Fault.TIPPING:
        found = "the vehicle began to tip over" if on_floor else "the vehicle could hardly be held level"
        toward = -frame.torque[1], frame.torque[0]
    elif frame.fault == Fault.SHAKING:
        found = "the vehicle oscillated, as its trim left it no torque to spare"
    else:
        found = f"the vehicle {'did not rise' if on_floor else 'sank to half its height'}"
    if seen.status.battery < limits.battery_land:
        likely = f"the battery is low: {seen.status.battery:.2f} V"
        return Finding(Cause.BATTERY, f"{found}, as {likely}; fit a charged one")
    if frame.fault == Fault.TIPPING or _is_lopsided(frame):
        cure = "check the motors and propellers there"
        unless = f", {_UNLESS_KNOCKED}" * (frame.fault in (Fault.TIPPING, Fault.SHAKING))
        likely = f"the {_bearing(toward)} is too weak or too heavy{unless}"
        return Finding(Cause.THRUST, f"{found}: {likely}; {cure}")
    # The position loop gives only so much more than the weight that it believes.
    cure = "lighten it, or check its propellers, motors and battery, and vehicle.mass"
    return Finding(Cause.THRUST, f"{found}; {cure}")


def _is_lopsided(frame: Frame) -> bool:
    return math.hypot(*frame.imbalance) > 4 * NOTABLE_IMBALANCE


def shaking(frame: Frame, maneuver: str | None = None) -> Finding:
    found = f"took {math.sqrt(frame.shake):.0%} of the roll and pitch torque that the motors have"
    if frame.roughness > ROUGH:
        cure = "look for a bent or chipped propeller, a bent shaft or a loose part"
        return Finding(Cause.VIBRATION, f"vibration in the gyro {found}; {cure}")
    if maneuver:  # the hover before it was steady
        likely = f"the maneuver {maneuver} is probably too hard for this vehicle, {_UNLESS_KNOCKED}"
        return Finding(Cause.OSCILLATION, f"an oscillation {found}: {likely}; fly a gentler one")
    likely = f"the vehicle responds differently from the controller's model, {_UNLESS_KNOCKED}"
    cure = "check vehicle.motor_lag and vehicle.inertia"
    return Finding(Cause.OSCILLATION, f"an oscillation {found}: {likely}; {cure}")


def lateness(frame: Frame) -> str:
    """A long delay ends the flight before it has been measured in full."""
    delay = frame.pose_delay
    amount = f"{'at least' if delay > MAX_DELAY else 'about'} {abs(delay) * 1000:.0f} ms"
    return (
        f"against the gyro, the poses' delay is {amount} {'more' if delay > 0 else 'less'} than mocap.latency"
    )


def turn_deg(frame: Frame) -> float:
    """What mocap.body_rotation_deg lacks in yaw."""
    return math.degrees(math.atan2(frame.pose_follows.imag, frame.pose_follows.real))


def off_the_nose(frame: Frame) -> str:
    turn = turn_deg(frame)
    side = "right" if turn > 0 else "left"
    return f"the tracked body's frame points about {abs(turn):.0f}° to the {side} of the nose"


def off_level(frame: Frame) -> str:
    return f"the tracked body's frame is about {math.degrees(frame.pose_tilt):.0f}° off level"


def imbalance(frame: Frame) -> str:
    """Uneven motors look the same as a centre of mass that is off centre."""
    forward, left = frame.imbalance
    size, side = math.hypot(forward, left) * 1000, _bearing(frame.imbalance)
    cure = f"move the battery {_bearing((-forward, -left), _WAYS)}, or look for a weak motor at the {side}"
    return f"the vehicle is out of balance by about {size:.0f} mm toward the {side}; {cure}"


def _bearing(toward: tuple[float, float], words: tuple[str, ...] = _SIDES) -> str:
    forward, left = toward
    return words[round(math.atan2(left, forward) / math.tau * 8) % 8]
