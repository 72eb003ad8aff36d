"""Reads one of the vehicle's memories. cflib's reader awaits each reply in turn, and cannot be restarted."""

import struct
from collections.abc import Callable

from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.lab.link import Packet

READ_CHANNEL = 1
CHUNK = 24  # bytes in a reply
WINDOW = 4  # requests under way: enough to ride out losses, and within the firmware's queues
_HEAD = struct.Struct("<BIB")  # memory, address, and then the length asked for or the reply's error code


class Download:
    def __init__(self, send: Callable[[Packet], None], memory: int, size: int) -> None:
        self._send, self._memory, self._size = send, memory, size
        self._addresses = range(0, size, CHUNK)
        self._unasked = iter(self._addresses)
        self._asked: set[int] = set()
        self._chunks: dict[int, bytes] = {}

    def start(self) -> None:
        for _ in range(WINDOW):
            self._ask_next()

    def receive(self, packet: Packet) -> None:
        memory, address, _ = _HEAD.unpack_from(packet.data)
        if memory == self._memory and address in self._asked:
            self._asked.remove(address)
            # A refused read brings no bytes, and the record's checksum will tell.
            self._chunks[address] = bytes(packet.data[_HEAD.size :])
            self._ask_next()

    def result(self) -> bytes | float:
        """All the bytes, or until then the share fetched."""
        share = len(self._chunks) / len(self._addresses)
        return share if share < 1 else b"".join(self._chunks[address] for address in self._addresses)

    def _ask_next(self) -> None:
        address = next(self._unasked, None)
        if address is not None:
            self._asked.add(address)
            packet = CRTPPacket(data=_HEAD.pack(self._memory, address, min(CHUNK, self._size - address)))
            packet.set_header(CRTPPort.MEM, READ_CHANNEL)
            self._send(packet)
