"""The items of the preflight checklist. Each says what it found and, on failing, what to do."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from flight.control.plain import Vector
from flight.control.safety.takeoff import TEST_ROOM
from flight.mission.observation import Observation, tilt_deg
from flight.mission.preflight.stability import growth_rates
from flight.onboard.protocol import VERSION
from flight.params import Params
from flight.params.limits import Limits
from flight.params.mocap import Mocap
from flight.rig.interfaces import Identity, Pose, PoseStatus, VehicleStatus
from flight.rig.pose_gate import METRES

OLDEST_FIRMWARE = (2025, 12, 1)  # the first with our limits of thrust
SOUND_ESTIMATOR = (2025, 9, 1)  # the first whose estimate survives a large yaw
FRESH = 0.5  # s: the oldest report that preflight believes
MIN_RATE_SHARE = 0.8  # of mocap.rate
MAX_RESTING_TILT_DEG = 15.0
MAX_RESTING_JITTER = 0.02  # m; marker noise is a fraction of a millimetre
FLOOR_BAND = 0.05  # m: the height of a vehicle that stands on the floor
MIN_HEADING_DEG = 10.0  # from +x; with the wrong axis up, a heading shows as tilt instead
GEOFENCE_MARGIN = 0.2  # m around the hover point
GEOFENCE_TOLERANCE = 0.005  # m of that margin, so that neither noise in the pose nor rounding decides
MAX_RESIDUAL_M, MAX_RESIDUAL_DEG = 0.05, 5.0  # between the estimate and motion capture

_FLASH = "run flight firmware DIR, build the firmware with those sources, and flash it"
_UNHEARD = f"the vehicle has not reported it for {FRESH:g} s; check the link, and that the vehicle is on"


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


def check_firmware(identity: Identity) -> Check:
    tag = identity.firmware
    release = re.search(r"(20\d\d)\.(\d{1,2})(?:\.(\d{1,3}))?", tag or "")
    if not release:
        said = f"{tag!r} names no release" if tag else "the vehicle gave no version"
        return Check("firmware", False, f"{said}; flash 2026.08, built from a tagged checkout")
    version = tuple(int(part or 0) for part in release.groups())
    if version < OLDEST_FIRMWARE:
        diverges = version < SOUND_ESTIMATOR
        why = "whose estimate diverges beyond about 90° of yaw" if diverges else "too old for our controller"
        return Check("firmware", False, f"version {tag}, {why}; flash 2026.08")
    return Check("firmware", True, f"version {tag}")


def check_controller(identity: Identity) -> Check:
    if identity.protocol is None:
        return Check("controller", False, f"this is stock firmware, without the MPS controller; {_FLASH}")
    if identity.protocol != VERSION:
        cause = f"the vehicle has protocol and record layout {identity.protocol}, the host {VERSION}"
        return Check("controller", False, f"{cause}; {_FLASH}")
    return Check("controller", True, f"MPS controller on board, protocol {VERSION}")


def check_battery(status: VehicleStatus, limits: Limits) -> Check:
    if status.age > FRESH:
        return Check("battery", False, _UNHEARD)
    if not status.battery >= limits.battery_takeoff:
        cause = f"{status.battery:.2f} V is low: limits.battery_takeoff is {limits.battery_takeoff:g} V"
        return Check("battery", False, f"{cause}; fit a charged battery")
    return Check("battery", True, f"{status.battery:.2f} V")


def check_lock(status: VehicleStatus) -> Check:
    troubles = {
        _UNHEARD: status.age > FRESH,
        "the firmware has locked the motors; switch the vehicle off and on": status.locked,
        "the vehicle has tumbled; set it upright on level ground": status.tumbled,
        "the vehicle is still flying; let it come down": status.flying,
    }
    trouble = next((text for text, present in troubles.items() if present), None)
    return Check("lock state", trouble is None, trouble or "not locked, upright")


def check_arming(status: VehicleStatus) -> Check:
    """Only after the vehicle was asked to recover and to arm."""
    if status.crashed:
        return Check("arming", False, "the vehicle has not recovered from a crash; switch it off and on")
    if status.deck_fault:
        cure = "switch it off and on, and if the fault stays, remove the deck"
        return Check("arming", False, f"a deck reports a fault, so the vehicle stays unarmed; {cure}")
    if not (status.armed and status.can_fly):
        cause = "armed, but the firmware forbids flight" if status.armed else "the vehicle stays unarmed"
        cure = "check its decks, then switch it off and on"
        return Check("arming", False, f"{cause}; {cure}")
    return Check("arming", True, "armed")


def check_pose_rate(poses: PoseStatus, mocap: Mocap) -> Check:
    if poses.pose is None or poses.age > FRESH:
        return Check("pose rate", False, _why_no_pose(poses))
    if poses.rate < MIN_RATE_SHARE * mocap.rate:
        cause = f"{poses.rate:.0f} Hz, short of the {mocap.rate:g} Hz of mocap.rate"
        return Check("pose rate", False, f"{cause}; check the markers, the system's rate and the network")
    return Check("pose rate", True, f"{poses.rate:.0f} Hz")


def _why_no_pose(poses: PoseStatus) -> str:
    if poses.rejection:
        return f"no usable pose: {poses.rejection}; check the markers"
    uncover = "uncover its markers, stand it inside the cameras' volume, and see that the system streams"
    if poses.over_udp and poses.named:
        cause = "names arrive but poses do not: either a firewall blocks inbound UDP, or the body is hidden"
        return f"{cause}; end --mocap with ?transport=tcp, or {uncover}"
    if poses.named:
        return f"the body is hidden: the system knows its name, but leaves it out of the frames; {uncover}"
    seen = f"bodies seen: {', '.join(poses.bodies)}" if poses.bodies else "no bodies seen"
    if not poses.lists_hidden:
        cause = "the body is hidden or misnamed: this system leaves it out of the frames either way"
        return f"{cause}; {uncover}, or check its name in --mocap ({seen})"
    if poses.bodies:
        return f"motion capture has no body of that name; check its name in --mocap ({seen})"
    firewall = "; if a firewall stops it calling back, end --mocap with ?transport=tcp" * poses.over_udp
    return f"no pose, and {seen}; check that the server in --mocap is up and tracks the body{firewall}"


def check_frame(recent: Sequence[Pose], params: Params) -> Check:
    """`recent` are the last poses of the vehicle at rest on the ground."""
    trouble = _wrong_units(recent, params) or _wrong_axes(recent[-1], params.mocap)
    return Check("units and frame", not trouble, trouble or f"level, at {_metres(recent[-1].position)}")


def _wrong_units(recent: Sequence[Pose], params: Params) -> str | None:
    """Too small a unit puts the vehicle far away or, near the origin, magnifies the marker noise."""
    position, limits, unit = recent[-1].position, params.limits, METRES[params.mocap.units]
    jitter = max(math.dist(position, pose.position) for pose in recent)
    far = limits.beyond_geofence(position) > math.dist(limits.geofence_min, limits.geofence_max)
    if not far and jitter <= MAX_RESTING_JITTER:
        return None
    if unit == METRES["mm"]:
        return None if far else f"the pose moves by {jitter:.2g} m; leave the vehicle at rest"
    cure = "which suggests millimetres; set mocap.units: mm (or cm) in a --params file"
    if far:
        return f"the vehicle appears at {_metres(position)}, {cure}"
    return f"the pose moves by {jitter:.2g} m: either the vehicle is not at rest, or it is noise, {cure}"


def _wrong_axes(pose: Pose, mocap: Mocap) -> str | None:
    tilt = tilt_deg(pose.attitude)
    if tilt <= MAX_RESTING_TILT_DEG:
        return _wrong_floor(pose, mocap)
    w, x, y, z = pose.attitude
    upright = math.cos(math.radians(MAX_RESTING_TILT_DEG))
    found = f"the vehicle appears tilted by {tilt:.0f}°"
    # With the wrong axis up, its heading shows as a turn about y, or its own z axis lies along y.
    turned_about_y, lying_along_y = 1 - 2 * (x * x + z * z) > upright, abs(2 * (y * z - w * x)) > upright
    if not (turned_about_y or lying_along_y):
        return f"{found}; set it level, or describe the tracked body's axes with mocap.body_rotation_deg"
    if mocap.up_axis == "z":
        return f"{found}, as in a Y-up frame; if it stands level, set mocap.up_axis: y in a --params file"
    cure = (
        "set mocap.up_axis: z" if turned_about_y else "the tracked body is Z-up: set mocap.body_rotation_deg"
    )
    return f"{found}; if it stands level, {cure} in a --params file"


def _wrong_floor(pose: Pose, mocap: Mocap) -> str | None:
    """Facing along x, a vehicle looks level whichever axis is up. Only the floor's place then shows it."""
    _, y, z = pose.position
    if abs(y) > FLOOR_BAND:
        return None
    other = "y" if mocap.up_axis == "z" else "z"
    if abs(z) >= 3 * FLOOR_BAND:
        return (
            f"the vehicle appears off the floor, at {_metres(pose.position)}, as in a {other.upper()}-up "
            f"frame; set mocap.up_axis: {other} or, if it is right, stand it over {FLOOR_BAND:g} m from y = 0"
        )
    if abs(pose.attitude[3]) < math.sin(math.radians(MIN_HEADING_DEG) / 2):
        return (
            "on the x axis and facing along it, the vehicle looks the same in a Y-up and a Z-up frame; "
            f"turn it by about 45°, which shows whether you need mocap.up_axis: {other}"
        )
    return None


def check_geofence(start: Vector, params: Params) -> Check:
    limits, hover = params.limits, hover_point(start, params)
    cure = "move the vehicle, or change limits.geofence_min and limits.geofence_max"
    if limits.beyond_geofence(start) > 0:
        axes = "; if the frame is not Z-up and in metres, set mocap.up_axis or mocap.units"
        return Check("geofence", False, f"the vehicle is outside it, at {_metres(start)}; {cure}{axes}")
    room = -limits.beyond_geofence(hover)
    if room < GEOFENCE_MARGIN - GEOFENCE_TOLERANCE:
        cause = f"the hover point {_metres(hover)} is not {GEOFENCE_MARGIN:g} m inside it"
        return Check("geofence", False, f"{cause}; lower maneuver.height, {cure}")
    beside = min(
        min(start[axis] - limits.geofence_min[axis], limits.geofence_max[axis] - start[axis])
        for axis in (0, 1)
    )
    if beside < TEST_ROOM - GEOFENCE_TOLERANCE:
        cause = f"the vehicle is {beside:.2f} m from its side, and may drift {TEST_ROOM:g} m as it takes off"
        return Check("geofence", False, f"{cause}; {cure}")
    return Check("geofence", True, f"the hover point is {room:.2f} m inside")


def check_estimator(seen: Observation) -> Check:
    if seen.frame_age > FRESH:
        return Check("estimator", False, "no telemetry arrives; check the link, and restart the vehicle")
    if seen.frame.frozen:
        return Check("estimator", False, "the telemetry is frozen; switch the vehicle off and on")
    distance, angle = seen.estimator_residual()
    found = f"{distance * 1000:.0f} mm and {angle:.1f}° from motion capture"
    if distance <= MAX_RESIDUAL_M and angle <= MAX_RESIDUAL_DEG:
        return Check("estimator", True, found)
    return Check("estimator", False, f"{found}; keep the vehicle still, and check mocap.body_rotation_deg")


def check_gains(params: Params) -> Check:
    attitude, whole = growth_rates(params)
    if attitude >= 0:
        cause = f"the attitude loop is unstable on the stated vehicle (it grows at {attitude:.2g} /s)"
        return Check("gains", False, f"{cause}; change gains.kn_over_j, gains.kw_over_j or gains.lead_pole")
    if whole >= 0:
        cause = f"the position loop is unstable on the stated vehicle (it grows at {whole:.2g} /s)"
        return Check("gains", False, f"{cause}; change gains.position, gains.velocity or gains.integral")
    return Check("gains", True, f"stable on the stated vehicle; attitude errors decay at {-attitude:.1f} /s")


def hover_point(start: Vector, params: Params) -> Vector:
    return start[0], start[1], start[2] + params.maneuver.height


def _metres(position: Vector) -> str:
    return f"({', '.join(f'{round(part, 2) + 0:.2f}' for part in position)}) m"
