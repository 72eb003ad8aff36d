"""How long the motors have run."""

from flight.control.names import PERIOD, Phase
from flight.mission.observation import Observation
from flight.onboard.protocol import TELEMETRY_DIVIDER
from flight.params import Params

ALOFT = 0.03  # m above the take-off point


class AirTime:
    """Counts the vehicle's own ticks, and while it cannot be heard, the time for which it is seen aloft."""

    def __init__(self, params: Params, floor: float) -> None:
        self.seconds = 0.0
        self._floor, self._pose_timeout = floor, params.limits.pose_timeout
        self._first_tick: int | None = None
        self._counted = self._counted_at = 0.0

    def follow(self, seen: Observation) -> None:
        frame, pose = seen.frame, seen.poses.pose
        if frame.phase == Phase.IDLE:
            return
        if self._first_tick is None:
            self._first_tick = frame.tick - TELEMETRY_DIVIDER
        if not frame.frozen:
            self._counted, self._counted_at = (frame.tick - self._first_tick) % 2**32 * PERIOD, frame.time
        aloft = pose and seen.poses.age <= self._pose_timeout and pose.position[2] > self._floor + ALOFT
        self.seconds = max(self.seconds, self._counted + (seen.time - self._counted_at if aloft else 0.0))
