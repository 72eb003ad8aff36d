"""CRTP over UDP, held to what a radio carries: one packet each way in each exchange."""

import socket
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from flight.onboard.protocol import ACK_KIND, VERSION
from flight.sim.firmware.radio import RadioQueues, Stream

MAX_DATA = 30  # bytes in a packet
BACKLOG = 256  # packets taken from the socket ahead of their turn
ACTIVITY_TIMEOUT = 1000  # ms of silence after which the firmware counts the link as gone

# By port, channel and first byte.
_STREAMS = {
    (6, 1, bytes([8])): Stream.POSE,
    (13, 2, bytes([VERSION])): Stream.COMMAND,
    (13, 2, bytes([ACK_KIND])): Stream.ACKNOWLEDGEMENT,
}


class Packet(NamedTuple):
    port: int
    channel: int
    data: bytes


EMPTY = Packet(15, 3, b"")  # with which a host polls


class Traffic:
    """Finds the most packets in any one second, other than empty ones."""

    def __init__(self) -> None:
        self.peak = 0
        self._times: deque[int] = deque()

    def count(self, now: int, packet: Packet) -> None:
        if packet == EMPTY:
            return
        self._times.append(now)
        while now - self._times[0] >= 1000:
            self._times.popleft()
        self.peak = max(self.peak, len(self._times))


class Radio(RadioQueues[Packet]):
    """`delivers` says, for each packet, whether it survives the air."""

    def __init__(self, udp: socket.socket, delivers: Callable[[], bool], faults: Mapping[str, float]) -> None:
        super().__init__(faults)
        self._socket, self._delivers = udp, delivers
        self.uplink, self.downlink = Traffic(), Traffic()
        self._host: tuple[str, int] | None = None
        self._heard = -ACTIVITY_TIMEOUT

    def connected(self, now: int) -> bool:
        return now - self._heard < ACTIVITY_TIMEOUT

    def listen(self) -> None:
        """Lets what the host has sent wait for its exchange."""
        # The error means that nothing more has come, or on Windows that the last host has gone.
        with suppress(OSError):
            while self.waiting_up < BACKLOG:
                datagram, host = self._socket.recvfrom(2048)
                if 1 <= len(datagram) <= 1 + MAX_DATA:
                    packet, self._host = Packet(datagram[0] >> 4, datagram[0] & 3, datagram[1:]), host
                    self.post(packet, _STREAMS.get((packet.port, packet.channel, packet.data[:1])))

    def receive(self, now: int) -> Packet | None:
        """The upward half of an exchange."""
        if (packet := self.carry_up()) is None:
            return None
        self.uplink.count(now, packet)
        if not self._delivers():
            return None
        self._heard = now
        return packet

    def transmit(self, now: int) -> None:
        """Packets go down on acknowledgements, so none leaves while no host is there."""
        if self._host and self.connected(now) and (packet := self.carry_down()):
            port, channel, data = packet
            self.downlink.count(now, packet)
            if self._delivers():
                with suppress(OSError):
                    self._socket.sendto(bytes([port << 4 | channel]) + data, self._host)
