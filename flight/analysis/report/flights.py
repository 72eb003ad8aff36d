"""Joins our logs into flights. A flight lasts from take-off to rest, and has one log for each maneuver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flight.analysis.common.runs import take
from flight.analysis.replay.verify import Difference
from flight.analysis.report.crashes import crash_evidence, left_aloft, may_be_damaged
from flight.logbook.log import Event, Log

_JOIN = 1.0  # s between two logs of one flight, at most
_STRAY = 1.0  # s from the median of its neighbours. In a clock that only advances, each stamp is that median


@dataclass(frozen=True)
class Leg:
    """The part of a flight that one log holds. Times are on the flight's clock.

    It keeps no stream, so that the memory of a report hardly grows with the number of logs.
    """

    name: str
    path: Path
    info: dict[str, Any]
    events: list[Event]
    simulated: bool
    span: tuple[float, float]
    may_be_damaged: bool  # in the host's judgement
    crash: list[Event]  # the evidence of one
    left_aloft: Event | None  # the log ends with the vehicle above its hover height
    mismatch: Difference | None
    load: Callable[[], Log]  # reads the log again, to draw it


@dataclass(frozen=True)
class Flight:
    number: int
    legs: list[Leg]

    @property
    def anchor(self) -> str:
        return f"flight-{self.number}"

    @property
    def span(self) -> tuple[float, float]:
        return self.legs[0].span[0], self.legs[-1].span[1]

    @property
    def simulated(self) -> bool:
        return self.legs[0].simulated

    @property
    def name(self) -> str:
        return " to ".join(dict.fromkeys((self.legs[0].name, self.legs[-1].name)))

    def link(self, *times: float) -> str:
        """To a moment of its timeline, or to the stretch between two."""
        return "/".join([f"#{self.anchor}", *(f"{time:.3f}" for time in times)])


def leg_of(name: str, log: Log, load: Callable[[], Log], mismatch: Difference | None = None) -> Leg:
    log = _without_stray_rows(log)
    times = [rows["time"] for key, rows in log.streams.items() if key != "record" and len(rows["time"])]
    times = times or [log.streams[log.main]["time"]]
    start, end = min(float(time[0]) for time in times), max(float(time[-1]) for time in times)
    return Leg(
        name=name,
        path=log.path,
        info=log.info,
        events=log.events,
        simulated=log.simulated,
        span=(start, max(start, end)),
        may_be_damaged=may_be_damaged(log),
        crash=crash_evidence(log),
        left_aloft=left_aloft(log),
        mismatch=mismatch,
        load=lambda: _without_stray_rows(load()),
    )


def join(legs: list[Leg]) -> list[Flight]:
    flights: list[list[Leg]] = []
    for leg in sorted(legs, key=lambda leg: (leg.path.parent, len(leg.path.name.split("-")[0]), leg.path)):
        if flights and _follows(leg, flights[-1][-1]):
            flights[-1].append(leg)
        else:
            flights.append([leg])
    return [Flight(number, _without_repeats(own)) for number, own in enumerate(flights, 1)]


def _without_repeats(legs: list[Leg]) -> list[Leg]:
    """Every log of a flight begins with the same checklist."""
    first = set(legs[0].events)
    later = (replace(leg, events=[one for one in leg.events if one not in first]) for leg in legs[1:])
    return [legs[0], *later]


def _follows(leg: Leg, before: Leg) -> bool:
    same = all(leg.info.get(key) == before.info.get(key) for key in ("backend", "campaign", "plan"))
    joined = abs(leg.span[0] - before.span[1]) < _JOIN and leg.span[0] > before.span[0]
    return same and joined and leg.path.parent == before.path.parent and "cause" not in before.info


def _without_stray_rows(log: Log) -> Log:
    """One damaged time stamp would stretch an axis over years. Metrics and checks still use all rows."""
    streams = dict(log.streams)
    for name, rows in log.streams.items():
        if (np.abs(np.diff(rows["time"])) > _STRAY).any():
            around = sliding_window_view(np.pad(rows["time"], 4, "reflect"), 9)
            if (valid := np.abs(rows["time"] - np.median(around, axis=1)) <= _STRAY).any():
                streams[name] = take(rows, valid)
    return replace(log, streams=streams)
