"""CRTP over UDP, held to what a radio carries: one packet each way in each exchange."""

import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

MAX_DATA = 30  # bytes in a packet
QUEUE_SIZE = 200  # packets waiting to go down
HANDOVER = 2  # exchanges that a packet takes from the processor, through the radio chip, onto the air
ACTIVITY_TIMEOUT = 1000  # ms of silence after which the firmware counts the link as gone


class Packet(NamedTuple):
    port: int
    channel: int
    data: bytes


class Traffic:
    """Finds the most packets in any one second."""

    def __init__(self) -> None:
        self.peak = 0
        self._times: deque[int] = deque()

    def count(self, now: int) -> None:
        self._times.append(now)
        while now - self._times[0] >= 1000:
            self._times.popleft()
        self.peak = max(self.peak, len(self._times))


class Radio:
    """`delivers` says, for each packet, whether it survives the air."""

    def __init__(self, udp: socket.socket, delivers: Callable[[], bool]) -> None:
        self._socket, self._delivers = udp, delivers
        self.uplink, self.downlink = Traffic(), Traffic()
        self._queue: deque[Packet] = deque()
        self._handed: deque[Packet | None] = deque([None] * HANDOVER)
        self._host: tuple[str, int] | None = None
        self._heard = 0

    @property
    def queued(self) -> int:
        return len(self._queue)

    def connected(self, now: int) -> bool:
        return self._host is not None and now - self._heard < ACTIVITY_TIMEOUT

    def receive(self, now: int) -> Packet | None:
        """The next packet from the host. Those that it sends too fast wait their turn in the socket."""
        try:
            datagram, host = self._socket.recvfrom(2048)
        except OSError:  # nothing has come, or Windows reports that the last host has gone
            return None
        self.uplink.count(now)
        if not 1 <= len(datagram) <= 1 + MAX_DATA or not self._delivers():
            return None
        self._host, self._heard = host, now
        return Packet(datagram[0] >> 4, datagram[0] & 3, datagram[1:])

    def transmit(self, now: int) -> None:
        """Packets go down on acknowledgements, so none leaves while no host is there."""
        if not (self._host and self.connected(now)):
            return
        self._handed.append(self._queue.popleft() if self._queue else None)
        if packet := self._handed.popleft():
            port, channel, data = packet
            self.downlink.count(now)
            if self._delivers():
                with suppress(OSError):
                    self._socket.sendto(bytes([port << 4 | channel]) + data, self._host)

    def reply(self, packet: Packet) -> None:
        """The firmware's blocking send: it waits for room, and is never dropped."""
        self._queue.append(packet)

    def offer(self, packet: Packet) -> None:
        """The send of logs and telemetry: a full queue drops the packet."""
        if len(self._queue) < QUEUE_SIZE:
            self._queue.append(packet)

    def flush(self) -> None:
        """What the radio chip holds already is left for the next host."""
        self._queue.clear()
