"""What is wrong with a log's clock and values. Times are seconds since its first sample."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.logbook.agreement import GYRO_RANGE
from flight.logbook.log import Array
from flight.logbook.sources import Reading

GAP_STEPS = 3.5  # times the usual step
SHORTEST_GAP = 0.01  # s: below this it is jitter
SHORTEST_FREEZE = 0.25  # s
STANDING_TIME = 0.5  # s from a log's start: a vehicle may hold its position estimate while its rotors spin up
SHORTEST_LINE = 1.0  # s: resampled data is straight over shorter stretches
MIN_SAMPLES = 8

_RANGES = {
    "rate": (-GYRO_RANGE, GYRO_RANGE, "beyond the gyro's range"),
    "yaw_rate": (-GYRO_RANGE, GYRO_RANGE, "beyond the gyro's range"),
    "position": (-1000, 1000, "over a kilometre away"),
    "acceleration": (-250, 250, "beyond the accelerometer's 24 g"),
    "motors": (-0.001, 1.001, "outside the motors' range"),
    "battery": (0, 30, "no battery's voltage"),
    "torque": (-1000, 1000, "beyond any controller's demand"),
    "reference_rate": (-1000, 1000, "beyond any controller's demand"),
}
# Measured signals, with the coarsest step in which the firmware logs each. Commands may well stand still.
_RESOLUTIONS = {"attitude": 0.0014, "yaw": 0.003, "rate": 0.0011, "yaw_rate": 0.0011, "position": 0.001}
MEASURED = frozenset(_RESOLUTIONS)


@dataclass(frozen=True)
class Findings:
    """About one reading, with a flag for each of its samples."""

    impossible: Array
    frozen: Array
    warnings: list[str]


def steady_time(stamps: Array) -> Array:
    """Seconds since the first sample, with any step backwards taken as no time."""
    return stamps - stamps[0] - np.cumsum(np.minimum(np.diff(stamps, prepend=stamps[0]), 0))


def gaps_among(steps: Array, spans: Array) -> Array:
    """Which of the `spans` are too long for a clock with these `steps`."""
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    return spans > max(GAP_STEPS * usual, SHORTEST_GAP)


def clock_warnings(stamps: Array) -> list[str]:
    steps, time, warnings = np.diff(stamps), steady_time(stamps), []
    if (steps < 0).any():
        warnings.append(f"the clock runs backwards {_times(time[:-1][steps < 0])}; that is taken as no time")
    if (steps > 0).any():
        gaps = gaps_among(steps, steps)
        if gaps.any():
            longest = f"of {steps.max() * 1000:,.0f} ms at {time[steps.argmax()]:.2f} s"
            warnings.append(
                f"a gap {longest}" if gaps.sum() == 1 else f"{gaps.sum():,} gaps, the longest {longest}"
            )
    elif len(steps):
        warnings.append("the clock never advances")
    return warnings


def inspect(reading: Reading, time: Array, reported: Array) -> Findings:
    """`reported` flags the samples that have had their warning already."""
    values, what = reading.values, str(reading)
    present: Any = ~np.isnan(values).any(axis=1)
    if values.shape[1] == 4 and reading.signal != "motors" and not values[present].any():
        return Findings(present, present & False, [f"{what} is all zero or empty, and is not used"])
    causes = {cause: rows & present for cause, rows in _impossibilities(reading, time).items()}
    impossible = np.any(list(causes.values()), axis=0)
    frozen = frozen_rows(reading, time) & ~impossible
    warnings = []
    if (new := impossible & ~reported).any():
        why = " and ".join(cause for cause, rows in causes.items() if (rows & new).any())
        warnings.append(f"impossible values in {what} {_spans(new, time)}: {why}; they are left out")
    if (new := frozen & ~reported).any():
        warnings.append(f"{what} is frozen {_spans(new, time)} while the clock runs on")
    if (new := ~present & ~reported).any():
        warnings.append(f"{what} has no value in {new.sum():,} of its samples, first at {time[new][0]:.2f} s")
    if reading.signal == "attitude" and reading.source.unit == "quaternion":
        sound = present & ~impossible
        flips = (values[sound][1:] * values[sound][:-1]).sum(axis=1) < 0
        if flips.any():
            warnings.append(f"{what} flips its sign {_times(time[sound][1:][flips])}; that is undone")
    return Findings(impossible, frozen, warnings)


def _impossibilities(reading: Reading, time: Array) -> dict[str, Array]:
    values: Any = reading.values
    if reading.signal in _RANGES:
        low, high, cause = _RANGES[reading.signal]
        causes = {cause: ((values < low) | (values > high)).any(axis=1)}
    elif values.shape[1] == 4:
        causes = {"not a unit quaternion": np.abs(np.linalg.norm(values, axis=1) - 1) > 0.05}
    else:  # angles, of which yaw alone may count whole turns
        tilts = np.abs(values[:, :-1]) > math.tau
        causes = {"angles beyond a whole turn": tilts.any(axis=1) | (np.abs(values[:, -1]) > 1e6)}
    if values.shape[1] >= 3 and reading.signal in (*MEASURED, "motors"):
        causes["a straight-line extrapolation"] = _straight(values, time)
    return causes


def _straight(values: Array, time: Array) -> Array:
    """Where every component keeps a slope of its own that is not zero, as no measurement does."""
    slopes = np.diff(values, axis=0) / np.diff(time)[:, None]
    steady: Any = (np.abs(np.diff(slopes, axis=0)) < 1e-3 * np.abs(slopes[1:])).all(axis=1)
    flags = np.zeros(len(time), bool)
    for start, end in _long_stretches(steady, time, SHORTEST_LINE):
        flags[start : end + 2] = True
    return flags


def frozen_rows(reading: Reading, time: Array) -> Array:
    """Where a measured signal repeats itself exactly, unless it was only creeping from count to count."""
    values, resolution = reading.values, _RESOLUTIONS.get(reading.signal)
    flags = np.zeros(len(time), bool)
    if resolution is None:
        return flags
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    count = steps[steps > 0].min(initial=resolution)
    for start, end in _long_stretches(steps == 0, time, SHORTEST_FREEZE):
        if reading.signal == "position" and time[end] - time[0] < STANDING_TIME:
            continue
        around = steps[max(start - 5, 0) : start] if start else steps[end : end + 5]
        flags[start : end + 1] = around.mean() > 3 * count if len(around) else values.shape[1] > 1
    return flags


def stretches(flags: Array) -> Array:
    """A row for each unbroken stretch of true flags: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _long_stretches(steps: Array, time: Array, shortest: float) -> Array:
    starts, ends = stretches(steps).T
    long = (ends - starts >= MIN_SAMPLES) & (time[ends] - time[starts] >= shortest)
    return np.column_stack([starts, ends])[long]


def _spans(flags: Array, time: Array) -> str:
    found = stretches(flags)
    first, last = time[found[0, 0]], time[found[0, 1] - 1]
    span = f"from {first:.2f} s to {last:.2f} s" if last > first else f"at {first:.2f} s"
    return span if len(found) == 1 else f"{span} and later ({len(found):,} stretches in all)"


def _times(moments: Array) -> str:
    return (
        f"at {moments[0]:.2f} s"
        if len(moments) == 1
        else f"{len(moments):,} times from {moments[0]:.2f} s on"
    )
