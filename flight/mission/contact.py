"""The 25 Hz exchange with a rig: one command out, and what has arrived since the last."""

from bisect import bisect_left
from collections import deque
from itertools import islice

from flight.control.layout import Rows
from flight.control.names import Mode
from flight.mission.observation import TICK, Frame, Observation, TimedPose, ticks
from flight.onboard.protocol import Command
from flight.rig.interfaces import PoseStatus, Rig

MIN_STALL = 0.1  # s; any computer pauses for less now and then
STALL_MEMORY = 1.0  # s in which the consequences of a stall come to light
POSE_MEMORY = 2.5  # s: more than the longest limits.host_timeout, beyond which no frame is compared


class Contact:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._due = rig.clock.now()
        self.seen = Observation(self._due, Frame(), rig.poses.status(), rig.vehicle.status())
        self._flying = False  # at the last exchange
        self._stall = self._stalled_at = 0.0
        self._poses = deque[TimedPose](maxlen=ticks(POSE_MEMORY))

    def exchange(self, command: Command | None) -> Rows:
        """Sends `command`, waits for the next tick and updates `seen`. Gives the new telemetry."""
        clock, vehicle = self.rig.clock, self.rig.vehicle
        if command:
            vehicle.send(command)
        # After a stall, ticks are not made up for: the supervisor's timers count them.
        self._due = max(self._due + TICK, clock.now() + TICK / 2)
        clock.sleep_until(self._due)
        rows, poses, status = vehicle.telemetry(), self.rig.poses.status(), vehicle.status()
        now = clock.now()  # last, so that whatever has aged in a stall is seen together with it
        self._note_stall(now, max(now - self.seen.time - TICK, clock.stall()))
        self._flying = command is not None and command.mode != Mode.GROUND
        frame = self.seen.frame.after(rows, now)
        self.seen = Observation(now, frame, poses, status, self._stall, self._pose_at(frame.time, now, poses))
        return rows

    def _pose_at(self, time: float, now: float, poses: PoseStatus) -> TimedPose | None:
        """Remembers the newest pose, and gives the one that is nearest to `time`."""
        if poses.pose:
            self._poses.append(TimedPose(now - poses.age, poses.pose))
        after = bisect_left(self._poses, time, key=lambda each: each.time)
        around = islice(self._poses, max(after - 1, 0), after + 1)
        return min(around, key=lambda each: abs(each.time - time), default=None)

    def _note_stall(self, now: float, seconds: float) -> None:
        """On the ground, the pauses are for uploading, compiling and the operator's answer."""
        if self._flying and seconds > MIN_STALL:
            self._stall, self._stalled_at = max(self._stall, seconds), now
        elif now - self._stalled_at > STALL_MEMORY:
            self._stall = 0.0
