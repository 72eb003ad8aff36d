"""The CSV export of OptiTrack's Motive, format 1.2 and later.

Under a row of settings, each column has a row for its type, its body's name, an id, and its quantity,
and then `Frame, Time, X, Y, Z, W, ...`.
"""

from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.columns import ORDERS, Clock, Source, column_key
from flight.logbook.log import Array, Stream
from flight.logbook.rotations import from_angles
from flight.logbook.tables.capture import MAX_WIDE_LINE, Bodies, Capture, Meaning, cell, frame_row
from flight.logbook.tables.header import Sheet

_NAMES_ROW = frame_row("Time")
_TYPES = {"rigid_body", "marker", "bone"}
_LENGTHS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}
# Which of the file's axes are our x, y and z, by the one that points up.
_AXES = {"Y": ("X", "-Z", "Y"), "Z": ("X", "Y", "Z")}
_CLEAR_TURN = np.radians(10)


def find_motive(text: str, path: Path) -> Capture | None:
    found = _NAMES_ROW.search(text, 0, MAX_WIDE_LINE * 4)
    if not found:
        return None
    sheet = Sheet(text, found[1], max_line=MAX_WIDE_LINE)
    head = [cells for _, cells in sheet.head(16)]  # no header has more rows
    at = next((index for index, cells in enumerate(head) if column_key(cells[0]) == "frame"), 0)
    kinds = [[column_key(each) for each in cells] for cells in head[:at]]
    typed = next((index for index, row in enumerate(kinds) if _TYPES & {*row[2:]}), at)
    if typed + 2 >= at:
        is_empty = at > 0 and len(head[at]) == 2 and kinds[0][0] == "format_version"
        empty = Capture(sheet, head[at], at + 1, {}, {}, None, lambda *_: ({}, []))
        return empty if is_empty else None
    header, bodies = head[at], Bodies(path)
    for place, kind in enumerate(kinds[typed]):
        if kind in ("rigid_body", "bone"):
            label = f"{cell(head[at - 1], place).title()} {cell(header, place).upper()}".strip()
            bodies.add(cell(head[typed + 1], place), place, label)
    settings = {key: value for row in kinds[:typed] for key, value in pairwise(row)}
    clock, interpret = Clock(columns=("Time",), unit="s"), partial(_interpret, settings, path)
    return Capture(sheet, header, at + 1, {0: "Frame", 1: "Time"}, bodies.columns, clock, interpret)


def _interpret(settings: dict[str, str], path: Path, _: str, stream: Stream) -> Meaning:
    known, warnings, up = {}, list[str](), "Y"
    if all(f"Rotation {axis}" in stream for axis in "XYZ"):
        angles = np.column_stack([stream[f"Rotation {axis}"] for axis in "XYZ"]).astype(float)
        if "Rotation W" in stream:
            up = _up_axis(np.column_stack([stream["Rotation W"].astype(float), angles]), warnings)
            known["attitude"] = Source(columns=("Rotation W", *_columns("Rotation", up)), unit="quaternion")
        else:
            order = settings.get("rotation_type", "")
            if order not in ORDERS:
                raise InputError(f"{path}: Rotation Type: the first row gives no order for the three angles")
            warnings.append(
                f"the angles are taken to turn about {', '.join(order.upper())} in turn, each as moved"
            )
            up = _up_axis(from_angles(np.radians(angles), order), warnings)
            ours = order.translate(str.maketrans("yz", "zy")) if up == "Y" else order
            known["attitude"] = Source(columns=_columns("Rotation", up), unit="deg", order=ours)
    if all(f"Position {axis}" in stream for axis in "XYZ"):
        if unit := _LENGTHS.get(settings.get("length_units", "")):
            known["position"] = Source(columns=_columns("Position", up), unit=unit)
        else:
            warnings.append("the position is not used, as the first row gives no Length Units")
    if settings.get("coordinate_space") == "local":
        warnings.append("the Coordinate Space is Local: a bone's pose is relative to its parent")
    return known, warnings


def _columns(quantity: str, up: str) -> tuple[str, ...]:
    return tuple("-" * axis.startswith("-") + f"{quantity} {axis[-1]}" for axis in _AXES[up])


@np.errstate(all="ignore")
def _up_axis(q: Array, warnings: list[str]) -> str:
    """An export may have Z up without saying so. A body is made level, and its own up axis then stays up."""
    w, x, y, z = q[np.abs(np.linalg.norm(q, axis=1) - 1) < 0.05].T
    tilts = [2 * np.arctan2(np.hypot(x, other), np.hypot(w, up)) for up, other in ((y, z), (z, y))]
    y_tilt, z_tilt = (np.quantile(each, 0.9) if len(each) else 0.0 for each in tilts)
    if y_tilt > max(2 * z_tilt, _CLEAR_TURN):
        warnings.append("the export does not say which axis is up; Z is taken, as the body turns about it")
        return "Z"
    if z_tilt < max(2 * y_tilt, _CLEAR_TURN):
        warnings.append("the export does not say which axis is up; Y is taken, which is Motive's default")
    return "Y"
