"""The formats that a ULog file defines, nested ones too, as NumPy types."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.logbook.log import Array, Stream
from flight.logbook.ulog import format as ulog

MAX_FIELDS = 2000
_MAX_DEPTH = 16
_FIELD = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)", re.ASCII)
_BASIC = ulog.TYPES | {"char": np.dtype("i1")}
_PADDING = "_padding"


@dataclass(frozen=True)
class _Type:
    dtype: np.dtype[Any]  # without names for its padding
    stored: int  # bytes before the padding at its end, which a record leaves out
    fields: int  # when flattened


class Formats:
    """A format may use one that is defined after it, so each is worked out when it is first needed."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._types = {name: _Type(dtype, dtype.itemsize, 1) for name, dtype in _BASIC.items()}

    def define(self, payload: bytes) -> None:
        name, fields = payload.decode("ascii").split(":")
        self._texts.setdefault(name, fields)

    def record(self, name: str) -> tuple[np.dtype[Any], int]:
        """The type of a stored record, and its size with all its padding. ValueError gives the cause."""
        whole = self._type(name, 0)
        fields: Any = whole.dtype.fields or {}
        if "timestamp" not in fields or fields["timestamp"][0].kind != "u":
            raise ValueError("it has no timestamp")
        return _structure({key: each[:2] for key, each in fields.items()}, whole.stored), whole.dtype.itemsize

    def _type(self, name: str, depth: int) -> _Type:
        if name not in self._types:
            if name not in self._texts:
                raise ValueError(f"the format {name:.60} is not defined")
            if depth > _MAX_DEPTH:
                raise ValueError(f"its formats are nested deeper than the limit of {_MAX_DEPTH}")
            self._types[name] = _flat_type(self._texts[name]) or self._compose(self._texts[name], depth)
        return self._types[name]

    def _compose(self, text: str, depth: int) -> _Type:
        fields, size, stored, flattened = {}, 0, 0, 0
        for declaration in text.rstrip(";").split(";"):
            if not (match := _FIELD.fullmatch(declaration)) or match[3] in fields:
                raise ValueError(f"{declaration!r:.60} is not a field")
            part, count, start = self._type(match[1], depth + 1), int(match[2] or 0), size
            size += part.dtype.itemsize * (count or 1)
            if size > ulog.MAX_PAYLOAD:
                raise ValueError("its records are larger than any message")
            if not match[3].startswith(_PADDING):
                fields[match[3]] = np.dtype((part.dtype, (count,) if count else ())), start
                stored = size
                flattened += part.fields * (count or 1) if part.dtype.names is not None else 1
            if flattened > MAX_FIELDS:
                raise ValueError(f"it has more than the limit of {MAX_FIELDS:,} fields")
        return _Type(_structure(fields, size), stored, max(flattened, 1))


@lru_cache(maxsize=64)  # the logs of a campaign all have the same formats
def _flat_type(text: str) -> _Type | None:
    """None if the format uses another, or is faulty."""
    try:
        return Formats()._compose(text, 0)
    except ValueError:
        return None


def _structure(fields: dict[str, Any], size: int) -> np.dtype[Any]:
    formats, offsets = [each[0] for each in fields.values()], [each[1] for each in fields.values()]
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})


def as_stream(rows: Rows) -> Stream:
    """A nested field is named as `esc[1].rpm`."""
    fields = {"time#2" if name == "time" else name: values for name, values in _flattened("", rows)}
    return {"time": _seconds(fields.pop("timestamp"))} | fields


def _flattened(prefix: str, rows: Array) -> Iterator[tuple[str, Array]]:
    for name in rows.dtype.names or ():
        values = rows[name]
        if values.dtype.names is None:
            yield prefix + name, values.copy()
        elif values.ndim == 1:
            yield from _flattened(f"{prefix}{name}.", values)
        else:
            for index in range(values.shape[1]):
                yield from _flattened(f"{prefix}{name}[{index}].", values[:, index])


def _seconds(stamps: Array) -> Array:
    """A timestamp of fewer than 64 bits wraps, and one of 8 bits counts milliseconds."""
    if stamps.itemsize == 8:
        return stamps / 1e6
    counted = np.cumsum(np.diff(stamps, prepend=stamps.dtype.type(0)), dtype=np.int64)
    return counted / (1e3 if stamps.itemsize == 1 else 1e6)
