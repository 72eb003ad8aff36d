"""The firmware's commander, reduced to what our controller reads from a setpoint. Times are in ms."""

from enum import IntEnum

from flight.control.names import Permit


class Priority(IntEnum):
    NONE = 0
    PLANNER = 1
    CRTP = 2
    APP = 3  # the firmware calls it EXTRX


class Commander:
    def __init__(self) -> None:
        self.permit = Permit.FORBIDDEN
        self.set_at = 0
        self.priority = Priority.NONE

    def set(self, now: int, priority: Priority, permit: Permit) -> None:
        """A setpoint shuts out those of lower priority until `relax`."""
        if priority >= self.priority:
            self.permit, self.set_at, self.priority = permit, now, priority

    def relax(self) -> None:
        self.priority = Priority.PLANNER
