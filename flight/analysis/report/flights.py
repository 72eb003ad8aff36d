"""Joins our logs into flights. A flight lasts from take-off to rest, and has one log for each maneuver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from flight.analysis.common.runs import tilt
from flight.analysis.replay.verify import Difference
from flight.logbook.log import Event, Log

# The simulator's own limits for a crash, in sim/scene/truth.py.
CRASH_SPEED, CRASH_TILT_DEG = 1.5, 90.0  # m/s at touchdown, and °
# Only the floor takes this much of a fall's speed within this time. The rotors could take 0.3 m/s.
_IMPACT_STEP, _IMPACT_ROWS = 1.0, 25  # m/s, and rows of 2 ms
_ABOVE_HOVER = 0.25  # m: no take-off overshoots so far, and no vehicle rests there
_JOIN = 1.0  # s between two logs of one flight, at most


@dataclass(frozen=True)
class Leg:
    """The part of a flight that one log holds. Times are on the flight's clock."""

    name: str
    path: Path
    info: dict[str, Any]
    events: list[Event]
    simulated: bool
    span: tuple[float, float]
    crash: list[Event]  # what the simulator's truth shows, whether or not the host noticed it
    left_aloft: Event | None  # the log ends with the vehicle above its hover height
    mismatch: Difference | None
    load: Callable[[], Log]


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


def leg_of(log: Log, mismatch: Difference | None, load: Callable[[], Log]) -> Leg:
    times = [rows["time"] for name, rows in log.streams.items() if name != "record" and len(rows["time"])]
    times = times or [log.streams[log.main]["time"]]
    start, end = min(float(time[0]) for time in times), max(float(time[-1]) for time in times)
    span = start, max(start, end)
    found = _crash(log), _left_aloft(log), mismatch
    return Leg("", log.path, log.info, log.events, log.simulated, span, *found, load)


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


def _left_aloft(log: Log) -> Event | None:
    """A vehicle that believes that it has landed stops its motors, and the log ends before the fall."""
    source = "truth" if "truth" in log.streams else "pose"
    rows = log.streams.get(source)
    if not (rows and len(rows["time"]) and log.params and "cause" in log.info):
        return None
    if not (height := float(rows["position"][-1, 2])) > log.params.maneuver.height + _ABOVE_HOVER:
        return None
    evidence = "the simulated truth" if source == "truth" else "motion capture"
    text = f"the log ends with the vehicle at a height of {height:.1f} m, according to {evidence}"
    return Event(float(rows["time"][-1]), "error", text)


def _crash(log: Log) -> list[Event]:
    truth, found = log.streams.get("truth"), []
    if not truth or "velocity" not in truth:
        return []
    attitude, velocity = truth["attitude"], truth["velocity"]
    if (
        inverted := attitude[:, 1] ** 2 + attitude[:, 2] ** 2 > np.sin(np.radians(CRASH_TILT_DEG) / 2) ** 2
    ).any():
        text = f"the vehicle tilted {np.degrees(np.nanmax(tilt(attitude))):.0f}°"
        found.append(Event(float(truth["time"][inverted][0]), "error", text))
    climb = velocity[:, 2]
    later = np.concatenate([climb, np.repeat(climb[-1:], _IMPACT_ROWS)])[_IMPACT_ROWS:]
    if len(stopped := np.flatnonzero((climb < 0) & (later - climb > _IMPACT_STEP))):
        speeds = np.linalg.norm(velocity[stopped], axis=1)
        if speeds.max() > CRASH_SPEED:
            text = f"the vehicle hit the floor at {speeds.max():.1f} m/s"
            found.append(Event(float(truth["time"][stopped[speeds.argmax()]]), "error", text))
    return found
