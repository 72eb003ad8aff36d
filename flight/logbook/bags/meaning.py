"""Which body each of a bag's streams is about, and which signals it holds. ROS has our axes and units."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from flight.logbook.bags.streams import Track
from flight.logbook.bodies import listed, pick_body
from flight.logbook.columns import Source

# The type, the signal, its columns with * for each axis, and the unit. The better type comes first.
_TYPES = """
PoseStamped                 attitude        pose.orientation.*          quaternion
PoseStamped                 position        pose.position.*             m
TransformStamped            attitude        transform.rotation.*        quaternion
TransformStamped            position        transform.translation.*     m
Imu                         rate            angular_velocity.*          rad/s
Imu                         acceleration    linear_acceleration.*       m/s^2
Odometry                    attitude        pose.pose.orientation.*     quaternion
Odometry                    position        pose.pose.position.*        m
Odometry                    rate            twist.twist.angular.*       rad/s
PoseWithCovarianceStamped   attitude        pose.pose.orientation.*     quaternion
PoseWithCovarianceStamped   position        pose.pose.position.*        m
Pose                        attitude        orientation.*               quaternion
Pose                        position        position.*                  m
Transform                   attitude        rotation.*                  quaternion
Transform                   position        translation.*               m
Imu                         attitude        orientation.*               quaternion
FullState                   reference       pose.orientation.*          quaternion
FullState                   reference_rate  twist.angular.*             rad/s
Status                      battery         battery_voltage             V
BatteryState                battery         voltage                     V
"""
_MEASURED = ("attitude", "rate", "position")
# Parts of a name that tell what is sent or by which driver, and not about which body.
_GENERIC_END = re.compile(
    r"(_(amcl|poses?|stamped|odom|odometry|imu\d*|data|raw|filtered|state|status|transform|tf|cmd_full_state"
    r"|battery|local_position|base_link|base_footprint|ground_?truth|sensors?|world|map|rigid_bodies|vicon"
    r"|vrpn|vrpn_client_node|vrpn_client_ros|mocap|mocap_node|optitrack|qualisys|natnet_ros)){1,4}$",
    re.IGNORECASE,
)
_ORDERED = re.compile(r"(^|[/_])(goal|setpoint|cmd|command|target|initialpose|desired|ref|reference)($|[/_])")
_FIXED_FRAME = re.compile(r"(.*[/_])?(odom|map|world)")
_BODY_FRAME = re.compile(r"(.*/)?base_(link|footprint)")

Offers = dict[str, list[tuple[Track, Source]]]  # by signal, the best first


def choose(tracks: list[Track], wanted: str | None, path: Path) -> tuple[str | None, Offers, list[str]]:
    """The body, where its signals are, and the warnings. If a stream is `wanted`, its body adds the rest."""
    bodies, unnamed = _group(tracks)
    first = next((each for each in tracks if _is_named(each, wanted) and wanted not in bodies), None)
    if first:
        body: str | None = first.name
        own = next((own for own in (*bodies.values(), unnamed) if first in own), [])
    elif bodies or wanted is not None:
        body = pick_body(bodies or [track.name for track in tracks], wanted, path)
        own = bodies.get(body, [track for track in tracks if track.name == body])
    else:
        body, own = None, unnamed
    strays = [track for track in unnamed if own and track not in own]
    offers = _offers(strays) | _offers(own) | _offers([first] if first else [])
    warnings = []
    if taken := {found[0][0].name for found in offers.values() if found[0][0] in strays}:
        warnings.append(f"{listed(sorted(taken))} names no body, and is taken to be about {body!s:.80}")
    rivals = [track.name for track, _ in _offers(own + strays).get("attitude", [])]
    if len(rivals) > 1 and not first:
        rivals.remove(offers["attitude"][0][0].name)
        warnings.append(f"an attitude is also in {listed(rivals)}; --body takes the name of a stream too")
    return body, offers, warnings


def _group(tracks: list[Track]) -> tuple[dict[str, list[Track]], list[Track]]:
    """The streams of each body, and those that name none but may be about the only one."""
    groups, moving = defaultdict(list), {track.member for track in tracks if track.topic.endswith("/tf")}
    for track in tracks:
        if _is_own_motion(track, moving):
            groups[_body_of(track)].append(track)
    unnamed = groups.pop("", [])
    bodies = {name: own for name, own in sorted(groups.items()) if _offers(own).keys() & _MEASURED}
    if len(bodies) <= 1:
        return bodies, unnamed
    return bodies | {track.name: [track] for track in unnamed if _offers([track]).keys() & _MEASURED}, []


def _is_named(track: Track, wanted: str | None) -> bool:
    return wanted is not None and wanted.lstrip("/") in (track.name.lstrip("/"), track.member)


def _is_own_motion(track: Track, moving: set[str | None]) -> bool:
    """Not an order, a fixed frame, or the pose of a part within a body."""
    if track.member is None:
        return track.kind == "FullState" or not _ORDERED.search(track.topic)
    if track.topic.endswith("tf_static") or _FIXED_FRAME.fullmatch(track.member):
        return False
    is_within = track.parent in moving or bool(_BODY_FRAME.fullmatch(track.parent))
    return not is_within or bool(_FIXED_FRAME.fullmatch(track.parent))


def _body_of(track: Track) -> str:
    """`cf1` for /cf1/pose, /cf1_odom, /vicon/cf1/cf1 and the frame cf1/base_link. Empty for /imu/data."""
    parts = (track.topic if track.member is None else track.member).split("/")
    names = (_GENERIC_END.sub("", f"_{part}")[1:] for part in parts)
    return next(filter(None, names), "")


def _offers(tracks: list[Track]) -> Offers:
    offers: Offers = {}
    longest_first = sorted(tracks, key=lambda track: -len(track.stream["time"]))
    for kind, signal, pattern, unit in map(str.split, _TYPES.strip().splitlines()):
        axes = ("wxyz" if unit == "quaternion" else "xyz") if "*" in pattern else "*"
        source = Source(columns=tuple(pattern.replace("*", axis) for axis in axes), unit=unit)
        for track in longest_first:
            if track.kind == kind and _is_filled(track, signal, source):
                offers.setdefault(signal, []).append((track, source))
    # What is sent seldom, or never changes, yields to what follows the motion. Cameras that track a single
    # marker send an attitude all the same.
    for found in offers.values():
        most = max(len(track.stream["time"]) for track, _ in found)
        found.sort(key=lambda offer: (_is_constant(*offer), len(offer[0].stream["time"]) < most / 4))
    return offers


def _is_constant(track: Track, source: Source) -> bool:
    return all((track.stream[name] == track.stream[name][0]).all() for name in source.columns)


def _is_filled(track: Track, signal: str, source: Source) -> bool:
    """Publishers leave at zero or NaN what they do not measure. An IMU marks it with a covariance of −1."""
    if not all(name in track.stream for name in source.columns):
        return False
    columns = [np.nan_to_num(track.stream[name]) for name in source.columns]
    if (track.kind, signal) == ("Imu", "attitude"):
        marks = track.stream.get("orientation_covariance", np.zeros(1))
        return marks.flat[0] != -1 and any(column.any() for column in columns[1:])
    return signal == "reference_rate" or any(column.any() for column in columns)
