"""Reads a CSV log, from cfclient or from a research data set, and finds its clock."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.errors import InputError, suggestion
from flight.files import decode_text
from flight.logbook.columns import TIME_UNITS, Source, column_key
from flight.logbook.csv_table import read_table
from flight.logbook.log import Log, Stream

_STREAM = "table"
_CLOCK_NAMES = ("time", "t", "timestamp", "time_stamp")
_LOG_CLOCK_SPAN = 2**24  # ms: the firmware stamps log packets with 24 bits
_UNIX_YEARS = (1e9, 4e9)  # s: 2001 to 2096
_HOW_TO_MAP = "give a column map (--columns) with a line such as `time: {column: t, unit: ms}`"


def read_csv(content: bytes, path: Path, clock: Source | None) -> Log:
    """`clock` is the user's word on which column is the time."""
    text = decode_text(content, path)
    if text.count("\0", 0, 256) > 2:
        raise InputError(f"{path}: is no ULog, uSD or CSV log: it holds binary data of another kind")
    table = read_table(text.replace("\0", ""), path)
    columns, warnings = table.columns, table.warnings
    name, unit = _mapped_clock(columns, clock, path) if clock else _find_clock(columns, path, warnings)
    stamps = columns.pop(name)
    timed = np.flatnonzero(np.isfinite(stamps))
    if not len(timed):
        raise InputError(f"{path}: {name}: no row has a number for its time")
    if len(timed) < len(stamps):
        warnings.append(f"{name}: rows left out for having no time: {len(stamps) - len(timed):,}")
    if np.all(np.diff(stamps[timed]) < 0):  # sorted newest first
        timed = timed[::-1]
    stamps = _unwrapped(stamps[timed], warnings) if unit == "ms" else stamps[timed]
    stream = {"time": stamps * TIME_UNITS[unit]}
    stream |= {"time#2" if key == "time" else key: values[timed] for key, values in columns.items()}
    return Log(path, "csv", {_STREAM: stream}, _STREAM, warnings)


def _mapped_clock(columns: Stream, clock: Source, path: Path) -> tuple[str, str]:
    wanted = clock.columns[0]
    for name in columns:
        if column_key(name) == column_key(wanted):
            return name, clock.unit
    raise InputError(f"{path}: has no column {wanted!r:.60} for the time; {suggestion(wanted, columns):.300}")


def _find_clock(columns: Stream, path: Path, warnings: list[str]) -> tuple[str, str]:
    """The name and unit of the time column."""
    names = {column_key(name): name for name in columns}
    for stem in _CLOCK_NAMES:
        for unit in TIME_UNITS:
            if f"{stem}_{unit}" in names:
                return names[f"{stem}_{unit}"], unit
    name = next((names[stem] for stem in _CLOCK_NAMES if stem in names), None)
    if name is None:
        raise InputError(f"{path}: no column is named time, t or timestamp; {_HOW_TO_MAP}")
    stamps = columns[name][np.isfinite(columns[name])]
    for unit, size in TIME_UNITS.items():
        if len(stamps) and _UNIX_YEARS[0] < stamps[0] * size < _UNIX_YEARS[1]:
            warnings.append(f"{name} states no unit, and is read as Unix time in {unit}")
            return name, unit
    whole = np.array_equal(stamps, np.round(stamps))
    if column_key(name) == "timestamp" and whole and any("." in key for key in names):
        return name, "ms"  # cfclient's, beside the firmware's group.name variables
    if len(stamps) > 1 and np.median(np.abs(np.diff(stamps))) >= 1:
        raise InputError(f"{path}: {name}: the unit is not stated, and can hardly be seconds; {_HOW_TO_MAP}")
    warnings.append(f"{name} states no unit, and is read as seconds; if that is wrong, {_HOW_TO_MAP}")
    return name, "s"


def _unwrapped(milliseconds: NDArray[Any], warnings: list[str]) -> NDArray[Any]:
    """A wrap goes from the last minute of the clock's span to its first; a restart does not."""
    ends = milliseconds[:-1] - _LOG_CLOCK_SPAN
    wraps = np.concatenate([[False], (ends < 0) & (ends > -60_000) & (milliseconds[1:] < 60_000)])
    unwrapped = milliseconds + np.cumsum(wraps) * _LOG_CLOCK_SPAN
    if wraps.any():
        first = (unwrapped[wraps][0] - unwrapped[0]) / 1000
        warnings.append(f"the 24-bit log clock wraps at {first:.2f} s; time is counted on from there")
    return unwrapped
