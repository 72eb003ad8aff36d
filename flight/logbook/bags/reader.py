"""Reads a bag: a .bag, .db3 or .mcap file, or the folder of a ROS 2 bag."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rosbags.interfaces import Connection

from flight.errors import InputError
from flight.logbook.bags.decode import Decoder
from flight.logbook.bags.definitions import types_of
from flight.logbook.bags.files import bag_parts
from flight.logbook.bags.meaning import choose
from flight.logbook.bags.storage import Part
from flight.logbook.bags.streams import MAX_STREAMS, Track, align, gather
from flight.logbook.bodies import listed
from flight.logbook.columns import ColumnMap
from flight.logbook.limits import MAX_BYTES, DamagedError, Expander
from flight.logbook.log import Log
from flight.logbook.progress import advance
from flight.logbook.sources import holds

_LEADING = ("attitude", "yaw", "rate", "yaw_rate")  # the main stream is that of the first of these


def read_bag(path: Path, mapped: ColumnMap, wanted: str | None) -> Log:
    tracks, warnings = _Reading(path).tracks()
    own = _mapped_tracks(tracks, mapped)
    # A map that names the stream of the yaw or of its rate has chosen the body.
    chosen = next((own[name].name for name in _LEADING if name in own and mapped.signals[name].stream), None)
    body, offers, remarks = choose(tracks, wanted or chosen, path)
    best = {signal: found[0] for signal, found in offers.items()}
    picked = [track for track in tracks if track.name == body]
    leading = [*(own[name] for name in (*_LEADING, *own) if name in own), *picked]
    leading += [best[name][0] for name in (*_LEADING, *best) if name in best]
    main = leading[0] if leading else max(tracks, key=lambda track: len(track.stream["time"]))
    warnings += remarks + align(tracks, main, [*own.values(), *(track for track, _ in best.values())])
    known = {
        signal: source.model_copy(update={"stream": track.name}) for signal, (track, source) in best.items()
    }
    # A map's columns are looked for in this order, and so first among the body's own.
    tracks.sort(key=lambda track: not _is_about(track, body))
    streams = {track.name: track.stream for track in tracks}
    return Log(path, "rosbag", streams, main.name, warnings, known=known, body=body)


class _Reading:
    """One pass over the files of a bag."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._decoders: dict[tuple[str, str], Decoder] = {}  # by topic and type
        self._left_out: dict[str, set[str]] = {}  # the topics, by the reason
        self._warnings: list[str] = []
        self._kept = 0  # bytes

    def tracks(self) -> tuple[list[Track], list[str]]:
        parts = bag_parts(self._path) if self._path.is_dir() else [self._path]
        if missing := [part.name for part in parts if not part.is_file()]:
            self._warnings.append(f"files of this bag are missing: {listed(missing)}")
        sizes = {part: part.stat().st_size for part in parts if part.is_file()}
        total, done = sum(sizes.values()) or 1, 0
        expander = Expander(self._path, total)
        for part, size in sizes.items():
            with self._surviving(part), ExitStack() as stack:
                self._take(Part(part, expander, stack, self._warnings), done / total, size / total)
            done += size
        for (topic, _), decoder in self._decoders.items():
            if decoder.failures:
                self._warnings.append(
                    f"{topic:.80}: messages that do not fit the type {decoder.name:.80} "
                    f"are left out: {decoder.failures:,}"
                )
        self._warnings += [
            f"{listed(sorted(topics))}: left out, as {why}" for why, topics in self._left_out.items()
        ]
        tracks = gather(
            [(topic, each) for (topic, _), each in self._decoders.items()], self._kept, self._path
        )
        if not tracks:
            causes = "".join(f"; {each}" for each in self._warnings)
            raise InputError(f"{self._path}: is a bag, but holds no message that can be read{causes}")
        return tracks, self._warnings

    def _take(self, part: Part, before: float, share: float) -> None:
        decoders = {each.id: decoder for each in part.connections if (decoder := self._decoder(each, part))}
        wanted = [each for each in part.connections if each.id in decoders]
        count = sum(each.msgcount for each in wanted) or 1
        for index, (connection, time, data) in enumerate(part.messages(wanted)):
            self._kept += decoders[connection.id].add(time, data)
            if self._kept > MAX_BYTES:
                raise InputError(
                    f"{self._path}: holds more than the limit of {MAX_BYTES >> 20} MiB of numbers"
                )
            if index % 256 == 255:
                advance(before + share * index / count)

    def _decoder(self, connection: Connection, part: Part) -> Decoder | None:
        key = connection.topic, connection.msgtype
        if key not in self._decoders:
            if len(self._decoders) + sum(map(len, self._left_out.values())) >= MAX_STREAMS:
                raise InputError(f"{self._path}: has more than the limit of {MAX_STREAMS:,} streams")
            try:
                self._decoders[key] = Decoder(types_of(connection), connection.msgtype, part.is_ros1)
            except ValueError as why:
                self._left_out.setdefault(str(why), set()).add(connection.topic)
        return self._decoders.get(key)

    @contextmanager
    def _surviving(self, part: Path) -> Iterator[None]:
        """Damage ends the reading of one file, and what came before it is kept."""
        try:
            yield
        except Exception as error:  # rosbags passes on whatever struct, SQLite or an assert raises
            if isinstance(error, MemoryError | InputError) and not isinstance(error, DamagedError):
                raise
            cause = " ".join(str(error).split()) or type(error).__name__
            self._warnings.append(
                f"{part.name} is damaged or of an unknown kind, and is not read to its end: {cause:.200}"
            )


def _mapped_tracks(tracks: list[Track], mapped: ColumnMap) -> dict[str, Track]:
    """The stream of each of a map's signals that is in just one."""
    found = {}
    for signal, source in mapped.signals.items():
        having = [
            track for track in tracks if source.stream in (None, track.name) and holds(track.stream, source)
        ]
        if len(having) == 1:
            found[signal] = having[0]
    return found


def _is_about(track: Track, body: str | None) -> bool:
    return body in (track.name, track.member, *track.topic.split("/"))
