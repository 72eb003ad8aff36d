"""Which body each stream of ROS messages is about, and which signals it holds. ROS has our axes and units."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flight.logbook.bodies import listed, pick_body
from flight.logbook.columns import Source
from flight.logbook.log import Array, Log, Stream
from flight.logbook.sources import ROS_SOURCES, holds

RECORDED = "recorded_ns"  # the column of the recorder's own stamps

_LEADING = ("attitude", "yaw", "rate", "yaw_rate")  # the main stream is that of the first of these
_OTHER_CLOCK = 1.0  # s by which a stream's stamps must differ from the main one's to be another clock's
_MEASURED = ("attitude", "rate", "position")
# Parts of a name that say what is sent or by which driver, and not about which body.
_GENERIC_END = re.compile(
    r"(_(amcl|poses?|stamped|odom|odometry|imu\d*|data|raw|filtered|state|status|transform|tf|cmd_full_state"
    r"|battery|local_position|base_link|base_footprint|ground_?truth|sensors?|world|map|rigid_bodies|vicon"
    r"|vrpn|vrpn_client_node|vrpn_client_ros|mocap|mocap_node|optitrack|qualisys|natnet_ros)){1,4}$",
    re.IGNORECASE,
)
_COMMAND = re.compile(r"(^|[/_])(goal|setpoint|cmd|command|target|initialpose|desired|ref|reference)($|[/_])")
_FIXED_FRAME = re.compile(r"(.*[/_])?(odom|map|world)")
_BODY_FRAME = re.compile(r"(.*/)?base_(link|footprint)")


@dataclass(frozen=True, eq=False)
class Track:
    """The messages of a topic that are about one body, in one frame."""

    name: str
    topic: str
    kind: str  # its type, without the package
    stream: Stream
    child: str = ""  # the body or frame that the messages name
    parent: str = ""  # the frame that its poses are given in
    is_listed: bool = False  # the topic is shared by bodies, so `child` names the body


Offers = dict[str, list[tuple[Track, Source]]]  # by signal, the best first


def assemble(log: Log, tracks: list[Track], wanted: str | None) -> Log:
    """`log` with the tracks for its streams, and with the signals of the `wanted` body or stream."""
    own: dict[str, Track] = {}  # the stream of each of the map's signals that is in just one
    for signal, source in log.columns.signals.items():
        having = [it for it in tracks if source.stream in (None, it.name) and holds(it.stream, source)]
        own |= {signal: having[0]} if len(having) == 1 else {}
    # A map that names the stream of the yaw or of its rate has chosen the body.
    named = (own[name].name for name in _LEADING if name in own and log.columns.signals[name].stream)
    body, offers, warnings = _choose(tracks, wanted or next(named, None), log.path)
    best = {signal: found[0][0] for signal, found in offers.items()}
    leading = [own[name] for name in (*_LEADING, *own) if name in own]
    leading += [track for track in tracks if track.name == body]
    leading += [best[name] for name in (*_LEADING, *best) if name in best]
    main = leading[0] if leading else max(tracks, key=lambda track: len(track.stream["time"]))
    known = {name: offers[name][0][1].model_copy(update={"stream": each.name}) for name, each in best.items()}
    if "rate" in best and "rate" not in own and _is_crazyswarm2_odometry(best["rate"]):
        known["rate"] = known["rate"].model_copy(update={"unit": "deg/s"})
        warnings.append(f"{best['rate'].name:.80} looks like Crazyswarm2's odometry, whose rate is in deg/s")
    warnings += _align(tracks, main, leading) if RECORDED in main.stream else []
    # A map's columns are looked for in this order, and so first among the body's own.
    tracks.sort(key=lambda track: body not in (track.name, track.child, *track.topic.split("/")))
    streams = {track.name: track.stream for track in tracks}
    warnings = log.warnings + warnings
    return replace(log, streams=streams, main=main.name, warnings=warnings, known=known, body=body)


def message_time(stream: Stream, recorded: Array) -> Array:
    """When each was measured, if its header says so, and else when it was `recorded`."""
    if not {"header.stamp.sec", "header.stamp.nanosec"} <= stream.keys():
        return recorded
    stamps = stream["header.stamp.sec"] + stream["header.stamp.nanosec"] / 1e9
    is_set = stamps.ndim == 1 and np.isfinite(stamps).all() and (stamps[1:] > 0).all()
    # Some publishers stamp once and for all, or in whole seconds.
    advances = is_set and (
        len(stamps) == 1 or np.mean(np.diff(stamps) > 0) >= 0.5 * np.mean(np.diff(recorded) > 0) > 0
    )
    return stamps if advances or (is_set and not np.ptp(recorded)) else recorded


def _align(tracks: list[Track], main: Track, used: list[Track]) -> list[str]:
    """Moves streams that another machine stamped onto the main one's clock. Tells of those `used`."""
    recorded, warnings = main.stream[RECORDED] / 1e9, []
    lead = main.stream["time"] - recorded
    for track in tracks:
        own = track.stream[RECORDED] / 1e9
        offset = np.median(own + np.interp(own, recorded, lead) - track.stream["time"])
        if abs(offset) > _OTHER_CLOCK:
            track.stream["time"] = track.stream["time"] + offset
            what = f"{track.name:.80} is stamped by another clock than {main.name:.80}"
            if track in used:
                warnings.append(f"{what}, and is moved by {offset:,.3f} s to where it was recorded")
    return warnings


def _is_crazyswarm2_odometry(track: Track) -> bool:
    """Its cflib backend copies the firmware's gyro to /NAME/odom, with the child NAME and no covariance."""
    has_covariance = any(np.any(values) for name, values in track.stream.items() if "covariance" in name)
    return track.topic.endswith(f"/{track.child}/odom") and not has_covariance


def _choose(tracks: list[Track], wanted: str | None, path: Path) -> tuple[str | None, Offers, list[str]]:
    """The body, where its signals are, and the warnings. If a stream is `wanted`, its body adds the rest."""
    bodies, unnamed = _group(tracks)
    is_stream = wanted and wanted not in bodies
    named = [each for each in tracks if is_stream and _is_named(each, str(wanted).lstrip("/"))]
    first = next((track for track, _ in _offers(named).get("attitude", [])), named[0] if named else None)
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
    groups, moving = defaultdict(list), {track.child for track in tracks if track.topic.endswith("/tf")}
    for track in tracks:
        if _is_own_motion(track, moving):
            groups[_body_of(track)].append(track)
    unnamed = groups.pop("", [])
    bodies = {name: own for name, own in sorted(groups.items()) if _offers(own).keys() & _MEASURED}
    if len(bodies) <= 1:
        return bodies, unnamed
    return bodies | {track.name: [track] for track in unnamed if _offers([track]).keys() & _MEASURED}, []


def _is_named(track: Track, wanted: str) -> bool:
    name = track.name.lstrip("/")
    return wanted in (name, name.rpartition("@")[0], track.child * track.is_listed)


def _is_own_motion(track: Track, moving: set[str]) -> bool:
    """Not a command, a fixed frame, or the pose of a part within a body."""
    if track.kind != "FullState" and _COMMAND.search(track.topic):
        return False
    if not track.is_listed:
        return True
    if track.topic.endswith("tf_static") or _FIXED_FRAME.fullmatch(track.child):
        return False
    is_within = track.parent in moving or bool(_BODY_FRAME.fullmatch(track.parent))
    return not is_within or bool(_FIXED_FRAME.fullmatch(track.parent))


def _body_of(track: Track) -> str:
    """`cf1` for /cf1/pose, /cf1_odom, /vicon/cf1/cf1 and the frame cf1/base_link. Empty for /imu/data."""
    parts = (track.child if track.is_listed else track.topic).split("/")
    names = (_GENERIC_END.sub("", f"_{part}")[1:] for part in parts)
    return next(filter(None, names), "")


def _offers(tracks: list[Track]) -> Offers:
    offers: Offers = {}
    longest_first = sorted(tracks, key=lambda track: -len(track.stream["time"]))
    for kind, signal, source in ROS_SOURCES:
        for track in longest_first:
            if track.kind == kind and _is_filled(track, signal, source):
                offers.setdefault(signal, []).append((track, source))
    # What is sent seldom, or never changes, yields to what follows the motion. Cameras that track a single
    # marker send an attitude all the same.
    for found in offers.values():
        max_rows = max(len(track.stream["time"]) for track, _ in found)
        found.sort(key=lambda offer: (_is_constant(*offer), len(offer[0].stream["time"]) < max_rows / 4))
    return offers


def _is_constant(track: Track, source: Source) -> bool:
    """In the rows that have a value, whatever its sign."""
    rows = np.abs(np.nan_to_num(np.column_stack([track.stream[name] for name in source.columns])))
    return bool(np.ptp(rows[rows.any(axis=1)], axis=0).max() < 1e-9) if rows.any() else True


def _is_filled(track: Track, signal: str, source: Source) -> bool:
    """Publishers leave at zero or NaN what they do not measure. An IMU marks it with a covariance of −1."""
    if not all(name in track.stream for name in source.columns):
        return False
    columns = [np.nan_to_num(track.stream[name]) for name in source.columns]
    if (track.kind, signal) == ("Imu", "attitude"):
        marks = track.stream.get("orientation_covariance", np.zeros(1))
        return marks.flat[0] != -1 and any(column.any() for column in columns[1:])
    return signal == "reference_rate" or any(column.any() for column in columns)
