"""The way between the host and the simulated vehicle. A packet is a function that is called on arrival."""

from collections.abc import Callable
from functools import partial

from flight.rig.boot_guard import BootGuard
from flight.rig.link_meter import BURST, Echo, LinkMeter
from flight.sim.firmware.radio import RadioQueues, Stream
from flight.sim.firmware.system import RADIO_ASSERT
from flight.sim.scene.drone import Drone

Arrival = Callable[[], object]


class Link:
    """While the radio keeps up, packets arrive at once, and the simulation can take many steps at a time."""

    def __init__(self, drone: Drone) -> None:
        self.queues = RadioQueues[Arrival](drone.faults.active)
        self.queueing = self.queues.impaired  # `exchange` must then be called at every step
        self.boot_guard, self.meter = BootGuard(), LinkMeter(drone.time)
        self._drone = drone
        self._exchanges = 0  # that have brought a packet down

    @property
    def is_up(self) -> bool:
        """For what a real host repeats until it gets through."""
        active = self._drone.faults.active
        cut = "link-cut" in active or "radio-stall" in active or active.get("packet-loss") == 1
        return not (cut or self.boot_guard.is_quiet(self._drone.time))

    def send_up(self, packet: Arrival, stream: Stream | None = None) -> None:
        if self.boot_guard.is_quiet(self._drone.time):
            return
        if self.queueing:
            self.queues.post(packet, stream)
        else:
            self._reach_vehicle(packet)

    def send_down(self, packet: Arrival) -> None:
        if self.queueing:
            self.queues.offer(packet)
        else:
            self._reach_host(packet)

    def measure(self) -> None:
        """A burst of echoes always queues, as that is what it is for."""
        if self.meter.begin_burst(self._drone.time):
            self.queueing = True
            for _ in range(BURST):
                self._send_echo()

    def time_round_trip(self) -> None:
        if not self.queueing:
            self.meter.round_trip = 0.0
        elif self.meter.begin_echo(self._drone.time):
            self._send_echo()

    def exchange(self) -> None:
        queues = self.queues
        if queues.advance():
            if packet := queues.carry_up():
                self._reach_vehicle(packet)
            if packet := queues.carry_down():
                self._reach_host(packet)
        self.queueing = queues.impaired or not queues.empty

    def _send_echo(self) -> None:
        self.send_up(partial(self.send_down, partial(self._hear_echo, self._drone.time)))

    def _hear_echo(self, sent: float) -> None:
        self.meter.hear(Echo(sent, self._drone.time, self._exchanges))

    def _reach_vehicle(self, packet: Arrival) -> None:
        drone = self._drone
        if not (drone.delivers() and drone.system.answers):
            return
        if drone.system.overflows():
            drone.reset(RADIO_ASSERT)
        else:
            packet()

    def _reach_host(self, packet: Arrival) -> None:
        if self._drone.delivers():
            self._exchanges += 1
            packet()
