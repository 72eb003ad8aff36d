"""The 25 Hz exchange with a rig: one command out, and what has arrived since the last."""

from flight.control.layout import Rows
from flight.control.names import Mode
from flight.mission.observation import TICK, Frame, Observation
from flight.onboard.protocol import Command
from flight.rig.interfaces import Rig

MIN_STALL = 0.1  # s; any computer pauses for less now and then
STALL_MEMORY = 1.0  # s in which the consequences of a stall come to light


class Contact:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._due = rig.clock.now()
        self.seen = Observation(self._due, Frame(), rig.poses.status(), rig.vehicle.status())
        self._flying = False  # at the last exchange
        self._stall = self._stalled_at = 0.0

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
        self.seen = Observation(now, self.seen.frame.after(rows), poses, status, stall=self._stall)
        return rows

    def _note_stall(self, now: float, seconds: float) -> None:
        """On the ground, the pauses are for uploading, compiling and the operator's answer."""
        if self._flying and seconds > MIN_STALL:
            self._stall, self._stalled_at = max(self._stall, seconds), now
        elif now - self._stalled_at > STALL_MEMORY:
            self._stall = 0.0
