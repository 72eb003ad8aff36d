"""Reads the binary logs of the Crazyflie's micro-SD deck, in each layout that its firmware has had.

Since 2021 a file begins with 0xBC, has a stream for each event and ends in one CRC. Before that it had a
single stream, in blocks with a CRC each, and until 2018 its variables had four-letter names.
"""

import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.errors import InputError
from flight.logbook.log import Log, Stream
from flight.logbook.records import Records, describe_damage

_MARKER = b"\xbc"
_CRC_SIZE = 4
_STAMPS = {1: ("<u4", 1e3), 2: ("<u8", 1e6)}  # by version: the type, and counts per second
_PERIODIC = "fixedFrequency"
_SLOW_CLOCK = "the uSD clock ran slow by 84/85 up to firmware 2026.08 at least: durations may be 1.2 % longer"

_NAME = re.compile(rb"([ -~]{1,100})\0")
_VARIABLE = re.compile(rb"([ -~]{1,100})\(([bBhHiIfe])\)\0")
_BLOCK_VARIABLE = re.compile(rb"([ -~]{1,100}?)\(([bBhHiIf])\),")
_SHORT_VARIABLE = re.compile(rb"([iIf])([ -~]{4})")
_SHORT_NAMES = {
    **{f"gyr{axis}": f"gyro.{axis}" for axis in "xyz"},
    **{f"acc{axis}": f"acc.{axis}" for axis in "xyz"},
    **{f"s{name[:3]}": f"stabilizer.{name}" for name in ("roll", "pitch", "yaw", "thrust")},
}
_BLOCK_START, _SHORT_START = b"tick(I),", b"Itick"


def is_usd(content: bytes) -> bool:
    return content.startswith(_MARKER) or content.startswith((_BLOCK_START, _SHORT_START), 1)


def read_usd(content: bytes, path: Path) -> Log:
    try:
        streams, warnings = _read_events(content, path) if content[:1] == _MARKER else _read_blocks(content)
    except InputError:
        raise
    except (ValueError, struct.error):
        raise InputError(f"{path}: the header of this uSD log is cut short or damaged") from None
    if not streams:
        raise InputError(f"{path}: holds a uSD header but no whole record")

    def rank(name: str) -> tuple[bool, bool, int]:
        return name == _PERIODIC, "gyro.z" in streams[name], len(streams[name]["time"])

    return Log(path, "usd", streams, max(streams, key=rank), warnings)


def _read_events(content: bytes, path: Path) -> tuple[dict[str, Stream], list[str]]:
    version, events = struct.unpack_from("<HH", content, 1)
    if version not in _STAMPS:
        raise InputError(f"{path}: is a uSD log of version {version}; this release reads 1 and 2")
    stamp, per_second = _STAMPS[version]
    records, offset = Records(content, 2, path), 5
    for _ in range(events):
        header = content[offset : offset + 2]
        ((name,),), offset = _matches(_NAME, content, offset + 2, 1)
        (count,) = struct.unpack_from("<H", content, offset)
        variables, offset = _matches(_VARIABLE, content, offset + 2, count)
        records.declare(name, header, np.dtype([("tick", stamp), *_fields(variables)]))
    warnings = _take_records(records, content, offset) + [_SLOW_CLOCK] * (version == 2)
    return {name: _columns(rows, per_second) for name, rows in records.drain()}, warnings


def _take_records(records: Records, content: bytes, offset: int) -> list[str]:
    """Takes every whole record from `offset` on, and says what is wrong with the file."""
    size = len(content)
    skipped: list[tuple[int, int]] = []
    intact = zlib.crc32(memoryview(content)[:-_CRC_SIZE]).to_bytes(_CRC_SIZE, "little") == content[-4:]
    while (offset := records.take(offset)) < size:
        if offset == size - _CRC_SIZE and (intact or not records.begins_record(offset)):
            wrong = ["the CRC is wrong: the file is damaged, so any value in it may be wrong"] * (not intact)
            return describe_damage(skipped, size) + wrong
        # A record that begins here but is not whole is the last; what looks like one within it is not.
        skipped.append((offset, size if records.begins_record(offset) else records.find(offset + 1)))
        offset = skipped[-1][1]
    return [
        *describe_damage(skipped, size),
        "the closing CRC is missing: power was probably cut while logging",
    ]


def _read_blocks(content: bytes) -> tuple[dict[str, Stream], list[str]]:
    if content.startswith(_BLOCK_START, 1):
        variables, offset = _matches(_BLOCK_VARIABLE, content, 1, content[0])
    else:
        short, offset = _matches(_SHORT_VARIABLE, content, 1, content[0])
        variables = [(_SHORT_NAMES.get(name, name.strip()), code) for code, name in short]
    if not variables:
        raise ValueError("not even a clock")
    dtype = np.dtype([("tick", "<u4"), *_fields(variables[1:])])
    wrong = [] if _block_is_intact(content[: offset + _CRC_SIZE]) else [0]
    taken, skipped = bytearray(), []
    offset += _CRC_SIZE
    while offset < len(content):
        size = 1 + content[offset] * dtype.itemsize + _CRC_SIZE
        block = content[offset : offset + size]
        whole = min(content[offset], (len(block) - 1) // dtype.itemsize) * dtype.itemsize
        taken += block[1 : 1 + whole]
        if len(block) < size:
            skipped.append((offset + 1 + whole, len(content)))
        elif not _block_is_intact(block):
            wrong.append(offset)
        offset += size
    warnings = describe_damage(skipped, len(content))
    if wrong:
        warnings.append(f"the CRC is wrong in {len(wrong):,} of the blocks, first at byte {wrong[0]:,}")
    return {_PERIODIC: _columns(np.frombuffer(taken, dtype), 1e3)} if taken else {}, warnings


def _block_is_intact(block: bytes) -> bool:
    """A block ends in its negated CRC, which makes that of the whole a constant."""
    return zlib.crc32(block) == 0xFFFFFFFF


def _matches(
    pattern: re.Pattern[bytes], content: bytes, offset: int, count: int
) -> tuple[list[tuple[str, ...]], int]:
    """The groups of `count` matches in a row, and where they end."""
    found = []
    for _ in range(count):
        match = pattern.match(content, offset)
        if not match:
            raise ValueError("not a name")
        found.append(tuple(group.decode() for group in match.groups()))
        offset = match.end()
    return found, offset


def _fields(variables: list[tuple[str, ...]]) -> list[tuple[str, Any]]:
    """The deck logs a variable twice if its configuration names it twice; the second gets a suffix."""
    fields = {}
    for index, (name, code) in enumerate(variables):
        fields[f"{name}#{index}" if name in fields or name in ("tick", "time") else name] = f"<{code}"
    return list(fields.items())


def _columns(rows: Rows, per_second: float) -> Stream:
    names = (rows.dtype.names or ())[1:]
    return {"time": rows["tick"] / per_second} | {name: rows[name].copy() for name in names}
