"""What the link, and the firmware's words on it, give as reasons to land. It knows no clock or radio."""

import math
from collections.abc import Callable, Iterator

from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.observation import Observation
from flight.mission.preflight.link_checks import LINK_ADVICE, MAX_ROUND_TRIP
from flight.rig.console import RATE_WARNINGS

MIN_LINK_QUALITY = 0.3  # with less, gaps of half a second become likely
MAX_LINK_DELAY = 0.25  # s; three times what the slowest link that preflight accepts shows
PERSISTENCE = 1.0  # s for which either must last; a link has caught up sooner after a short outage
STATUS_TIMEOUT = 2.0  # s without the firmware's report of battery and lock state
# A round trip that makes the poses late enough for the vehicle to notice, and the time that it takes to.
SLOW_ROUND_TRIP, SLOW_MEMORY = 0.1, 2.0  # s
WARNING_SPAN = 2.5  # s that hold three of the warnings which an overloaded firmware prints every second

_LOST_ADVICE = "check the vehicle's power and the dongle's plug, and move the dongle nearer"


class LinkHazards:
    """`lasts` says whether a named condition has been true for so many seconds."""

    def __init__(self, timeout: float, lasts: Callable[[str, bool, float], bool]) -> None:
        self._timeout, self._lasts = timeout, lasts
        self._slow_at, self._slow_round_trip = -math.inf, 0.0

    def find(self, seen: Observation) -> Iterator[Finding]:
        """Once a tick."""
        status, timeout = seen.status, self._timeout
        if status.round_trip > SLOW_ROUND_TRIP:
            self._slow_at, self._slow_round_trip = seen.time, status.round_trip
        if status.restarted:
            hint = "; if its console shows no assert, check the battery and its plug"
            said = f"; its console says: {status.alarm}" if status.alarm else hint
            yield Finding(Cause.RESTART, f"the vehicle restarted, so its motors stopped and it fell{said}")
        late = self._lasts("link delay", seen.link_delay > MAX_LINK_DELAY, PERSISTENCE)
        if late or (seen.frame_age > timeout and seen.frame.delay > timeout / 2):
            found = f"the link fell behind: packets arrive {seen.link_delay:.2f} s late"
            yield Finding(Cause.LINK, f"{found}; {LINK_ADVICE}")
        elif seen.frame_age > timeout:
            yield Finding(Cause.LINK, f"the link was lost: no telemetry for {timeout:g} s; {_LOST_ADVICE}")
        if self._lasts("link quality", status.link_quality < MIN_LINK_QUALITY, PERSISTENCE):
            found = f"the link is poor: {status.link_quality:.0%} of the telemetry arrives"
            yield Finding(Cause.LINK, f"{found}; {LINK_ADVICE}")
        if status.age > STATUS_TIMEOUT:
            found = f"the link carried no battery report for {STATUS_TIMEOUT:g} s"
            yield Finding(Cause.LINK, f"{found}; check that no other program is connected to the vehicle")
        if seen.frame.frozen:
            found = "the telemetry is frozen: frames arrive, but their values do not change"
            yield Finding(
                Cause.FIRMWARE, f"{found}, so the firmware probably hangs; switch the vehicle off and on"
            )
        warnings = status.rate_warnings
        if len(warnings) == RATE_WARNINGS and seen.time - warnings[0].time < WARNING_SPAN:
            found = f"the firmware keeps warning ({warnings[-1].text}), as when its processor is overloaded"
            yield Finding(Cause.FIRMWARE, f"{found}; fly a controller that takes fewer instructions")

    def explain(self, seen: Observation, finding: Finding) -> Finding:
        """A link that delays the poses looks like late cameras, or like an estimate that drifts."""
        if finding.cause in (Cause.LATENCY, Cause.ESTIMATOR) and seen.time - self._slow_at < SLOW_MEMORY:
            found = f"the link's round trip grew to {self._slow_round_trip:.2f} s, so the poses came late"
            return Finding(Cause.LINK, f"{found}; {LINK_ADVICE}")
        return finding


def explain_missing_record(seen: Observation, flaw: str, finished: bool = False) -> Finding:
    """The record yields to the telemetry. On a link that the telemetry alone fills, it never has a turn."""
    if finished or seen.status.round_trip <= MAX_ROUND_TRIP:
        return Finding(Cause.RECORD, f"{flaw}; {LINK_ADVICE}")
    found = f"the link has no room for it (round trip {seen.status.round_trip * 1000:.0f} ms)"
    return Finding(Cause.LINK, f"{flaw}, as {found}; {LINK_ADVICE}")
