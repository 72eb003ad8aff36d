"""The 6D export of Qualisys Track Manager. Under rows of settings, each body has 16 cells and a gap."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from flight.logbook.columns import Clock, Source
from flight.logbook.log import Stream
from flight.logbook.tables.capture import MAX_WIDE_LINE, Bodies, Capture, Meaning, cell
from flight.logbook.tables.cells import NUMERIC, frame_rate
from flight.logbook.tables.header import DELIMITERS, Sheet

_NAMES_ROW = re.compile(
    rf'^[ "]*(?:BODY|MARKER)_NAMES"? {{0,32}}?([{DELIMITERS}])', re.IGNORECASE | re.MULTILINE
)
_MATRIX = tuple(f"Rot[{index}]" for index in range(9))
_LABELS = ("X", "Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *_MATRIX)
_POSITION = Source(columns=_LABELS[:3], unit="mm")


def find_qualisys(text: str, path: Path) -> Capture | None:
    if not (found := _NAMES_ROW.search(text, 0, MAX_WIDE_LINE)):
        return None
    sheet, bodies = Sheet(text, found[1], max_line=MAX_WIDE_LINE), Bodies(path)
    head = [cells for _, cells in sheet.head()]
    settings = {cells[0].strip().upper(): list(filter(None, map(str.strip, cells[1:]))) for cells in head}
    counts = [sum(bool(NUMERIC.fullmatch(each)) for each in cells) for cells in head]
    skip = next((at for at, count in enumerate(counts) if count > 3), len(head))
    names, first = settings.get("BODY_NAMES", []), head[min(skip, len(head) - 1)]
    # Frame and Time are optional, and so is the row of names.
    is_timed = cell(head[skip - 1], 0).lower() == "frame" or sum(map(bool, map(str.strip, first))) % 16 == 2
    stride = len(_LABELS) + (not cell(first, 2 * is_timed + len(_LABELS)))
    for number, name in enumerate(names):
        for place, label in enumerate(_LABELS, 2 * is_timed + number * stride):
            bodies.add(name, place, label)
    rate = frame_rate(cell(settings.get("FREQUENCY", []), 0))
    clock = Clock(columns=("Time",), unit="s") if is_timed else None
    clock = clock or (Clock(columns=(), rate=rate) if rate else None)
    header, shared = [""] * (2 * is_timed + len(names) * stride), {0: "Frame", 1: "Time"} if is_timed else {}
    frames = None if is_timed else frame_rate(cell(settings.get("NO_OF_FRAMES", []), 0))
    return Capture(sheet, header, skip, shared, bodies.columns, clock, partial(_interpret, frames))


def _interpret(frames: float | None, _: str, stream: Stream) -> Meaning:
    """The attitude is taken from the matrix, as each project may define its Euler angles differently."""
    hidden = ~np.any([stream[name] for name in _MATRIX], axis=0)  # written as zeros
    stream |= {name: np.where(hidden, np.nan, stream[name]) for name in _LABELS}
    known = {"attitude": Source(columns=_MATRIX, unit="matrix"), "position": _POSITION}
    count = f"NO_OF_FRAMES is {frames or 0:.0f}, but the time counts only the {len(hidden)} rows of the file"
    return known, [count] * (frames not in (None, len(hidden)))
