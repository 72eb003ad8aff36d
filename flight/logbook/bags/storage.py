"""The messages in one file of a bag, as bytes. `rosbags` reads them, and this module adds the limits."""

import io
import re
import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection

from flight.errors import InputError
from flight.logbook.bags.files import storage_of
from flight.logbook.limits import MAX_BYTES, DamagedError, Expander, compression_of

Reader = rosbag1.Reader | rosbag2.Reader

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_MCAP_RECORD = struct.Struct("<BQ")  # its kind and size
_FOOTER, _CHUNK, _MESSAGE_INDEX = 0x02, 0x06, 0x07
# Compressed data, by itself or within an MCAP chunk. A zstd stream may begin with a frame that is skipped.
_PACKED = re.compile(
    rb"(?s)(?:.{28}(?:\x04\0{3}zstd|\x03\0{3}lz4).{8})?"
    rb"(?:(?P<bz2>BZh)|(?P<lz4>\x04\x22\x4d\x18)|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18))"
)
# How an MCAP schema ends if the recorder found no definition, on which rosbags fails; and an empty one.
_UNDEFINED, _EMPTY = b"\7\0\0\0unknown\0\0\0\0", b"\7\0\0\0ros2msg\0\0\0\0"


class _Guarded(io.BufferedReader):
    """`rosbags` expands each chunk that it reads without any limit, so the chunk is first expanded here."""

    def __init__(self, raw: Any, expander: Expander) -> None:
        super().__init__(raw)
        self._expander, self._checked = expander, set[tuple[int, int]]()

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(min(-1 if size is None else size, MAX_BYTES))
        if (found := _PACKED.match(data)) and (place := (self.tell(), len(data))) not in self._checked:
            self._checked.add(place)
            with suppress(DamagedError):  # rosbags reports the damage, if this is a chunk at all
                self._expander.whole(data[found.start(str(found.lastgroup)) :], str(found.lastgroup))
        return data[: -len(_EMPTY)] + _EMPTY if data.endswith(_UNDEFINED) else data


def open_part(path: Path, expander: Expander, stack: ExitStack, warnings: list[str]) -> Reader:
    """It may raise whatever `rosbags` meets in a damaged file."""
    plain, folder = path, Path(stack.enter_context(TemporaryDirectory()))
    with path.open("rb") as packed:
        if method := compression_of(packed.peek(4)):
            with (plain := folder / "part").open("wb") as file:
                file.writelines(expander.pieces(packed, method))
    with plain.open("rb") as source:
        if not (storage := storage_of(source.peek(16))):
            raise DamagedError(f"{path}: is not a file of a bag")
        repaired = _repaired_mcap(source, path, warnings) if storage == "mcap" else None
    if storage == "db3":
        _check_database(plain, path, warnings)
        try:  # rosbags needs this suffix, and a path that is valid within a URI
            (folder / "part.db3").symlink_to(plain.resolve())
        except OSError:
            shutil.copyfile(plain, folder / "part.db3")
        return stack.enter_context(rosbag2.Reader(folder / "part.db3"))
    stand_in: Any = SimpleNamespace(suffix=".mcap", exists=plain.exists, is_dir=plain.is_dir)  # for a path
    stand_in.open = lambda _: _Guarded(io.BytesIO(repaired) if repaired else io.FileIO(plain), expander)
    try:
        reader: Any = rosbag1.Reader if storage == "bag" else rosbag2.Reader
        return stack.enter_context(reader(stand_in))
    except rosbag1.ReaderError as error:
        if "index" not in str(error):
            raise
        cause = "has no valid index, as when a recording is broken off"
        raise InputError(f"{path}: {cause}; `rosbag reindex` fixes it") from None


def messages(reader: Reader, wanted: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
    """Each comes with its time of recording in ns."""
    counts = Counter[int]()
    try:
        for message in reader.messages(wanted) if wanted else ():
            counts[message[0].id] += 1
            yield message
    except rosbag2.ReaderError as error:
        if "timestamp order" not in str(error):
            raise
        for each in wanted:  # without an index, rosbags needs the topics that it reads at once to be in order
            yield from islice(reader.messages([each]), counts[each.id], None)


def _repaired_mcap(file: io.BufferedReader, path: Path, warnings: list[str]) -> bytes | None:
    """The whole records of a file that lacks its end or its index, with a new end. None for other files."""
    size, end, kinds = file.seek(0, io.SEEK_END), len(_MCAP_MAGIC), set[int]()
    while file.seek(end) + _MCAP_RECORD.size <= size:
        kind, length = _MCAP_RECORD.unpack(file.read(_MCAP_RECORD.size))
        if kind in (0, _FOOTER) or file.tell() + length > size:
            break
        end, kinds = file.tell() + length, kinds | {kind}
    if file.read(32)[20:] != _MCAP_MAGIC:
        warnings.append(f"{path.name} is cut short or damaged from byte {end:,}, and is read to there")
    elif _MESSAGE_INDEX in kinds or _CHUNK not in kinds:
        return None
    if end > MAX_BYTES:
        raise InputError(f"{path}: was never closed, or has no index; `mcap recover` fixes it")
    file.seek(0)
    return file.read(end) + _MCAP_RECORD.pack(_FOOTER, 20) + bytes(20) + _MCAP_MAGIC


def _check_database(plain: Path, path: Path, warnings: list[str]) -> None:
    with closing(sqlite3.connect(f"{plain.resolve().as_uri()}?immutable=1", uri=True)) as database:
        schema = dict(database.execute("SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view')"))
    if not {"topics", "messages"} <= schema.keys():
        raise InputError(f"{path}: is an SQLite database, but not a bag")
    if any(re.search(r"\b(AS|VIRTUAL)\b", str(sql), re.IGNORECASE) for sql in schema.values()):
        raise InputError(f"{path}: has views or computed columns, which no bag has; they are not run")
    if (journal := path.with_name(f"{path.name}-wal")).is_file() and journal.stat().st_size:
        advice = "open the bag once in sqlite3, which moves them into it"
        warnings.append(f"the last messages may be in {journal.name}, which is not read; {advice}")
