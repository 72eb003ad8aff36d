"""Measures a link with packets that the firmware echoes. It knows no clock or radio."""

from collections import deque
from statistics import median_high, median_low
from typing import NamedTuple

# A burst fills the link for 80 ms or more. Bursts this far apart add at most 100 packets a second, which
# keeps the host within its 300.
BURST, BURST_INTERVAL = 40, 0.4  # echoes, s
BURSTS = 3  # whose median is taken, so that one pause of this computer decides nothing
FIRST_ECHO_TIMEOUT, NEXT_ECHO_TIMEOUT = 1.0, 0.3  # s after which the rest of a burst counts as lost
# Single echoes go with the commands. Out of step with the telemetry, they meet every phase of it.
ECHO_INTERVAL = 0.19  # s


class Echo(NamedTuple):
    sent: float
    arrival: float
    exchanges: int  # the packets of any kind that had arrived by then; a radio's empty ones count too


class LinkCapacity(NamedTuple):
    exchanges: float  # a second; 0 if too few echoes returned to count
    round_trip: float  # s, while nothing else waits; infinite if no echo returned


class LinkMeter:
    def __init__(self, now: float) -> None:
        self.round_trip = 0.0  # s, of the newest single echo
        self._began = self._echoed = now  # the last burst, and the last single echo
        self._burst: list[Echo] | None = None  # while one is under way
        self._results: deque[LinkCapacity] = deque(maxlen=BURSTS)
        self._median: LinkCapacity | None = None  # of those

    def begin_burst(self, now: float) -> bool:
        """Whether to send BURST echoes now."""
        self._end_burst(now)
        if self._burst is not None or now - self._began < BURST_INTERVAL:
            return False
        self._began, self._burst = now, []
        return True

    def begin_echo(self, now: float) -> bool:
        """Whether to send a single echo now."""
        self._end_burst(now)
        if self._burst is not None or now - self._echoed < ECHO_INTERVAL:
            return False
        self._echoed = now
        return True

    def hear(self, echo: Echo) -> None:
        if self._burst is None:
            self.round_trip = echo.arrival - echo.sent
        elif echo.sent >= self._began:
            self._burst.append(echo)

    def capacity(self, now: float) -> LinkCapacity | None:
        """None until a burst has ended, or has taken so long that its first part is enough."""
        self._end_burst(now)
        if self._median:
            return self._median
        return _capacity(self._burst) if self._burst and now - self._began > FIRST_ECHO_TIMEOUT else None

    def _end_burst(self, now: float) -> None:
        if (burst := self._burst) is None:
            return
        deadline = burst[-1].arrival + NEXT_ECHO_TIMEOUT if burst else self._began + FIRST_ECHO_TIMEOUT
        if len(burst) >= BURST or now > deadline:
            self._results.append(_capacity(burst))
            rates, round_trips = zip(*self._results, strict=True)
            self._burst, self._median = None, LinkCapacity(median_low(rates), median_high(round_trips))


def _capacity(burst: list[Echo]) -> LinkCapacity:
    round_trip = min((echo.arrival - echo.sent for echo in burst), default=float("inf"))
    span = burst[-1].arrival - burst[0].arrival if burst else 0.0
    return LinkCapacity((burst[-1].exchanges - burst[0].exchanges) / span if span else 0.0, round_trip)
