"""The radio's two queues. A real radio repeats a packet until it arrives, so a weak link is a slow one."""

from collections import deque
from collections.abc import Mapping
from enum import Enum, auto
from typing import Generic, TypeVar

from flight.control.names import PERIOD

Packet = TypeVar("Packet")

FULL_RATE = 1 / PERIOD  # exchanges a second; Bitcraze's maintainers advise to count on 400 to 500
QUEUE_SIZE = 200  # packets that can wait to go down: CRTP_TX_QUEUE_SIZE in the firmware
HANDOVER = 2  # exchanges that a packet takes from the processor, through the radio chip, onto the air


class Stream(Enum):
    """What the host sends again and again, so that a newer packet makes an older one worthless."""

    POSE = auto()
    COMMAND = auto()
    ACKNOWLEDGEMENT = auto()


class RadioQueues(Generic[Packet]):
    """Each exchange carries one packet up and one down. `faults` are those that are active."""

    def __init__(self, faults: Mapping[str, float]) -> None:
        self._faults = faults
        self._up: deque[tuple[Stream | None, Packet]] = deque()
        self._down: deque[Packet] = deque()
        self._handed: deque[Packet | None] = deque([None] * HANDOVER)
        self._credit = 0.0  # the part of an exchange that is done

    @property
    def impaired(self) -> bool:
        return "radio-rate" in self._faults or "radio-stall" in self._faults

    @property
    def empty(self) -> bool:
        return not (self._up or self._down or any(self._handed))

    @property
    def waiting_up(self) -> int:
        return len(self._up)

    @property
    def waiting_down(self) -> int:
        return len(self._down)

    def advance(self) -> bool:
        """Call it once a step. Gives whether an exchange takes place."""
        if "radio-stall" in self._faults:
            return False
        self._credit += min(self._faults.get("radio-rate", FULL_RATE) / FULL_RATE, 1)
        due, self._credit = divmod(self._credit, 1)
        return due > 0

    def post(self, packet: Packet, stream: Stream | None = None) -> None:
        """A slow radio holds the host up, and the host then keeps only the newest packet of each stream.

        The first in the queue is already on the air, so it arrives however old it has become.
        """
        if stream and self.impaired:
            for place in range(1, len(self._up)):
                if self._up[place][0] is stream:
                    self._up[place] = stream, packet
                    return
        self._up.append((stream, packet))

    def carry_up(self) -> Packet | None:
        if not self._up:
            return None
        _, packet = self._up.popleft()
        if self.impaired and self._up and self._up[0][0] is Stream.ACKNOWLEDGEMENT:
            self._up.rotate(-1)  # the host sends it only while nothing else waits
        return packet

    def carry_down(self) -> Packet | None:
        self._handed.append(self._down.popleft() if self._down else None)
        return self._handed.popleft()

    def reply(self, packet: Packet) -> None:
        """The firmware's blocking send: it waits for room, and is never dropped."""
        self._down.append(packet)

    def offer(self, packet: Packet) -> None:
        """The send of logs and telemetry: a full queue drops the packet."""
        if len(self._down) < QUEUE_SIZE:
            self._down.append(packet)

    def flush(self) -> None:
        """Empties the firmware's queue. What the radio chip holds already is left for the next exchange."""
        self._down.clear()
