"""The firmware's parameter service. Nothing is stored from one start to the next."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from flight.sim.serve.toc import EACCES, EINVAL, ENOENT, Toc, read

TOC_CHANNEL, READ_CHANNEL, WRITE_CHANNEL = 0, 1, 2
SET_BY_NAME, EXTENDED_TYPE_V1, EXTENDED_TYPE, DEFAULT_VALUE = 0, 2, 7, 8
TYPES = {"b": 0x00, "h": 0x01, "i": 0x02, "f": 0x06, "B": 0x08, "H": 0x09, "I": 0x0A}  # by struct code
EXTENDED, READ_ONLY = 0x10, 0x40
PERSISTENT = 1  # the only extended type


@dataclass
class Parameter:
    format: str  # a struct code
    value: float
    flags: int = 0
    changed: Callable[[float], None] | None = None  # called after each write

    def pack(self) -> bytes:
        return struct.pack("<" + self.format, self.value)

    def write(self, data: bytes) -> None:
        (self.value,) = read(self.format, data)
        if self.changed:
            self.changed(self.value)


class Parameters:
    def __init__(self, table: dict[str, Parameter]) -> None:
        self._named = table
        self._numbered = dict(enumerate(table.values()))
        self._defaults = [entry.pack() for entry in table.values()]
        self._toc = Toc({name: TYPES[entry.format] | entry.flags for name, entry in table.items()})

    def answer(self, channel: int, request: bytes) -> bytes | None:
        if channel == TOC_CHANNEL:
            return self._toc.answer(request)
        if channel not in (READ_CHANNEL, WRITE_CHANNEL):
            return self._miscellaneous(request)
        (index,) = read("H", request)
        head, entry = struct.pack("<H", index), self._numbered.get(index)
        if entry is None:
            return head + bytes([ENOENT])
        if channel == READ_CHANNEL:
            return head + b"\0" + entry.pack()
        if entry.flags & READ_ONLY:
            return None
        entry.write(request[2:])
        return request  # an echo, whatever became of the value

    def _miscellaneous(self, request: bytes) -> bytes | None:
        command, index = read("BH", request)
        head, entry = struct.pack("<BH", command, index), self._numbered.get(index)
        if command == SET_BY_NAME:
            return self._set_by_name(request)
        if command in (EXTENDED_TYPE, EXTENDED_TYPE_V1):
            if entry is None or not entry.flags & EXTENDED:
                return head + bytes([ENOENT])
            return head + bytes([0, PERSISTENT] if command == EXTENDED_TYPE else [PERSISTENT])
        if command == DEFAULT_VALUE:
            if entry is None or entry.flags & READ_ONLY:
                return head + bytes([ENOENT])
            return head + b"\0" + self._defaults[index]
        return None

    def _set_by_name(self, request: bytes) -> bytes | None:
        parts = request[1:].split(b"\0", 2)
        if len(parts) < 3 or not parts[2]:
            return None
        group, name, typed_value = parts
        entry = self._named.get((group + b"." + name).decode("latin-1"))
        error = 0
        if entry is None:
            error = ENOENT
        elif typed_value[0] != TYPES[entry.format]:
            error = EINVAL
        elif entry.flags & READ_ONLY:
            error = EACCES
        else:
            entry.write(typed_value[1:])
        return request[: -len(typed_value)] + bytes([error])
