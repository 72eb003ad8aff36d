"""Tables of ROS messages: the common dump of one topic, and PlotJuggler's export of several."""

import re

import numpy as np

from flight.logbook.bags.meaning import Track
from flight.logbook.columns import column_key
from flight.logbook.log import Stream
from flight.logbook.sources import ROS_SOURCES

_AXES = ("x", "y", "z", "w")
_STAMP = {"secs": "header.stamp.sec", "nsecs": "header.stamp.nanosec"}
_TRANSFORM = re.compile(r"(/tf(?:_static)?)/([^/]+)/(.+)")  # the topic, the parent and the child


def dump_names(header: list[str], first_row: list[str]) -> list[str]:
    """The dump has a column for each line of a printed message. An empty one is a heading."""
    names, path, headings = [], list[str](), list[str]()
    for name, cell in zip(map(column_key, header), [*first_row, *[""] * len(header)], strict=False):
        if is_heading := not cell.strip() and name not in _AXES and not name.endswith("frame_id"):
            headings += [name] * (name not in ("", "transforms"))  # the list of /tf, and its mark
        elif headings:  # they replace as many levels of the path
            path, headings = path[: -len(headings)] + headings, []
        is_stamp = path[-1:] == ["stamp"] and name in _STAMP and _STAMP[name] not in names
        full = ".".join([*path, name]) if name in _AXES else _STAMP[name] if is_stamp else name
        names.append("" if is_heading else full)
    return ["rosbagTimestamp", *names[1:]]


def topic_tracks(table: Stream) -> list[Track]:
    """The topics of known types, from names such as /cf1/pose/pose/position/x. Each has its own rows."""
    matches: dict[tuple[str, str], set[str]] = {}  # the columns, by the topic and type that explain them
    for kind, _, source in ROS_SOURCES:
        for ending in ("/" + field.replace(".", "/") for field in source.columns):
            for name in (name for name in table if name.count("/") > 1 and name.lower().endswith(ending)):
                matches.setdefault((name[: -len(ending)], kind), set()).add(name)
    tracks, taken = [], set[str]()
    for (topic, kind), names in sorted(matches.items(), key=lambda each: -len(each[1])):
        rows = np.any([np.isfinite(table[name].astype(float)) for name in names], axis=0)
        if rows.any() and not names & taken:
            taken |= names
            own = {name[len(topic) + 1 :].lower(): name for name in table if name.startswith(f"{topic}/")}
            stream = {
                key.replace("/", "."): table[name][rows] for key, name in ({"time": "time"} | own).items()
            }
            if found := _TRANSFORM.fullmatch(topic):
                tracks.append(Track(topic, found[1], kind, stream, found[3], found[2], is_listed=True))
            else:  # the export may lack the child, which Crazyswarm2 names as the vehicle
                tracks.append(
                    Track(topic, topic, kind, stream, "".join(re.findall(r"/(cf\w*)/odom$", topic)))
                )
    return tracks
