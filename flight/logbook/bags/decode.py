"""Turns serialised messages into columns of numbers.

Messages whose strings and lists are equally long have their numbers in the same places. So one of each such
shape is walked field by field, and the others are only gathered, for NumPy to read at once.
"""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from flight.logbook.bags.definitions import Types
from flight.logbook.log import Array

MAX_ITEMS = 256  # a longer list, such as an image or a scan, is passed over
MAX_FIELDS = 4096
NAMING = ("frame_id", "child_frame_id", "name", "rigid_body_name")  # the strings that are kept

_MAX_DEPTH = 32
_SHAPES_TRIED = 8  # of one size, before a message is walked
_CDR_HEADER = 4
_CDR_SLACK = 8  # bytes at the end: padding, or a small field that a later release added
_NUMBERS = {"bool": "?", "byte": "u1", "octet": "u1", "char": "u1", "float32": "f4", "float64": "f8"} | {
    f"{sign}int{bits}": f"{sign or 'i'}{bits // 8}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass
class Shape:
    """The messages of one shape."""

    dtype: np.dtype[Any]  # of the bytes that are kept
    texts: dict[str, str]
    kept: list[slice]
    marks: struct.Struct  # picks out of a message all that makes its shape
    expected: tuple[bytes, ...]
    taken: bytearray = field(default_factory=bytearray)
    times: "array[int]" = field(default_factory=lambda: array("q"))

    def columns(self) -> dict[str, Array]:
        return {name: np.frombuffer(self.taken, self.dtype)[name] for name in self.dtype.names or ()}


class Decoder:
    """Gathers the messages of one topic and type."""

    def __init__(self, types: Types, name: str, is_ros1: bool) -> None:
        self.name = name
        self.failures = 0
        self._types, self._is_ros1 = types, is_ros1
        self._shapes: dict[tuple[Any, ...], Shape] = {}
        self._recent: dict[int, list[Shape]] = {}  # by the size of the message

    def add(self, time: int, data: bytes) -> int:
        """Gives the bytes of memory that this took."""
        recent, cost = self._recent.setdefault(len(data), []), 8
        for shape in recent:
            if shape.marks.unpack_from(data) == shape.expected:
                break
        else:
            try:
                shape = _Walk(self._types, data, self._is_ros1).shape(self.name)
            except (ValueError, LookupError, struct.error):
                self.failures += 1
                return 0
            shape = self._shapes.setdefault((shape.marks.format, shape.expected), shape)
            recent[:] = [shape, *recent[: _SHAPES_TRIED - 1]]
            cost += 0 if shape.times else 500 + 200 * len(shape.dtype.names or ())
        for span in shape.kept:
            shape.taken += data[span]
        shape.times.append(min(time, 2**63 - 1))
        return cost + shape.dtype.itemsize

    def shapes(self) -> Iterator[Shape]:
        return iter(self._shapes.values())


class _Walk:
    """One message. ROS 1 packs its fields, and CDR aligns each number to its size."""

    def __init__(self, types: Types, data: bytes, is_ros1: bool) -> None:
        self._types, self._data, self._is_cdr = types, data, not is_ros1
        self._at = _CDR_HEADER * self._is_cdr
        if self._is_cdr and data[:2] not in (b"\0\0", b"\0\1"):
            raise ValueError("not plain CDR")
        self._order = ">" if self._is_cdr and not data[1] else "<"
        self._marks = [(0, 2)] * self._is_cdr  # where each begins, and its size
        self._fields: dict[str, tuple[Any, int, int]] = {}  # the type, where it begins, and where it ends
        self._texts: dict[str, str] = {}
        self._steps = 4 * len(data) + 100  # only empty types, nested, take more

    def shape(self, name: str) -> Shape:
        self._struct(name, "", 0)
        if not 0 <= len(self._data) - self._at <= _CDR_SLACK * self._is_cdr:
            raise ValueError("not as long as its definition says")
        kept: list[slice] = []
        offsets, size = [], 0
        for _, start, end in self._fields.values():
            if not kept or start - kept[-1].stop > 64:  # a short string is cheaper to keep than to cut out
                kept.append(slice(start, start))
            size += end - kept[-1].stop
            kept[-1] = slice(kept[-1].start, end)
            offsets.append(size - (end - start))
        formats = [each[0] for each in self._fields.values()]
        dtype = np.dtype(
            {"names": list(self._fields), "formats": formats, "offsets": offsets, "itemsize": size}
        )
        ends = [0] + [start + size for start, size in self._marks]
        marks = struct.Struct(
            "".join(f"{start - end}x{size}s" for (start, size), end in zip(self._marks, ends, strict=False))
        )
        return Shape(dtype, self._texts, kept, marks, marks.unpack_from(self._data))

    def _struct(self, kind: str, prefix: str | None, depth: int) -> None:
        """With no `prefix`, nothing of it is kept."""
        if depth > _MAX_DEPTH:
            raise ValueError("nested too deeply")
        fields = [each for each in self._types[kind] if each[0] != "structure_needs_at_least_one_member"]
        self._at += self._is_cdr and not fields
        for name, (node, detail) in fields:
            path = None if prefix is None else prefix + name
            if node in (Nodetype.BASE, Nodetype.NAME):
                self._item(node, detail, path, depth)
            else:
                (node_within, within), count = detail
                self._list(
                    node_within, within, self._count() if node == Nodetype.SEQUENCE else count, path, depth
                )

    def _list(self, node: Nodetype, detail: Any, count: int, path: str | None, depth: int) -> None:
        path = path if count <= MAX_ITEMS else None
        if node == Nodetype.BASE and detail[0] != "string":
            if count:
                self._numbers(detail[0], (count,), path)
            return
        for index in range(count):
            self._item(node, detail, path and f"{path}[{index}]", depth)

    def _item(self, node: Nodetype, detail: Any, path: str | None, depth: int) -> None:
        self._steps -= 1
        if self._steps < 0 or self._at > len(self._data):
            raise ValueError("past the end")
        if node == Nodetype.NAME:
            self._struct(detail, path and f"{path}.", depth + 1)
        elif detail[0] == "string":
            size = self._count()
            if path and path.rpartition(".")[2] in NAMING and size <= MAX_ITEMS:
                self._marks.append((self._at, size))
                self._texts[path] = (
                    self._data[self._at : self._at + size].rstrip(b"\0").decode(errors="replace")
                )
            self._at += size
        else:
            self._numbers(detail[0], (), path)

    def _numbers(self, kind: str, shape: tuple[int, ...], path: str | None) -> None:
        code = "i1" if kind == "byte" and not self._is_cdr else _NUMBERS[kind]
        size = 1 if code == "?" else int(code[1])
        start = self._aligned(size)
        self._at = start + size * (shape[0] if shape else 1)
        if path and len(self._fields) < MAX_FIELDS and path not in self._fields:
            self._fields[path] = (self._order + code, shape), start, self._at

    def _count(self) -> int:
        start = self._aligned(4)
        self._marks.append((start, 4))
        self._at = start + 4
        return struct.unpack_from(f"{self._order}I", self._data, start)[0]

    def _aligned(self, size: int) -> int:
        return self._at + (_CDR_HEADER - self._at) % size * self._is_cdr
