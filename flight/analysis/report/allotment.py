"""Chooses the flights that get a timeline, and the logs that keep every sample, within the size of a page."""

from itertools import accumulate
from typing import TypeVar

from flight.analysis.report.flights import Flight, Leg
from flight.analysis.report.incidents import Incident

# A second of flight takes about 3 kB of the page at 50 Hz, and several times that at 500 Hz.
MAX_SECONDS, MAX_FULL_SECONDS = 1800, 150
MAX_FLIGHTS = 30

Part = TypeVar("Part", Flight, Leg)


def choose(flights: list[Flight], incidents: list[Incident]) -> tuple[list[Flight], set[str]]:
    """Those flights, and the names of those logs. What went wrong comes first in both."""
    troubled = {incident.flight.number for incident in incidents}
    chosen = _within(sorted(flights, key=lambda one: one.number not in troubled)[:MAX_FLIGHTS], MAX_SECONDS)
    legs = [leg for flight in chosen for leg in flight.legs]
    if len(_within(legs, MAX_FULL_SECONDS)) < len(legs):
        legs = _within([*{one.leg.name: one.leg for one in incidents}.values()], MAX_FULL_SECONDS)
    return sorted(chosen, key=lambda one: one.number), {leg.name for leg in legs}


def _within(parts: list[Part], seconds: float) -> list[Part]:
    """The first, and as many more as fit."""
    totals = accumulate(part.span[1] - part.span[0] for part in parts)
    return parts[: max(1, sum(total <= seconds for total in totals))]
