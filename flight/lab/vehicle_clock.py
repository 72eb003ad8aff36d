"""Turns the vehicle's ticks into the host's time, so that telemetry which waited in a queue shows its age."""

import math

from flight.control.names import PERIOD
from flight.rig.link_meter import Echo


class VehicleClock:
    """Holds the offset between the two clocks within two bounds, which no delay of the link can break.

    A frame was made before it arrived. And as the vehicle's queue keeps its order, a frame that arrives after
    an echo was made after that echo was sent. The second bound follows a vehicle whose clock runs slow: its
    ticks come from the gyro, and the firmware accepts an error of 0.3 %.
    """

    def __init__(self) -> None:
        self._offset, self._tick = math.inf, 0
        self._echoes: list[Echo] = []  # that no frame has followed yet

    def hear(self, echo: Echo) -> None:
        self._echoes.append(echo)

    def time_of(self, tick: int, arrival: float) -> float:
        """When a frame was made. Frames must be given in the order of their arrival."""
        if tick < self._tick:  # the vehicle has restarted
            self._offset = math.inf
        earliest = max((echo.sent for echo in self._echoes if echo.arrival < arrival), default=-math.inf)
        self._echoes = [echo for echo in self._echoes if echo.arrival >= arrival]
        time = min(max(tick * PERIOD + self._offset, earliest), arrival)
        self._offset, self._tick = time - tick * PERIOD, tick
        return time
