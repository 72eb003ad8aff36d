"""The CSV exports of Vicon's Tracker, and the segments in those of Nexus. Z is up.

Tracker 3 and Nexus write sections: a title, the frame rate, the bodies' names, `Frame, Sub Frame, RX, ...`,
and the units. Tracker 4 has the names in the row of `Frame`, the axes under it, and no frame rate.
"""

import re
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.columns import ORDERS, SCALES, Clock, Source, column_key
from flight.logbook.log import Array, Stream
from flight.logbook.rotations import from_angles
from flight.logbook.tables.capture import MAX_WIDE_LINE, Bodies, Capture, Meaning, cell, frame_row
from flight.logbook.tables.cells import NUMERIC, frame_rate
from flight.logbook.tables.header import Sheet

_NAMES_ROW = frame_row("Sub.?Frame")
_TITLE = r'^[ "]*(?:{})[ ",;\t|]*$'
_BODIES = re.compile(_TITLE.format("Objects|Segments"), re.IGNORECASE | re.MULTILINE)
_ANY_SECTION = re.compile(
    _TITLE.format("Objects|Segments|Devices|Joints|Trajectories|Model Outputs"), re.MULTILINE
)
_CHANNEL = re.compile(r"(?:Global Angle ?(?:\(([^)]*)\))? |.*? - )?(.*)", re.IGNORECASE | re.DOTALL)
_ROTATION, _POSITION = ("RX", "RY", "RZ"), ("TX", "TY", "TZ")


def find_vicon(text: str, path: Path) -> Capture | None:
    if not _NAMES_ROW.search(text, 0, MAX_WIDE_LINE):
        return None
    section = _BODIES.search(text)
    start, after = (section.start(), _ANY_SECTION.search(text, section.end())) if section else (0, None)
    found = _NAMES_ROW.search(text, start)
    if not found:
        return None
    sheet = Sheet(text, found[1], start, after.start() if after else None, MAX_WIDE_LINE)
    head = [cells for _, cells in sheet.head(16)]  # no header has more rows
    at = next((index for index, cells in enumerate(head) if column_key(cells[0]) == "frame"), None)
    if at is None:
        return None
    rates = [frame_rate(cells[0]) for cells in head[:at] if not any(map(str.strip, cells[1:]))]
    rate = next(filter(None, reversed(rates)), None)
    if cell(head[at], 2).upper() in (*_ROTATION, *_POSITION):
        channels = next((cells for cells in reversed(head[:at]) if cell(cells, 2) and not cell(cells, 0)), [])
    elif at + 1 < len(head) and cell(head[at + 1], 2).upper() in (*_ROTATION, *_POSITION):
        channels, at = head[at], at + 1
    else:
        return None
    below = list(takewhile(lambda cells: not any(map(NUMERIC.fullmatch, cells)), head[at + 1 :]))
    bodies, stated = _bodies(channels, head[at], below[-1] if below else [], path)
    clock = Clock(columns=("Frame",), rate=rate) if rate else None
    return Capture(
        sheet, head[at], at + 1 + len(below), {0: "Frame"}, bodies, clock, partial(_interpret, stated, path)
    )


def _bodies(
    channels: list[str], axes: list[str], units: list[str], path: Path
) -> tuple[dict[str, dict[int, str]], dict[str, dict[str, str]]]:
    """The columns of each body, and what the header states of them: their units, and the kind of angle."""
    bodies = Bodies(path)
    stated: dict[str, dict[str, str]] = {}
    name, kind = "", ""
    for place in range(2, len(axes)):
        if (channel := cell(channels, place)) and (parts := _CHANNEL.fullmatch(channel)):
            subject, _, segment = parts[2].partition(":")
            name, kind = subject if segment in ("", subject) else parts[2], column_key(parts[1] or "")
        if axis := cell(axes, place).upper():
            body = bodies.add(name, place, axis)
            stated.setdefault(body, {"kind": kind})[axis] = column_key(cell(units, place))
    return bodies.columns, stated


def _interpret(stated: dict[str, dict[str, str]], path: Path, body: str, stream: Stream) -> Meaning:
    known, warnings, units = {}, list[str](), stated[body]
    if all(axis in stream for axis in (*_ROTATION, "RW")):
        known["attitude"] = Source(columns=("RW", *_ROTATION), unit="quaternion")
    elif all(axis in stream for axis in _ROTATION):
        if units["RX"] in ("rad", "deg"):
            order = _order(units["kind"], stream, units["RX"], path, warnings)
            known["attitude"] = Source(columns=_ROTATION, unit=units["RX"], order=order)
        else:
            warnings.append("RX, RY and RZ are not used, as no row under their names says rad or deg")
    if all(units.get(axis) == units.get("TX") and units.get(axis) in ("m", "cm", "mm") for axis in _POSITION):
        known["position"] = Source(columns=_POSITION, unit=units["TX"])
    elif units.keys() & _POSITION:
        warnings.append(
            "TX, TY and TZ are not used, as the row under their names gives no one length for all"
        )
    return known, warnings


def _order(kind: str, stream: Stream, unit: str, path: Path, warnings: list[str]) -> str:
    if named := next((word for word in kind.split("_") if word in ORDERS), None):
        return named
    if kind and "euler" not in kind:
        raise InputError(
            f"{path}: angles of the kind {kind!r:.40} are not known; export helical ones or quaternions"
        )
    angles = np.column_stack([stream[axis] for axis in _ROTATION]).astype(float) * SCALES[unit]
    if kind or _is_euler(angles[np.isfinite(angles).all(axis=1)]):
        order = "xyz"
        reading = "Euler angles about X, Y, Z in turn" + ", as helical ones would jump" * (not kind)
    else:
        order, reading = "helical", "helical angles, which is Vicon's default"
    warnings.append(f"the export does not say what RX, RY and RZ are; they are read as {reading}")
    return order


def _is_euler(angles: Array) -> bool:
    """At half a turn, one Euler angle changes its sign, and all three parts of a helical vector do."""
    wraps = np.flatnonzero((np.abs(np.diff(angles, axis=0)) > np.pi).any(axis=1))
    if not len(wraps) or np.abs(angles).max() > 1.001 * np.pi:
        return False
    euler, helical = (
        1 - np.abs((from_angles(angles[wraps], order) * from_angles(angles[wraps + 1], order)).sum(axis=1))
        for order in ("xyz", "helical")
    )
    return bool(np.median(helical) > 2 * np.median(euler))
