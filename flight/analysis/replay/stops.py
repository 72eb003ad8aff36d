"""Finds columns that stop together while the log goes on, and are then repeated or extrapolated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os.path import commonprefix
from typing import Any

import numpy as np

from flight.analysis.replay.health import MEASURED, MIN_SAMPLES, SHORTEST_LINE, frozen_rows
from flight.logbook.log import Array
from flight.logbook.sources import Reading

TOGETHER = 0.15  # s: a source that is logged at 10 Hz stops up to a step before the others
_ONLY_ONBOARD = {"rate", "acceleration", "motors", "battery"}
_COMMANDS = {"reference", "reference_rate", "torque"}

_Key = tuple[str, tuple[str, ...]]  # of a reading, whatever its unit


@dataclass(frozen=True)
class Stop:
    dead: dict[_Key, Array]  # for each reading that stops, a flag for each of its samples
    extrapolated: bool
    warnings: list[str]

    def rows(self, reading: Reading) -> Array:
        return self.dead.get(_key(reading), np.zeros(len(reading.values), bool))

    def applied(self, readings: Sequence[Reading]) -> list[Reading]:
        """Extrapolated values become NaN. Frozen ones stay, as other code goes by their flags."""
        if not self.extrapolated:
            return list(readings)
        return [
            replace(one, values=np.where(self.rows(one)[:, None], np.nan, one.values)) for one in readings
        ]


@dataclass(frozen=True)
class _Tail:
    """The end of a reading, over which each of its columns is constant or a straight line."""

    reading: Reading
    time: Array
    first: int

    @property
    def start(self) -> float:
        return float(self.time[self.first])

    @property
    def sloped(self) -> bool:
        return bool((self.reading.values[self.first] != self.reading.values[-1]).all())

    @property
    def proves_a_stop(self) -> bool:
        """A command may well stand still or ramp, and a single measured value may turn evenly."""
        if self.reading.signal not in MEASURED:
            return False
        return self.reading.values.shape[1] >= 3 if self.sloped else frozen_rows(self.reading, self.time)[-1]


def find_stop(readings: Sequence[Reading], times: dict[str, Array]) -> Stop:
    """`times` are those of each stream. A reading that stops alone is left to `inspect`."""
    tails = [tail for one in readings if (tail := _tail(one, times[one.stream]))]
    proofs = [tail for tail in tails if tail.first and tail.proves_a_stop]
    first = min(proofs, key=lambda tail: tail.start, default=None)
    # Motors that are switched off at that moment are at zero, and that is true.
    together = [
        tail
        for tail in tails
        if first and abs(tail.start - first.start) < TOGETHER and tail.reading.values[-1].any()
    ]
    if not first or len({tail.reading.signal.removeprefix("yaw_") for tail in together} - {"yaw"}) < 2:
        return Stop({}, False, [])
    dead = {_key(tail.reading): np.arange(len(tail.time)) >= tail.first for tail in together}
    onboard = [_key(one) in dead for one in readings if one.signal in _ONLY_ONBOARD]
    subject = "some columns"
    if len(onboard) > 1 and all(onboard):
        subject = "the onboard columns"
        # A command that stood still before is no longer known either.
        idle = [tail for tail in tails if tail.reading.signal in _COMMANDS and tail.start < first.start]
        dead = {_key(tail.reading): tail.time >= first.start for tail in idle} | dead
    names = ", ".join(dict.fromkeys(_short(one) for one in readings if _key(one) in dead))
    span = f"from {first.start:.2f} s to {first.time[-1]:.2f} s"
    how = f"extrapolated {span}, and left out" if first.sloped else f"frozen {span} while the clock runs on"
    return Stop(dead, first.sloped, [f"{subject} stop at {first.start:.1f} s. These are {how}: {names}"])


def _tail(reading: Reading, time: Array) -> _Tail | None:
    """None if it is short."""
    slopes = np.diff(reading.values, axis=0) / np.diff(time)[:, None]
    linear: Any = (np.abs(np.diff(slopes, axis=0)) <= 1e-3 * np.abs(slopes[1:])).all(axis=1)
    first = int(np.flatnonzero(~linear).max(initial=-1)) + 1
    long = len(time) - first > MIN_SAMPLES and time[-1] - time[first] >= SHORTEST_LINE
    return _Tail(reading, time, first) if long else None


def _key(reading: Reading) -> _Key:
    return reading.signal, reading.source.columns


def _short(reading: Reading) -> str:
    """Such as `rate (gyro.*)`."""
    columns = [column.lstrip("-") for column in reading.source.columns]
    shared = commonprefix(columns)  # noqa: RUF071 (these are names, not paths)
    return f"{reading.name} ({shared + '*' if shared and len(columns) > 1 else ', '.join(columns)})"
