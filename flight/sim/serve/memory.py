"""The firmware's memory service, with the one memory that every firmware has: a pattern for tests."""

import struct

from flight.sim.serve.toc import EIO, read

SETTINGS_CHANNEL, READ_CHANNEL, WRITE_CHANNEL = 0, 1, 2
GET_COUNT, GET_INFO = 1, 2
MAX_READ = 24  # bytes
TESTER_TYPE = 0x15
PATTERN = bytes(range(256)) * 16


class FailedAssertionError(Exception):
    """The firmware would stop its motors and reset."""


def answer(channel: int, request: bytes) -> bytes | None:
    if channel == SETTINGS_CHANNEL:
        return _describe(*read("BB", request))
    number, address, length = read("BIB", request)
    head = struct.pack("<BI", number, address)
    if channel not in (READ_CHANNEL, WRITE_CHANNEL):
        return None
    _require(number == 0)
    if channel == WRITE_CHANNEL or address + length > len(PATTERN):
        return head + bytes([EIO])
    _require(length <= MAX_READ)
    return head + b"\0" + PATTERN[address : address + length]


def _describe(command: int, number: int) -> bytes | None:
    if command == GET_COUNT:
        return bytes([GET_COUNT, 1])
    if command == GET_INFO:
        _require(number == 0)
        return struct.pack("<BBBI8x", GET_INFO, number, TESTER_TYPE, len(PATTERN))
    return None


def _require(condition: bool) -> None:
    if not condition:
        raise FailedAssertionError
