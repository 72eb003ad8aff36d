"""Fixed-size binary records of several streams, interleaved in one file.

Each unbroken run of a stream's records is taken in one match of a regular expression, not record by record.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.errors import InputError
from flight.logbook.progress import advance

MAX_STREAMS = 256
_PROGRESS_STEP = 2**20


@dataclass
class _Stream:
    name: str
    dtype: np.dtype[Any]
    run: re.Pattern[bytes]
    taken: bytearray = field(default_factory=bytearray)


class Records:
    """The streams of `content`, each known by the `header_size` bytes that begin its records."""

    def __init__(self, content: bytes, header_size: int, path: Path) -> None:
        self.end = len(content)  # no record reaches beyond it
        self._content = content
        self._path = path
        self._reported = 0
        self._header_size = header_size
        self._streams: dict[bytes, _Stream] = {}
        self._any_record: re.Pattern[bytes] | None = None

    def declare(self, name: str, header: bytes, dtype: np.dtype[Any]) -> None:
        """`dtype` describes what follows the header."""
        if header in self._streams:
            raise ValueError("declared twice")
        if len(self._streams) >= MAX_STREAMS:
            raise InputError(f"{self._path}: has more than the limit of {MAX_STREAMS} streams")
        # The bound on the run keeps the matcher's stack small.
        run = re.compile(b"(?:%s.{%d}){1,512}" % (re.escape(header), dtype.itemsize), re.DOTALL)
        self._streams[header] = _Stream(name, dtype, run)
        self._any_record = None

    def take(self, offset: int) -> int:
        """Takes all the whole records that follow one another from `offset`, and gives where they end."""
        content, view, size = self._content, memoryview(self._content), self._header_size
        while (stream := self._streams.get(content[offset : offset + size])) and (
            run := stream.run.match(content, offset, self.end)
        ):
            stream.taken += view[offset : run.end()]
            offset = run.end()
            if offset > self._reported:
                self._reported = offset + _PROGRESS_STEP
                advance(offset / len(content))
        return offset

    def add(self, header: bytes, row: bytes) -> None:
        """A record that lies in the file in another form."""
        self._streams[header].taken += header + row

    def begins_record(self, offset: int) -> bool:
        return self._content[offset : offset + self._header_size] in self._streams

    def find(self, offset: int) -> int:
        """Where the next whole record begins, or else the `end`."""
        if not self._streams:
            return self.end
        if self._any_record is None:
            each = (b"%s.{%d}" % (re.escape(key), one.dtype.itemsize) for key, one in self._streams.items())
            self._any_record = re.compile(b"|".join(each), re.DOTALL)
        found = self._any_record.search(self._content, offset, self.end)
        return found.start() if found else self.end

    def drain(self) -> Iterator[tuple[str, Rows]]:
        """The name and rows of each stream that has any, letting go of each in turn."""
        for header in list(self._streams):
            stream = self._streams.pop(header)
            if stream.taken:
                layout = np.dtype([("header", f"V{len(header)}"), ("rows", stream.dtype)])
                yield stream.name, np.frombuffer(stream.taken, layout)["rows"]


def describe_damage(skipped: list[tuple[int, int]], size: int) -> list[str]:
    """Warnings about the stretches, from byte to byte, that could not be read in a file of `size` bytes."""
    inner = [(start, end) for start, end in skipped if end < size]
    warnings = []
    if inner:
        lost = sum(end - start for start, end in inner)
        warnings.append(f"damaged from byte {inner[0][0]:,}: {lost:,} bytes in all were skipped")
    if len(inner) < len(skipped):
        warnings.append(f"cut short in mid-record: the last {size - skipped[-1][0]:,} bytes were left out")
    return warnings
