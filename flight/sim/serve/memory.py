"""The firmware's memory service, for memories that can only be read."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from flight.sim.serve.toc import EIO, read

SETTINGS_CHANNEL, READ_CHANNEL, WRITE_CHANNEL = 0, 1, 2
GET_COUNT, GET_INFO = 1, 2
MAX_READ = 24  # bytes
TESTER_TYPE, APP_TYPE = 0x15, 0x18


class Memory(NamedTuple):
    type: int
    content: Callable[[], bytes]


# Every firmware has this one first, so the app's memory is never number 0.
TESTER = Memory(TESTER_TYPE, lambda: bytes(range(256)) * 16)


def answer(memories: list[Memory], channel: int, request: bytes) -> bytes | None:
    """None also where the real firmware would fail an assertion: an unknown memory, or too long a read."""
    if channel == SETTINGS_CHANNEL:
        return _describe(memories, *read("BB", request))
    number, address, length = read("BIB", request)
    head = struct.pack("<BI", number, address)
    if number >= len(memories):
        return None
    if channel == WRITE_CHANNEL:
        return head + bytes([EIO])
    if channel != READ_CHANNEL or length > MAX_READ:
        return None
    content = memories[number].content()
    if address + length > len(content):
        return head + bytes([EIO])
    return head + b"\0" + content[address : address + length]


def _describe(memories: list[Memory], command: int, number: int) -> bytes | None:
    if command == GET_COUNT:
        return bytes([GET_COUNT, len(memories)])
    if command == GET_INFO and number < len(memories):
        memory = memories[number]
        return struct.pack("<BBBI8x", GET_INFO, number, memory.type, len(memory.content()))
    return None
