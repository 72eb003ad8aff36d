"""The firmware's log service: blocks of variables, sampled on timers."""

import math
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from flight.sim.serve.toc import E2BIG, EEXIST, ENOENT, ENOEXEC, ENOMEM, Toc, read

TOC_CHANNEL, CONTROL_CHANNEL, DATA_CHANNEL = 0, 1, 2
DELETE, START, STOP, RESET, CREATE, APPEND, START_MS = range(2, 9)
MAX_BLOCKS, MAX_VARIABLES, MAX_BYTES = 16, 128, 26
FORMATS = dict(enumerate("BHIbhife", start=1))  # the struct code of each log type


class Variable(NamedTuple):
    format: str  # a struct code
    value: Callable[[], float]


@dataclass
class _Block:
    fields: list[Variable] = field(default_factory=list)  # in the formats that the host asked for
    names: set[str] = field(default_factory=set)
    period: int = 0  # ms; 0 samples once
    due: int | None = None

    def size(self) -> int:
        return sum(struct.calcsize(variable.format) for variable in self.fields)


class LogBlocks:
    def __init__(self, variables: dict[str, Variable]) -> None:
        codes = {letter: code for code, letter in FORMATS.items()}
        types = {name: codes[variable.format] for name, variable in variables.items()}
        self._toc = Toc(types, bytes([MAX_BLOCKS, MAX_VARIABLES]))
        self._variables = list(variables.values())
        self._names = list(variables)
        self._blocks: dict[int, _Block] = {}

    def answer(self, channel: int, request: bytes, now: int) -> bytes | None:
        if channel == TOC_CHANNEL:
            return self._toc.answer(request)
        if channel != CONTROL_CHANNEL:
            return None
        command, number = read("BB", request)
        return bytes([command, number, self._control(command, number, request[2:], now)])

    def samples(self, now: int) -> Iterator[bytes]:
        """The packets of the blocks that are due."""
        for number, block in self._blocks.items():
            while block.due is not None and block.due <= now:
                block.due = block.due + block.period if block.period else None
                values = b"".join(_pack(variable.format, variable.value()) for variable in block.fields)
                yield bytes([number]) + (now & 0xFFFFFF).to_bytes(3, "little") + values

    def running(self, names: set[str]) -> bool:
        """Whether one block samples all of these."""
        return any(block.due is not None and names <= block.names for block in self._blocks.values())

    def reset(self) -> None:
        self._blocks.clear()

    def _control(self, command: int, number: int, arguments: bytes, now: int) -> int:
        if not DELETE <= command <= START_MS:
            return ENOEXEC
        if command == RESET:
            self.reset()
            return 0
        if command == CREATE:
            return self._create(number, arguments)
        if number not in self._blocks:
            return ENOENT
        block = self._blocks[number]
        if command == APPEND:
            return self._append(block, arguments)
        if command == DELETE:
            del self._blocks[number]
        elif command == STOP:
            block.due = None
        else:
            block.period = 10 * read("B", arguments)[0] if command == START else read("H", arguments)[0]
            block.due = now + block.period
        return 0

    def _create(self, number: int, settings: bytes) -> int:
        if number in self._blocks:
            return EEXIST
        if len(self._blocks) == MAX_BLOCKS:
            return ENOMEM
        return self._append(self._blocks.setdefault(number, _Block()), settings)

    def _append(self, block: _Block, settings: bytes) -> int:
        """As in the firmware, a stray last byte is ignored, and what came before an error stays."""
        for code, index in struct.iter_unpack("<BH", settings[: len(settings) // 3 * 3]):
            letter = FORMATS.get(code & 0x0F)
            if letter is None or index >= len(self._variables):
                return ENOENT
            if block.size() + struct.calcsize(letter) > MAX_BYTES:
                return E2BIG
            if sum(len(other.fields) for other in self._blocks.values()) == MAX_VARIABLES:
                return ENOMEM
            block.fields.append(Variable(letter, self._variables[index].value))
            block.names.add(self._names[index])
        return 0


def _pack(letter: str, value: float) -> bytes:
    """As C converts: floats overflow to infinity, and integers are cut towards zero and wrap."""
    if letter in "fe":
        try:
            return struct.pack("<" + letter, value)
        except OverflowError:
            return struct.pack("<" + letter, math.copysign(math.inf, value))
    size = struct.calcsize(letter)
    return ((int(value) if math.isfinite(value) else 0) % 256**size).to_bytes(size, "little")
