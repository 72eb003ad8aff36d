"""Notices a signal that alternates between tracks, as when the rows of two bodies or frames are mixed."""

import math

import numpy as np

from flight.analysis.replay.health import steady_time
from flight.logbook.log import Array, Log
from flight.logbook.rotations import unit_quaternions, wrapped
from flight.logbook.sources import Reading

# The smallest step that counts as a jump, in SI. Each is several times the noise of real logs.
_JUMPS = {"attitude": math.radians(2), "yaw": math.radians(2), "position": 0.02, "rate": 0.3, "yaw_rate": 0.3}
_POSES, _RATES = ("attitude", "yaw", "position"), ("rate", "yaw_rate")
_MIN_JUMPS, _MIN_SHARE = 8, 0.02  # fewer are outliers; the share is of all samples
_NEAR = 0.25  # of the jump: how near it must land to where that track was left
_MIN_RETURNS = 0.6  # of the jumps; in white noise, about 0.3 return by chance
# For each number of tracks, the seconds within which one recurs. A slow log of a fast spin or oscillation
# also revisits its values, but no vehicle does so within 0.15 s: a turn at the gyro's limit takes 0.18 s.
_PERIODS = {2: 0.5} | dict.fromkeys(range(3, 17), 0.15)


def without_mixed(log: Log, readings: list[Reading]) -> tuple[list[Reading], list[str]]:
    """The readings without those of any stream that alternates, and a warning for each such stream."""
    # Vibration can make a gyro alternate, so it is asked only where its stream has no pose.
    posed = {each.stream for each in readings if each.signal in _POSES and np.nansum(abs(each.values))}
    warnings: dict[str, str] = {}
    for reading in readings:
        if reading.stream not in warnings and reading.signal in (
            _POSES if reading.stream in posed else _RATES
        ):
            jumps = _alternations(reading, steady_time(log.streams[reading.stream]["time"]))
            if len(jumps):
                warnings[reading.stream] = (
                    f"{reading} alternates between separate tracks, with {len(jumps):,} jumps from "
                    f"{jumps[0]:.2f} s on, so its stream gives no figure; if the rows are of several bodies "
                    "or frames, save each by itself, or name each row's body in a column called body"
                )
    return [each for each in readings if each.stream not in warnings], list(warnings.values())


def _alternations(reading: Reading, time: Array) -> Array:
    """The times of the jumps, if most of them go back to where the signal was before an earlier jump."""
    signal, values = reading.signal, reading.values
    known = np.isfinite(values).all(axis=1)
    if signal == "position" or values.shape[1] == 4:
        known &= values.any(axis=1)  # a hidden body is often written as zeros
    values, time = values[known], time[known]
    values = unit_quaternions(values) if signal == "attitude" else values
    steps = _distance(signal, values[:-1], values[1:])
    jumps = np.flatnonzero(steps > _JUMPS[signal])
    if len(jumps) >= max(_MIN_JUMPS, _MIN_SHARE * len(steps)):
        for tracks in [2] if signal in _RATES else _PERIODS:  # vibration repeats itself over several samples
            left, back = jumps[: 1 - tracks], jumps[tracks - 1 :]
            returns = _distance(signal, values[left], values[back + 1]) < _NEAR * steps[back]
            is_quick = time[back + 1] - time[left] < _PERIODS[tracks]
            if returns.sum() > _MIN_RETURNS * len(jumps) and is_quick.mean() > 0.25:
                return time[jumps]
    return time[:0]


def _distance(signal: str, one: Array, other: Array) -> Array:
    if signal == "attitude":
        return 2 * np.arccos(np.abs((one * other).sum(axis=1)).clip(max=1))
    if signal == "position":
        return np.linalg.norm(one - other, axis=1)
    step = one[:, -1] - other[:, -1]
    return np.abs(wrapped(step) if signal == "yaw" else step)
