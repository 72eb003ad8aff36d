"""The messages in a bag's files, as bytes. `rosbags` reads the containers; here they get their limits."""

import io
import re
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO
from urllib.parse import quote

from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from flight.errors import InputError
from flight.logbook.bags.files import storage_of
from flight.logbook.limits import MAX_BYTES, DamagedError, Expander, compression_of

Message = tuple[Connection, int, bytes]  # with the time of recording in ns

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_MCAP_RECORD = struct.Struct("<BQ")  # its kind and size
_MCAP_CHUNK = struct.Struct("<16xQ4xI")  # its size when expanded, and that of the name of its compression
_FOOTER, _CHUNK = 0x02, 0x06
_BZ2 = b"BZh"


class Part:
    """One file of a bag, open. Reading it may raise whatever `rosbags` meets in a damaged file."""

    def __init__(self, path: Path, expander: Expander, stack: ExitStack, warnings: list[str]) -> None:
        self._path, self._expander, self._warnings = path, expander, warnings
        plain = self._unpacked(stack)
        with plain.open("rb") as file:
            storage = storage_of(file.read(16))
        self.is_ros1 = storage == "bag"
        openers: dict[str | None, Callable[[Path], Any]] = {
            "bag": self._bag,
            "mcap": self._mcap,
            "db3": self._db3,
        }
        if storage not in openers:
            raise DamagedError(f"{path}: is no file of a bag")
        self._reader = openers[storage](plain)
        stack.callback(self._reader.close)
        self.connections: list[Connection] = list(self._reader.connections)

    def messages(self, wanted: list[Connection]) -> Iterator[Message]:
        # In the file's own order, which trusts no index: the chunks are those that were checked.
        read = self._reader.messages_scan if isinstance(self._reader, McapReader) else self._reader.messages
        for connection, time, data in read(wanted) if wanted else ():
            is_packed = not self.is_ros1 and compression_of(data) == "zstd"
            yield connection, time, self._expander.whole(data, "zstd") if is_packed else data

    def _unpacked(self, stack: ExitStack) -> Path:
        with self._path.open("rb") as packed:
            if not (method := compression_of(packed.read(4))):
                return self._path
            packed.seek(0)
            plain = Path(stack.enter_context(TemporaryDirectory()), "part")
            with plain.open("wb") as file:
                file.writelines(self._expander.pieces(packed, method))
        return plain

    def _bag(self, path: Path) -> rosbag1.Reader:
        reader = rosbag1.Reader(path)
        try:
            reader.open()
        except rosbag1.ReaderError as error:
            if "index" not in str(error):
                raise
            raise InputError(
                f"{self._path}: has no sound index, as when a recording is broken off; "
                "`rosbag reindex` mends it"
            ) from None
        for place, chunk in reader.chunks.items():
            if chunk.decompressor is not rosbag1.reader.decompressors["none"]:
                reader.chunks[place] = chunk._replace(decompressor=self._expand_chunk)
        return reader

    def _expand_chunk(self, packed: bytes) -> bytes:
        return self._expander.whole(packed, "bz2" if packed.startswith(_BZ2) else "lz4")

    def _mcap(self, path: Path) -> McapReader:
        with path.open("rb") as file:
            end, is_closed = self._check_chunks(file, path.stat().st_size)
            source: Any = path
            if not is_closed:
                self._warnings.append(
                    f"{self._path.name} is cut short or damaged from byte {end:,}, and is read to there"
                )
                if end > MAX_BYTES:
                    raise InputError(f"{self._path}: was never closed; `mcap recover` mends it")
                file.seek(0)
                source = _Memory(file.read(end) + _MCAP_RECORD.pack(_FOOTER, 20) + bytes(20) + _MCAP_MAGIC)
        reader = McapReader(source)
        reader.open()
        return reader

    def _check_chunks(self, file: BinaryIO, size: int) -> tuple[int, bool]:
        """Expands each chunk once without keeping it, as `rosbags` would do so without bound.

        Gives the end of the last sound record, and whether the file is whole.
        """
        offset = len(_MCAP_MAGIC)
        while offset + _MCAP_RECORD.size <= size:
            file.seek(offset)
            kind, length = _MCAP_RECORD.unpack(file.read(_MCAP_RECORD.size))
            end = offset + _MCAP_RECORD.size + length
            if not kind or end > size or (kind == _CHUNK and not self._is_sound_chunk(file, length)):
                break
            if kind == _FOOTER:
                return offset, end + len(_MCAP_MAGIC) == size and file.read()[-8:] == _MCAP_MAGIC
            offset = end
        return offset, False

    def _is_sound_chunk(self, file: BinaryIO, length: int) -> bool:
        if length < _MCAP_CHUNK.size + 8:
            return False
        expanded, name_size = _MCAP_CHUNK.unpack(file.read(_MCAP_CHUNK.size))
        if max(expanded, length) > MAX_BYTES:
            raise InputError(f"{self._path}: has a chunk of more than the limit of {MAX_BYTES >> 20} MiB")
        method = file.read(min(name_size, 16)).decode(errors="replace")
        packed_size = int.from_bytes(file.read(8), "little")
        if _MCAP_CHUNK.size + name_size + 8 + packed_size > length:
            return False
        if not method:
            return expanded == packed_size
        try:
            return expanded == sum(
                map(len, self._expander.pieces(io.BytesIO(file.read(packed_size)), method))
            )
        except DamagedError:
            return False

    def _db3(self, path: Path) -> Sqlite3Reader:
        address = quote(path.resolve().as_posix())  # it becomes part of a URI
        with closing(sqlite3.connect(f"file:{address}?immutable=1", uri=True)) as database:
            schema = database.execute(
                "SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view')"
            ).fetchall()
        if not {"topics", "messages"} <= {name for name, _ in schema}:
            raise InputError(f"{self._path}: is an SQLite database, but no bag")
        if any(re.search(r"\b(AS|VIRTUAL)\b", str(sql), re.IGNORECASE) for _, sql in schema):
            raise InputError(
                f"{self._path}: has views or computed columns, which no bag has; they are not run"
            )
        journal = self._path.with_name(f"{self._path.name}-wal")
        if journal.is_file() and journal.stat().st_size:
            self._warnings.append(
                f"the last messages may lie in {journal.name}, which is not read; "
                "opening the bag once in sqlite3 moves them"
            )
        reader = Sqlite3Reader(Path(address))
        reader.open()
        return reader


class _Memory:
    """Stands in for the path of a file."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def open(self, *_: object) -> BinaryIO:
        return io.BytesIO(self._content)
