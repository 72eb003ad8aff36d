"""Writes our logs as ULog, which pyulog, PlotJuggler and Foxglove open."""

import math
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.logbook.ulog import format as ulog
from flight.onboard.sources import step_digest
from flight.params import Params
from flight.version import PROGRAM

_FORMAT_ROOM = 10_000  # bytes, the most that `_reserved` can fill; our streams take about two thirds
_MAX_TEXT = ulog.MAX_PAYLOAD - 300  # bytes, which leaves room for a key
# PlotJuggler shows no logged string from before the first subscription, and no info from after it. So a
# stream that never gets a record is subscribed to at once, and each note is repeated as a logged string.
_OPENER = b"log_opened"
_TYPE_NAMES = {dtype: name for name, dtype in ulog.TYPES.items()}


class ULogWriter:
    """A new log; FileExistsError if `path` is taken.

    Each call hands whole records to the operating system before it returns, so a killed process loses
    nothing. A call that raises OSError leaves the file as it was.
    """

    def __init__(self, path: Path, params: Params, info: Mapping[str, Any]) -> None:
        self.path = path
        self._encoders: dict[str, _Encoder] = {}
        self._size = 0
        self._time = 0.0  # s: the latest that was written
        known = {"format_version": ulog.FORMAT_VERSION, "written_by": PROGRAM, "step": step_digest(), **info}
        known["params"] = params.model_dump_json()
        definitions = [
            ulog.FILE_HEADER,
            _message(ulog.FLAGS, bytes(40)),
            *(_info(key, value) for key, value in known.items() if value is not None),
            *_parameters("", params.model_dump()),
            _message(ulog.FORMAT, _OPENER + b":uint64_t timestamp;"),
        ]
        self._room_start = sum(map(len, definitions))
        self._room_end = self._room_start + _FORMAT_ROOM
        self._file = path.open("xb", buffering=0)
        try:
            self._append(b"".join(definitions) + _reserved(_FORMAT_ROOM) + _subscription(0, _OPENER))
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def write(self, stream: str, rows: Rows) -> None:
        """Rows of a structured array with a `time` field in seconds. A stream keeps its first dtype."""
        if len(rows):
            encoder = self._encoders.get(stream) or self._subscribe(stream, rows.dtype)
            self._append(encoder.encode(rows))
            self._advance(rows["time"][-1])

    def event(self, time: float, level: str, text: str) -> None:
        """`level` is "info", "warning" or "error"."""
        self._append(_event(time, ulog.LEVELS[level], text))
        self._advance(time)

    def note(self, key: str, value: Any) -> None:
        """Info that was not known at the start. None is left out."""
        if value is not None:
            self._append(_info(key, value) + _event(self._time, ulog.ECHO_LEVEL, f"{key}: {value}"))

    def flush(self) -> None:
        """Waits until all is on the disk, safe from a power cut too. Too slow for every tick."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "ULogWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, time: float) -> None:
        if self._time < time < math.inf:
            self._time = float(time)

    def _subscribe(self, stream: str, dtype: np.dtype[Any]) -> "_Encoder":
        """ULog wants every format before the first record, so this one goes into the room kept there."""
        stream_id = len(self._encoders) + 1
        encoder = _Encoder(stream_id, dtype)
        definition = _message(ulog.FORMAT, f"{stream}:{encoder.format}".encode())
        rest = _reserved(self._room_end - self._room_start - len(definition))
        self._put(self._room_start, definition + rest)
        self._append(_subscription(stream_id, stream.encode()))
        self._room_start += len(definition)
        self._encoders[stream] = encoder
        return encoder

    def _append(self, records: bytes) -> None:
        try:
            self._put(self._size, records)
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(records)

    def _put(self, offset: int, content: bytes) -> None:
        self._file.seek(offset)
        while content:  # a disk that is filling up takes only a part
            content = content[self._file.write(content) :]


class _Encoder:
    """Turns rows into records with one gather of bytes, and not field by field."""

    def __init__(self, stream_id: int, dtype: np.dtype[Any]) -> None:
        self._dtype = dtype.newbyteorder("<")
        self.format = "uint64_t timestamp;"
        sources: list[int] = []
        for name, (field, offset, *_) in (self._dtype.fields or {}).items():
            if name != "time":
                count = f"[{math.prod(field.shape)}]" if field.shape else ""
                self.format += f"{_TYPE_NAMES[field.base]}{count} {name};"
                sources += range(offset, offset + field.itemsize)
        header = ulog.data_header(stream_id, 8 + len(sources))
        self._header = np.frombuffer(header, np.uint8)
        self._stamp = slice(len(header), len(header) + 8)
        self._sources = np.array([0] * self._stamp.stop + sources)

    def encode(self, rows: Rows) -> bytes:
        raw = np.frombuffer(np.ascontiguousarray(rows, self._dtype), np.uint8).reshape(len(rows), -1)
        records = raw.take(self._sources, axis=1)
        records[:, : self._stamp.start] = self._header
        records[:, self._stamp].view("<u8")[:, 0] = np.fmax(rows["time"] * 1e6 + 0.5, 0.0)
        return records.tobytes()


def _message(kind: bytes, payload: bytes) -> bytes:
    return ulog.MESSAGE_HEADER.pack(len(payload), kind) + payload


def _subscription(stream_id: int, name: bytes) -> bytes:
    return _message(ulog.SUBSCRIPTION, struct.pack("<BH", 0, stream_id) + name)


def _event(time: float, level: bytes, text: str) -> bytes:
    return _message(ulog.EVENT, ulog.EVENT_HEADER.pack(level, max(0, round(time * 1e6))) + _utf8(text))


def _keyed(kind: bytes, key: str, value: bytes) -> bytes:
    name = key.encode()
    return _message(kind, bytes([len(name)]) + name + value)


def _info(key: str, value: Any) -> bytes:
    number = np.asarray(value)
    if number.ndim == 0 and number.dtype in _TYPE_NAMES:
        name = _TYPE_NAMES[number.dtype]
        return _keyed(ulog.INFO, f"{name} {key}", number.astype(ulog.TYPES[name]).tobytes())
    text = _utf8(str(value))
    return _keyed(ulog.INFO, f"char[{len(text)}] {key}", text)


def _reserved(size: int) -> bytes:
    """An info message of `size` bytes that says nothing."""
    spaces = size - len(_info(ulog.RESERVED, " " * 1000)) + 1000
    if spaces < 1000:  # fewer digits in the key would change its length
        raise ValueError("the log has no room for the format of another stream")
    return _info(ulog.RESERVED, " " * spaces)


def _parameters(name: str, value: Any) -> Iterator[bytes]:
    """A ULog parameter for each number, such as vehicle_inertia_2_2. They hold only float32 and int32."""
    if isinstance(value, dict | tuple | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _parameters(f"{name}_{key}".lstrip("_"), inner)
    elif isinstance(value, int) and abs(value) < 2**31:
        yield _keyed(ulog.PARAMETER, f"int32_t {name}", struct.pack("<i", value))
    elif isinstance(value, int | float):
        yield _keyed(ulog.PARAMETER, f"float {name}", struct.pack("<f", min(max(value, -3e38), 3e38)))


def _utf8(text: str) -> bytes:
    return text.encode(errors="replace")[:_MAX_TEXT]
