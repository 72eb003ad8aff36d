"""The way between the host and the simulated vehicle. A packet is a function that is called on arrival."""

from collections.abc import Callable

from flight.sim.firmware.radio import RadioQueues, Stream
from flight.sim.scene.drone import Drone

Arrival = Callable[[], object]


class Link:
    """While the radio keeps up, packets arrive at once, and the simulation can take many steps at a time."""

    def __init__(self, drone: Drone) -> None:
        self.queues = RadioQueues[Arrival](drone.faults.active)
        self.queueing = self.queues.impaired  # `exchange` must then be called at every step
        self._drone = drone

    @property
    def is_up(self) -> bool:
        """For what a real host repeats until it gets through."""
        active = self._drone.faults.active
        return not ("link-cut" in active or "radio-stall" in active or active.get("packet-loss") == 1)

    def send_up(self, packet: Arrival, stream: Stream | None = None) -> None:
        if self.queueing:
            self.queues.post(packet, stream)
        else:
            self._deliver(packet)

    def send_down(self, packet: Arrival) -> None:
        if self.queueing:
            self.queues.offer(packet)
        else:
            self._deliver(packet)

    def exchange(self) -> None:
        queues = self.queues
        if queues.advance():
            self._deliver(queues.carry_up())
            self._deliver(queues.carry_down())
        self.queueing = queues.impaired or not queues.empty

    def _deliver(self, packet: Arrival | None) -> None:
        if packet and self._drone.delivers():
            packet()
