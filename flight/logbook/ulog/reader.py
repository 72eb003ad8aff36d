"""Reads ULog files, whole or damaged.

pyulog is not used for this: it takes about three times as long, as it handles one record at a time, and it
prints to standard output when it meets damage, without saying how much was lost.
"""

import json
import struct
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from flight.errors import InputError
from flight.logbook.contents import check_layout
from flight.logbook.log import Event, Log, Stream
from flight.logbook.records import MAX_STREAMS, Records, describe_damage
from flight.logbook.ulog import format as ulog
from flight.logbook.ulog.fields import Formats, as_stream
from flight.logbook.ulog.px4 import px4_sources
from flight.params import Params, params_from, remove_unknown

_UNUSED_KINDS = b"BPQRS"  # flags, parameters (the info holds ours whole), unsubscriptions and sync marks
_FLAGS = struct.Struct("<8xQ3Q")  # the incompatible flags, and where data was appended
_APPENDED = 1
_LONGEST_UNKNOWN = 10_000  # bytes; pyulog too takes anything longer for damage
_TAGGED_HEADER = struct.Struct("<c2xQ")


def read_ulog(content: bytes, path: Path) -> Log:
    scan = _Scan(content, path)
    streams: dict[str, Stream] = {}
    for name, rows in scan.records.drain():
        stream, earlier = as_stream(rows), streams.get(name)  # a topic may be subscribed to anew
        streams[name] = (
            {key: np.concatenate([earlier[key], stream[key]]) for key in stream} if earlier else stream
        )
    if not streams:
        raise InputError(f"{path}: holds no whole record" + "".join(f"; {each}" for each in scan.warnings))
    longest = max(streams, key=lambda name: len(streams[name]["time"]))
    known = px4_sources(streams)
    turning = [known[signal].stream for signal in ("attitude", "rate") if signal in known]
    main = next(name for name in (*turning, "control", "telemetry", longest) if name in streams)
    params = (
        _params(scan.info.get("params"), path, scan.warnings)
        if scan.info.keys() & {"params", "format_version"}
        else None
    )
    if params:
        check_layout(streams, scan.info, path)
    return Log(path, "ulog", streams, main, scan.warnings, params, scan.info, scan.events, known=known)


def read_ulog_info(content: bytes, path: Path) -> dict[str, Any]:
    return _Scan(content, path).info


class _Scan:
    """One pass over the messages of a file."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.info: dict[str, Any] = {}
        self.events: list[Event] = []
        self.records = Records(content, ulog.DATA_HEADER_SIZE, path)
        self._content, self._path = content, path
        self._formats = Formats()
        self._sizes: dict[int, tuple[int, int]] = {}  # by id: of a record without and with its last padding
        self._topics: dict[str, str] = {}  # by the name of their stream
        self._unreadable: dict[int, str] = {}  # by id: why
        self._dropouts: list[int] = []  # ms
        self._unknown = 0
        self.warnings = describe_damage(self._walk(), len(content)) + self._remarks()
        self.info.pop(ulog.RESERVED, None)
        version = self.info.get("format_version", ulog.FORMAT_VERSION)
        if version not in range(1, ulog.FORMAT_VERSION + 1):
            raise InputError(
                f"{path}: format_version: this release reads logs up to version {ulog.FORMAT_VERSION}, "
                f"and this one has {version!r:.20}; upgrade mps-flight"
            )

    def _walk(self) -> list[tuple[int, int]]:
        """Gives the stretches that could not be read."""
        skipped = []
        offset = len(ulog.FILE_HEADER)
        for end in [*self._appended_at(), len(self._content)]:
            self.records.end = end
            while (offset := self.records.take(offset)) < end:
                try:
                    offset = self._message(offset, end)
                except InputError:
                    raise
                except (ValueError, LookupError, struct.error) as error:
                    start, offset = offset, self.records.find(offset + 1)
                    # Data is appended just because a log may stop in mid-message.
                    if not (offset == end < len(self._content) and isinstance(error, _CutError)):
                        skipped.append((start, offset))
        return skipped

    def _appended_at(self) -> list[int]:
        start = len(ulog.FILE_HEADER) + ulog.MESSAGE_HEADER.size
        if self._content[start - 1 : start] != ulog.FLAGS or len(self._content) < start + _FLAGS.size:
            return []
        incompatible, *offsets = _FLAGS.unpack_from(self._content, start)
        if incompatible & ~_APPENDED:
            raise InputError(
                f"{self._path}: sets incompatible flags ({incompatible:#x}) that this release does not know; "
                "it is damaged, or of a later kind of ULog"
            )
        return sorted(each for each in offsets if incompatible and start < each < len(self._content))

    def _message(self, offset: int, end: int) -> int:
        """Takes in a message that is no plain record of a known stream, and gives the offset of the next."""
        start = offset + ulog.MESSAGE_HEADER.size
        if start > end:
            raise _CutError
        size, kind = ulog.MESSAGE_HEADER.unpack_from(self._content, offset)
        if start + size > end:
            raise _CutError
        payload = self._content[start : start + size]
        if kind == ulog.DATA:
            self._take_padded(payload)
        elif kind == ulog.INFO:
            self.info.update([_keyed_value(payload)])
        elif kind == ulog.MULTIPLE_INFO:
            self._take_multiple_info(payload)
        elif kind in (ulog.EVENT, ulog.TAGGED_EVENT):
            self._take_event(payload, ulog.EVENT_HEADER if kind == ulog.EVENT else _TAGGED_HEADER)
        elif kind == ulog.FORMAT:
            self._formats.define(payload)
        elif kind == ulog.SUBSCRIPTION:
            self._subscribe(payload)
        elif kind == ulog.DROPOUT:
            self._dropouts += struct.unpack("<H", payload)
        elif kind != b"\0" and 0 < size <= _LONGEST_UNKNOWN and self._begins_message(start + size, end):
            self._unknown += kind not in _UNUSED_KINDS  # a later ULog may add kinds
        else:
            raise ValueError("no message")
        return start + size

    def _begins_message(self, offset: int, end: int) -> bool:
        """Tells the end of a message from a chance place within damage."""
        if offset + ulog.DATA_HEADER_SIZE > end or self.records.begins_record(offset):
            return True
        size, kind = ulog.MESSAGE_HEADER.unpack_from(self._content, offset)
        return size > 0 and kind.isupper()

    def _take_padded(self, payload: bytes) -> None:
        """Some writers do store the padding at the end of a record."""
        (stream_id,) = struct.unpack_from("<H", payload)
        if stream_id not in self._unreadable:
            stored, padded = self._sizes[stream_id]
            if not stored <= len(payload) - 2 <= padded:
                raise ValueError("not the size of its format")
            self.records.add(ulog.data_header(stream_id, stored), payload[2 : 2 + stored])

    def _take_multiple_info(self, payload: bytes) -> None:
        """A list of values under one key, of which each may come in pieces."""
        key, value = _keyed_value(payload[1:])
        if isinstance(values := self.info.setdefault(key, []), list):
            if payload[0] and values and isinstance(values[-1], list):
                values[-1].append(value)
            else:
                values.append([value])

    def _take_event(self, payload: bytes, header: struct.Struct) -> None:
        code, microseconds = header.unpack_from(payload)
        if code != ulog.ECHO_LEVEL or "format_version" not in self.info:
            level = next((name for name, last in ulog.LEVELS.items() if code <= last), "info")
            self.events.append(
                Event(microseconds / 1e6, level, payload[header.size :].decode(errors="replace"))
            )

    def _subscribe(self, payload: bytes) -> None:
        instance, stream_id = struct.unpack_from("<BH", payload)
        topic = payload[3:].decode("ascii")
        name = f"{topic}_{instance}" if instance else topic
        if stream_id in self._sizes or not topic.isprintable():
            raise ValueError("no subscription")
        if len(self._unreadable) > MAX_STREAMS:
            raise InputError(f"{self._path}: has more than the limit of {MAX_STREAMS} streams")
        try:
            dtype, padded = self._formats.record(topic)
        except ValueError as cause:
            self._unreadable[stream_id] = f"{name:.60} is left out: {cause}"
            return
        if self._topics.setdefault(name, topic) != topic:  # a topic named as another's second instance
            name = f"{name}#{stream_id}"
        self.records.declare(name, ulog.data_header(stream_id, dtype.itemsize), dtype)
        self._sizes[stream_id] = dtype.itemsize, padded

    def _remarks(self) -> list[str]:
        remarks = list(self._unreadable.values())
        if self._dropouts:
            remarks.append(
                f"the logger could not keep up, and marks dropouts: {len(self._dropouts):,}, "
                f"of {sum(self._dropouts):,} ms in all"
            )
        if self._unknown:
            remarks.append(
                f"messages of a kind that this release does not know were skipped: {self._unknown:,}"
            )
        return remarks


class _CutError(ValueError):
    """The message runs past the end."""


def _keyed_value(payload: bytes) -> tuple[str, Any]:
    """Text, a number, a list of numbers, or else the bytes."""
    end = 1 + payload[0]
    kind, key = payload[1:end].decode().split(" ", 1)
    base, is_array, _ = kind.partition("[")
    if base == "char":
        return key, payload[end:].decode(errors="replace")
    if base not in ulog.TYPES:
        return key, payload[end:]
    numbers = np.frombuffer(payload[end:], ulog.TYPES[base])
    return key, numbers.tolist() if is_array else numbers.item()


def _params(text: Any, path: Path, warnings: list[str]) -> Params:
    try:
        params, unknown = _parsed_params(str(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if unknown:
        warnings.append(
            f"this release does not know the parameters {', '.join(unknown):.300}, and ignores them"
        )
    return params


@lru_cache(maxsize=64)  # the logs of a campaign share theirs, and checking them is a quarter of the reading
def _parsed_params(text: str) -> tuple[Params, list[str]]:
    content = None
    with suppress(ValueError, RecursionError):
        content = json.loads(text)
    if not isinstance(content, dict):
        raise InputError("params: the log's parameters are damaged")
    unknown = remove_unknown(content)
    return params_from(content, "params"), unknown
