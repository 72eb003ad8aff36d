"""Says which limit made our controller take over from a controller file, and when."""

import math

from flight.control.names import TRACKING_PHASES, Fault, Phase
from flight.control.safety import takeover
from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.observation import Frame

_CHECK_TILT = "check the signs and the size of its roll and pitch torque"
# What the file did, and where to look.
LIMITS = {
    Fault.CONTROLLER_NOT_FINITE: (
        "gives a value that is not finite",
        "look for a division by zero, or a root or logarithm of a negative number",
    ),
    Fault.CONTROLLER_TILT: (
        f"is about to pass the tilt limit of {math.degrees(math.acos(takeover.TILT_COSINE)):.0f}°, "
        "or limits.tilt_deg if that is lower",
        _CHECK_TILT,
    ),
    Fault.CONTROLLER_RATE: (
        f"passes the yaw rate limit of {takeover.MAX_YAW_RATE:g} rad/s",
        "check the sign and the size of its yaw torque",
    ),
    Fault.CONTROLLER_HEIGHT: (
        f"is about to pass the height limit of ±{takeover.MAX_HEIGHT_ERROR:g} m",
        _CHECK_TILT,
    ),
    Fault.CONTROLLER_DISTANCE: (
        f"is about to pass the distance limit of {takeover.MAX_DISTANCE:g} m",
        _CHECK_TILT,
    ),
    Fault.CONTROLLER_OSCILLATION: (
        f"passes the oscillation limit of {math.sqrt(takeover.MAX_EFFORT):.0%} of the roll and pitch torque",
        "check their signs, lower their gains, and smooth any switching",
    ),
    Fault.CONTROLLER_TIMEOUT: (
        "does not reach psi0 in time",
        "check that its yaw torque follows the reference",
    ),
}


class TakeoverClock:
    def __init__(self) -> None:
        self._began = self._last = 0.0  # the last frame before the newest maneuver's turn, and in it

    def follow(self, frame: Frame) -> None:
        if frame.phase == Phase.STAGE1:  # a file may be taken over before any frame shows it
            self._began = self._last = frame.time
        elif frame.phase in TRACKING_PHASES:
            self._last = frame.time

    def explain(self, fault: Fault) -> Finding:
        did, cure = LIMITS[fault]
        found = f"{self._last - self._began:.2f} s into its maneuver, the controller being tested {did}"
        return Finding(Cause.CONTROLLER, f"{found}, so ours takes over; {cure}")
