"""The item of preflight that asks whether the link can carry a flight."""

import math

from flight.mission.observation import Observation
from flight.mission.preflight.checks import FRESH, Check

# Each exchange carries one packet each way. Telemetry and status take 140 a second on the way down, and at
# this rate the record of a maneuver then takes about 4 s longer than the maneuver.
MIN_EXCHANGES = 200.0
MAX_ROUND_TRIP = 0.05  # s; poses are late by about half of it, and 20 ms already change Γ_exp
MAX_DELAY = 0.15  # s with telemetry flowing: twice what the slowest accepted link shows with the record
LINK_ADVICE = (
    "move the dongle nearer, on a USB cable and away from USB 3 ports and Wi-Fi, "
    "or choose another channel at 2M"
)


def check_link(seen: Observation) -> Check:
    capacity = seen.status.capacity
    if capacity is None or math.isinf(capacity.round_trip):
        return Check("link", False, "the vehicle returns no test packets; check the link")
    found = f"{capacity.exchanges:.0f} exchanges a second, round trip {capacity.round_trip * 1000:.0f} ms"
    if capacity.exchanges < MIN_EXCHANGES or capacity.round_trip > MAX_ROUND_TRIP:
        needed = f"a flight needs at least {MIN_EXCHANGES:g}, and at most {MAX_ROUND_TRIP * 1000:g} ms"
        return Check("link", False, f"{found}; {needed}; {LINK_ADVICE}")
    if seen.time - seen.frame.arrival <= FRESH and seen.link_delay > MAX_DELAY:
        return Check("link", False, f"packets now arrive {seen.link_delay:.2f} s late; {LINK_ADVICE}")
    return Check("link", True, found)
