"""Reads a bag: a .bag, .db3 or .mcap file, or the folder of a ROS 2 bag."""

import gc
from contextlib import ExitStack
from pathlib import Path

from rosbags import rosbag1
from rosbags.interfaces import Connection

from flight.errors import InputError
from flight.logbook.bags.definitions import typestore_of
from flight.logbook.bags.files import bag_parts
from flight.logbook.bags.meaning import assemble
from flight.logbook.bags.storage import Reader, messages, open_part
from flight.logbook.bags.topics import MAX_MESSAGE, Topic
from flight.logbook.bodies import listed
from flight.logbook.columns import ColumnMap
from flight.logbook.limits import MAX_BYTES, DamagedError, Expander, compression_of
from flight.logbook.log import Log
from flight.logbook.progress import advance

MAX_STREAMS = 1024


def read_bag(path: Path, mapped: ColumnMap, wanted: str | None) -> Log:
    parts, warnings = bag_parts(path) if path.is_dir() else [path], []
    if missing := [part.name for part in parts if not part.is_file()]:
        warnings.append(f"files of this bag are missing: {listed(missing)}")
    parts = [part for part in parts if part.is_file()]
    reading = _Reading(path, Expander(path, sum(part.stat().st_size for part in parts)))
    for index, part in enumerate(parts):
        try:
            with ExitStack() as stack:
                if gc.isenabled():  # messages have no cycles, and looking for them takes a third of the time
                    gc.disable()
                    stack.callback(gc.enable)
                reading.take(open_part(part, reading.expander, stack, warnings), index, len(parts))
        except Exception as error:  # rosbags passes on whatever struct, SQLite or an assert raises
            if isinstance(error, MemoryError | InputError) and not isinstance(error, DamagedError):
                raise
            # Damage ends the reading of one file, and what came before it is kept.
            cause = f"{' '.join(str(error).split()) or type(error).__name__:.200}"
            if cause == "'unknown'":  # a KeyError for the encoding of a definition
                cause = "the recorder found no definition of one type; convert the bag without that topic"
            warnings.append(
                f"{part.name} is damaged or of an unknown kind, and is not read to its end: {cause}"
            )
    reading.flush()
    for (name, msgtype), topic in reading.topics.items():
        if topic.failures:
            which = f"that do not fit the type {msgtype:.80}, or are over {MAX_MESSAGE >> 20} MiB,"
            warnings.append(f"{name:.80}: messages {which} are left out: {topic.failures:,}")
    warnings += [f"{listed(sorted(names))}: left out, as {why}" for why, names in reading.left_out.items()]
    if not (tracks := [track for topic in reading.topics.values() for track in topic.tracks(path)]):
        raise InputError("; ".join([f"{path}: is a bag, but holds no message that can be read", *warnings]))
    return assemble(Log(path, "rosbag", {}, "", warnings, columns=mapped), tracks, wanted)


class _Reading:
    """One pass over the files of a bag."""

    def __init__(self, path: Path, expander: Expander) -> None:
        self._path, self.expander = path, expander
        self.topics: dict[tuple[str, str], Topic] = {}  # by name and type
        self.left_out: dict[str, set[str]] = {}  # the topics, by the reason

    def take(self, reader: Reader, number: int, parts: int) -> None:
        is_ros1 = isinstance(reader, rosbag1.Reader)
        topics = {each.id: topic for each in reader.connections if (topic := self._topic(each, is_ros1))}
        wanted = [each for each in reader.connections if each.id in topics]
        count = sum(each.msgcount for each in wanted) or 1
        for index, (connection, time, data) in enumerate(messages(reader, wanted), 1):
            is_packed = not is_ros1 and data[0:1] != b"\0" and compression_of(data) == "zstd"
            if topics[connection.id].add(time, self.expander.whole(data, "zstd") if is_packed else data):
                self._check_limits()
                advance((number + index / count) / parts)

    def flush(self) -> None:
        for topic in self.topics.values():
            topic.flush()
        self._check_limits()

    def _topic(self, connection: Connection, is_ros1: bool) -> Topic | None:
        key = connection.topic, connection.msgtype
        self._check_limits()
        try:
            if getattr(connection.ext, "serialization_format", "cdr") != "cdr":
                raise ValueError("it is not serialised as CDR")
            self.topics.setdefault(key, Topic(*key, typestore_of(key[1], connection.msgdef), is_ros1))
        except ValueError as why:
            self.left_out.setdefault(str(why), set()).add(connection.topic)
        return self.topics.get(key)

    def _check_limits(self) -> None:
        streams = sum(len(topic.counts) or 1 for topic in self.topics.values())
        if streams + sum(map(len, self.left_out.values())) > MAX_STREAMS:
            raise InputError(f"{self._path}: has more than the limit of {MAX_STREAMS:,} streams")
        if sum(topic.size for topic in self.topics.values()) > MAX_BYTES:
            raise InputError(f"{self._path}: holds more than the limit of {MAX_BYTES >> 20} MiB of numbers")
