"""Reads ULog files, whole or damaged.

pyulog is not used for this: it takes about three times as long, as it handles one record at a time, and it
prints to standard output when it meets damage, without saying how much was lost.
"""

import json
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.errors import InputError
from flight.logbook import ulog_format as ulog
from flight.logbook.layout import check_layout
from flight.logbook.log import Event, Log, Stream
from flight.logbook.records import Records, describe_damage
from flight.params import Params, params_from

_FIELD = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)", re.ASCII)
_UNUSED_KINDS = b"BPQMRSOC"  # flags, parameters (the info holds ours whole), and kinds that we never write


def read_ulog(content: bytes, path: Path) -> Log:
    scan = _Scan(content, path)
    streams = {name: _columns(rows) for name, rows in scan.records.drain()}
    if not streams:
        raise InputError(f"{path}: holds no whole record" + "".join(f"; {each}" for each in scan.warnings))
    longest = max(streams, key=lambda name: len(streams[name]["time"]))
    main = next(name for name in ("control", "telemetry", longest) if name in streams)
    params = (
        _params(scan.info.get("params"), path) if scan.info.keys() & {"params", "format_version"} else None
    )
    if params:
        check_layout(streams, scan.info, path)
    return Log(path, "ulog", streams, main, scan.warnings, params, scan.info, scan.events)


def read_ulog_info(content: bytes, path: Path) -> dict[str, Any]:
    return _Scan(content, path).info


class _Scan:
    """One pass over the messages of a file."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.info: dict[str, Any] = {}
        self.events: list[Event] = []
        self.records = Records(content, ulog.DATA_HEADER_SIZE)
        self._formats: dict[str, np.dtype[Any]] = {}
        self._content = content
        self.warnings = describe_damage(self._walk(), len(content))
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
        while (offset := self.records.take(offset)) < len(self._content):
            try:
                offset = self._message(offset)
            except (ValueError, LookupError, struct.error):
                skipped.append((offset, self.records.find(offset + 1)))
                offset = skipped[-1][1]
        return skipped

    def _message(self, offset: int) -> int:
        """Takes in a message that is no record of a known stream, and gives the offset of the next."""
        size, kind = ulog.MESSAGE_HEADER.unpack_from(self._content, offset)
        start = offset + ulog.MESSAGE_HEADER.size
        if start + size > len(self._content):
            raise ValueError("the message runs past the end")
        if kind in _UNUSED_KINDS:
            return start + size
        payload = self._content[start : start + size]
        if kind == ulog.INFO:
            self._take_info(payload)
        elif kind == ulog.EVENT:
            self.events.append(_event(payload))
        elif kind == ulog.FORMAT:
            name, fields = payload.decode("ascii").split(":")
            with suppress(ValueError, LookupError):  # its records then count as damage
                self._formats[name] = _record_dtype(fields)
        elif kind == ulog.SUBSCRIPTION:
            self._subscribe(payload)
        else:
            raise ValueError("an unknown kind of message or stream")
        return start + size

    def _take_info(self, payload: bytes) -> None:
        end = 1 + payload[0]
        kind, key = payload[1:end].decode().split(" ", 1)
        if kind.startswith("char["):
            self.info[key] = payload[end:].decode(errors="replace")
        elif kind in ulog.TYPES:
            self.info[key] = np.frombuffer(payload[end:], ulog.TYPES[kind]).item()

    def _subscribe(self, payload: bytes) -> None:
        instance, stream_id = struct.unpack_from("<BH", payload)
        name = payload[3:].decode("ascii")
        dtype = self._formats[name]
        header = ulog.data_header(stream_id, dtype.itemsize)
        self.records.declare(f"{name}_{instance}" if instance else name, header, dtype)


def _record_dtype(fields: str) -> np.dtype[Any]:
    layout: list[tuple[Any, ...]] = []
    for declaration in fields.rstrip(";").split(";"):
        match = _FIELD.fullmatch(declaration)
        if not match:
            raise ValueError("not a field")
        kind, count, name = match.groups()
        layout.append((name, ulog.TYPES[kind], (int(count),) if count else ()))
    dtype = np.dtype(layout)
    if dtype["timestamp"] != ulog.TYPES["uint64_t"]:
        raise ValueError("no timestamp")
    return dtype


def _columns(rows: Rows) -> Stream:
    names = [name for name in rows.dtype.names or () if name not in ("timestamp", "time")]
    return {"time": rows["timestamp"] / 1e6} | {name: rows[name].copy() for name in names}


def _event(payload: bytes) -> Event:
    code, microseconds = ulog.EVENT_HEADER.unpack_from(payload)
    level = next((name for name, most in ulog.LEVELS.items() if code <= most), "info")
    return Event(microseconds / 1e6, level, payload[ulog.EVENT_HEADER.size :].decode(errors="replace"))


def _params(text: Any, path: Path) -> Params:
    content = None
    with suppress(ValueError, RecursionError):
        content = json.loads(str(text))
    if not isinstance(content, dict):
        raise InputError(f"{path}: params: the log's parameters are damaged")
    return params_from(content, f"{path}: params")
