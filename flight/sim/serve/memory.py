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


class FailedAssertionError(Exception):
    """The firmware would stop its motors and reset."""


# Every firmware registers this one earlier, so the app's memory is never number 0.
TESTER = Memory(TESTER_TYPE, lambda: bytes(range(256)) * 16)


def answer(memories: list[Memory], channel: int, request: bytes) -> bytes | None:
    if channel == SETTINGS_CHANNEL:
        return _describe(memories, *read("BB", request))
    number, address, length = read("BIB", request)
    head = struct.pack("<BI", number, address)
    if channel not in (READ_CHANNEL, WRITE_CHANNEL):
        return None
    content = _find(memories, number).content()
    if channel == WRITE_CHANNEL or address + length > len(content):
        return head + bytes([EIO])
    if length > MAX_READ:
        raise FailedAssertionError
    return head + b"\0" + content[address : address + length]


def _describe(memories: list[Memory], command: int, number: int) -> bytes | None:
    if command == GET_COUNT:
        return bytes([GET_COUNT, len(memories)])
    if command == GET_INFO:
        memory = _find(memories, number)
        return struct.pack("<BBBI8x", GET_INFO, number, memory.type, len(memory.content()))
    return None


def _find(memories: list[Memory], number: int) -> Memory:
    if number >= len(memories):
        raise FailedAssertionError
    return memories[number]
