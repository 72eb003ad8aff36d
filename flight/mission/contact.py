"""The 25 Hz exchange with a rig: one order out, and what has arrived since the last."""

from flight.control.layout import Rows
from flight.mission.observation import TICK, Frame, Observation
from flight.onboard.protocol import Order
from flight.rig.interfaces import Rig


class Contact:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._due = rig.clock.now()
        self.seen = Observation(self._due, Frame(), rig.poses.status(), rig.vehicle.status())

    def exchange(self, order: Order | None) -> Rows:
        """Sends `order`, waits for the next tick and updates `seen`. Gives the new telemetry."""
        clock, vehicle = self.rig.clock, self.rig.vehicle
        if order:
            vehicle.send(order)
        # After a stall, ticks are not made up for: the supervisor's timers count them.
        self._due = max(self._due + TICK, clock.now() + TICK / 2)
        clock.sleep_until(self._due)
        rows = vehicle.telemetry()
        self.seen = Observation(
            clock.now(), self.seen.frame.after(rows), self.rig.poses.status(), vehicle.status()
        )
        return rows
