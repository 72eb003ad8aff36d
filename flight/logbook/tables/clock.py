"""Finds a table's clock and its unit."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from flight.errors import InputError, suggestion
from flight.logbook.agreement import agrees, clock_ratio
from flight.logbook.columns import TIME_UNITS, Clock, column_key
from flight.logbook.log import Array, Log, Stream

_NAMES = ["time", "t", "timestamp", "time_stamp", "tick", "ticks", "stamp", "elapsed", "elapsed_time", "ts"]
_NAMES += ["datetime", "date_time", "seconds", "milliseconds", "millis", "microseconds", "micros"]
_NAMES += ["rosbagtimestamp"]
_STATED = {"rosbagTimestamp": "ns", "__time": "s"}  # by the dump of a bag, and by PlotJuggler
_CLOCK_WORD = re.compile(
    r"time|stamp|clock|tick|zeit|(^|_)[mun]?sec(ond)?s?($|_)|(^|_)frame(_(n[a-z]*|id))?$"
)
_QUANTITY = re.compile(r"(^|_)[a-z]?[xyzw]($|_)|pos|roll|pitch|yaw|angle|rot|height|alt|dist|vel|bat|thrust")
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millis millisecond milliseconds",
        "us": "us usec micros microsecond microseconds",
        "ns": "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for word in words.split()
}
_LOG_CLOCK_SPAN = 2**24  # ms: the firmware stamps log packets with 24 bits
_LONGEST_PERIOD = 2550  # ms between the firmware's log packets
_USUAL_PERIOD = 200  # ms at most in cfclient's logs; as µs, that would be faster than any sensor on board
_STEPS = (1e-4, 1.0)  # s between the rows of any log of a flight
_AGREED = "on which the gyro and the yaw agree"
_DAY = 86_400  # s
_UNIX_YEARS = (1e9, 4e9)  # s: 2001 to 2096


def timed(log: Log, clock: Clock | None, units: dict[str, str], dated: Collection[str] = ()) -> Log:
    """`log` has one stream, as yet without `time`. `units` are those that a row of the table states.

    The `dated` columns held times of day, and are now in seconds.
    """
    columns, warnings = log.streams[log.main], log.warnings
    name, unit, stamps = find_stamps(log, clock, units)
    rows = np.flatnonzero(np.isfinite(stamps))
    if not len(rows):
        forms = "write plain numbers without a unit, or dates such as 2024-01-31 12:00:00.5"
        raise InputError(f"{log.path}: {name}: no row has a number for its time; {forms}")
    if len(rows) < len(stamps):
        warnings.append(f"{name}: rows left out for having no time: {len(stamps) - len(rows):,}")
    if np.all(np.diff(stamps[rows]) < 0):  # sorted newest first
        rows = rows[::-1]
    stamps = stamps[rows]
    rest = {key: columns.pop(key)[rows] for key in list(columns)}
    if clock and clock.rate:
        return _with_time(log, stamps / clock.rate, rest)
    counts = rest.pop(name)
    if name in dated:
        unit, stamps = "s", _past_midnight(stamps)
    elif clock is None or unit is None:
        bare = _with_time(log, stamps, rest)
        unit = _checked_unit(bare, name, unit) if unit else _infer_unit(bare, name)
    if counts.dtype != float:  # seconds in a float cannot hold all their digits
        rest = {name if column_key(name) != "time" else f"time_{unit}": counts} | rest
    stamps = _unwrapped(stamps, warnings) if unit == "ms" else stamps
    return _with_time(log, stamps / round(1 / TIME_UNITS[unit]), rest)


def find_stamps(log: Log, clock: Clock | None, units: dict[str, str]) -> tuple[str, str | None, Array]:
    """The clock's column, its unit if that is stated, and its numbers, which may be those of the rows."""
    columns = log.streams[log.main]
    name, unit = (_mapped(clock, log), clock.unit) if clock else _find_clock(log, _STATED | units)
    return name, unit, (columns[name] if name else np.arange(len(next(iter(columns.values()))))).astype(float)


def names_a_clock(name: str) -> bool:
    return _split(name)[0] in _NAMES


def _with_time(log: Log, time: Array, rest: Stream) -> Log:
    stream = {"time": time} | {"time#2" if key == "time" else key: values for key, values in rest.items()}
    return replace(log, streams={log.main: stream})


def _mapped(clock: Clock, log: Log) -> str:
    """The name of its column, which is empty where the rows are the frames."""
    if not clock.columns:
        return ""
    (wanted,), columns = clock.columns, log.streams[log.main]
    for name in sorted(columns, key=wanted.__ne__):
        if column_key(name) == column_key(wanted):
            return name
    raise InputError(
        f"{log.path}: has no column {wanted!r:.60} for the time; {suggestion(wanted, columns):.300}"
    )


def _split(name: str) -> tuple[str, str | None]:
    """`Time (ms)`, `time.ms` and `timeMs` are all time in ms."""
    key = _words(name)
    for word, unit in _UNIT_WORDS.items():
        stem = key.removesuffix(word)
        if key not in _NAMES and stem.rstrip("_") in _NAMES:
            return stem.rstrip("_"), unit
    return key, _UNIT_WORDS.get(key)


def _find_clock(log: Log, units: dict[str, str]) -> tuple[str, str | None]:
    """The name of the time column, and its unit if the table states it."""
    found = []
    for name, values in log.streams[log.main].items():
        stem, unit = _split(name)
        unit = unit or _UNIT_WORDS.get(column_key(units.get(name, "")))
        if stem in _NAMES:
            rank = np.isnan(values.astype(float)).all(), unit is None
            found.append((rank, _NAMES.index(stem), list(TIME_UNITS).index(unit or "s"), name, unit))
    if not found:
        raise InputError(
            f"{log.path}: no column is named time, t or timestamp; {how_to_map(log.streams[log.main])}"
        )
    return min(found, key=lambda each: each[:3])[3:]


def _checked_unit(log: Log, name: str, stated: str) -> str:
    """The `stated` unit, unless it gives the rows an unlikely rate and the gyro shows another."""
    step = _step(log.streams[log.main]["time"])
    if _STEPS[0] < step * TIME_UNITS[stated] < _STEPS[1] or (unit := _gyros_unit(log)) in (None, stated):
        return stated
    log.warnings.append(f"{name} is said to be in {stated}, but is read in {unit}, {_AGREED}")
    return str(unit)


def _gyros_unit(log: Log) -> str | None:
    ratio = clock_ratio(log)
    return next((unit for unit, size in TIME_UNITS.items() if ratio and agrees(ratio / size)), None)


def _step(stamps: Array) -> float:
    return float(np.median(np.abs(np.diff(stamps)))) if len(stamps) > 1 else 0.0


def _unix_unit(stamp: float, step: float) -> str | None:
    """A clock that counts from boot passes through the same numbers, but in far larger steps."""
    fits = (unit for unit, size in TIME_UNITS.items() if _UNIX_YEARS[0] < stamp * size < _UNIX_YEARS[1])
    return next((unit for unit in fits if step * TIME_UNITS[unit] < 60), None)


def _infer_unit(log: Log, name: str) -> str:
    """`log` has the bare stamps for its time."""
    columns, warn = log.streams[log.main], log.warnings.append
    stamps, step = columns["time"], _step(columns["time"])
    is_firmware = any(re.fullmatch(r"[a-zA-Z]\w*\.\w+", key) for key in columns)
    is_whole = np.array_equal(stamps, stamps.round())
    is_cfclient = name == "Timestamp" and is_firmware and step <= _USUAL_PERIOD and is_whole
    if unit := _gyros_unit(log):
        if not (is_cfclient and unit == "ms"):
            warn(f"{name} states no unit, and is read in {unit}, {_AGREED}")
        return unit
    if unit := _unix_unit(stamps[0], step):
        warn(f"{name} states no unit, and is read as Unix time in {unit}")
        return unit
    if is_cfclient:
        return "ms"
    if is_firmware and column_key(name) in ("timestamp", "tick") and step >= 0.5:
        unit = "ms" if step <= _LONGEST_PERIOD else "us" if step <= 1000 * _LONGEST_PERIOD / 3 else "ns"
    elif step < 1:
        unit = "s"
    else:
        hint = how_to_map({name if key == "time" else key: each for key, each in columns.items()}, name)
        cause = f"the unit is not stated, and can hardly be seconds, as the rows are {step:g} apart"
        raise InputError(f"{log.path}: {name}: {cause}; {hint}")
    assumed = "seconds" if unit == "s" else unit
    hint = _hint(name, "unit: us" if unit == "ms" else "unit: ms")
    warn(f"{name} states no unit, and is read as {assumed}; if that is wrong, {hint}")
    return unit


def how_to_map(columns: Stream, named: str = "") -> str:
    """With the column that is most like a clock, if any behaves like one. `named` has a clock's name."""
    clocks = {name for name in columns if name == named or _CLOCK_WORD.search(_words(name))}
    for place, name in sorted(enumerate(columns), key=lambda each: each[1] not in clocks):
        stamps = columns[name].astype(float)
        steps = np.diff(stamps[np.isfinite(stamps)])
        # Rows may share a stamp, but a clock does not stand still for long, and hardly ever runs backwards.
        if not len(steps) or np.mean(steps > 0) < 0.3 or -steps[steps < 0].sum() > 0.05 * steps.sum():
            continue
        step = float(np.median(steps[steps > 0]))
        if unix := _unix_unit(np.nanmin(stamps), step):  # however uneven it is
            return _hint(name, f"unit: {unix}")
        unit = next((unit for unit, size in TIME_UNITS.items() if step * size < _STEPS[1]), "ns")
        rate = 1 / (step * TIME_UNITS[unit])
        # A motion may rise too, but seldom at one speed throughout, in the first column or at a round rate.
        even = steps[np.abs(steps / step - 1) < 0.5] / step
        drift = np.ptp(np.cumsum(even - even.mean())) if len(even) else np.inf  # in steps
        is_even = len(even) > 0.8 * np.sum(steps > 0) and drift < 1 + len(even) / 200
        is_usual = place == 0 or abs(rate - round(rate)) < 1e-3
        if name in clocks or (is_even and is_usual and not _QUANTITY.search(_words(name))):
            return _hint(name, "rate: 100" if step == 1 else f"unit: {unit}")
    return "give a column map (--columns) with the rows' rate in Hz, such as `time: {rate: 100}`"


def _words(name: str) -> str:
    return column_key(name).replace(".", "_")


def _hint(name: str, how: str) -> str:
    quoted = name if re.fullmatch(r"[^\W\d][\w.]*|[1-9]\d*", name) else "'" + name.replace("'", "''") + "'"
    return f"give a column map (--columns) with a line such as `time: {{column: {quoted:.80}, {how}}}`"


def _unwrapped(milliseconds: Array, warnings: list[str]) -> Array:
    """A wrap goes from the last minute of the clock's span to its first; a restart does not."""
    ends = milliseconds[:-1] - _LOG_CLOCK_SPAN
    wraps = np.concatenate([[False], (ends < 0) & (ends > -60_000) & (milliseconds[1:] < 60_000)])
    unwrapped = milliseconds + np.cumsum(wraps) * _LOG_CLOCK_SPAN
    if wraps.any():
        first = (unwrapped[wraps][0] - unwrapped[0]) / 1000
        warnings.append(f"the 24-bit log clock wraps at {first:.2f} s; time is counted on from there")
    return unwrapped


def _past_midnight(seconds: Array) -> Array:
    return seconds + _DAY * np.cumsum(np.abs(np.diff(seconds, prepend=seconds[0]) + _DAY) < 60)
