"""cfclient writes a CSV file for each log block. Those of one connection share the vehicle's clock."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from flight.logbook.bodies import listed
from flight.logbook.log import Log

_NAME = re.compile(r"(.+)-(\d{8}T\d\d-\d\d-\d\d)[^.]*\.csv(\.gz)?", re.IGNORECASE)  # the block, and its start
_HEADER = re.compile(rb"\W{0,4}Timestamp\W{1,3}\w+\.\w")  # tells a file that was renamed
_SAME_BOOT = 5.0  # s between two files' times of power-on; names have whole seconds, and a block may be slow
_SAME_ENDS = 1.0  # s; the clocks of two connections hardly ever agree this well at both ends


class Connection(type(Path())):  # type: ignore[misc]
    """The path of the first of several `files` that are one log."""

    files: tuple[Path, ...] = ()


@dataclass(frozen=True)
class _Block:
    path: Path
    variables: set[str]
    start: float  # s since power-on
    end: float
    boot: float | None  # the time of power-on, unless the file was renamed

    def is_beside(self, other: "_Block") -> bool:
        if self.boot is not None and other.boot is not None:
            return (
                abs(self.boot - other.boot) < _SAME_BOOT and self.start < other.end and other.start < self.end
            )
        # A clock that begins near zero is not the vehicle's, as connecting takes longer.
        is_same = max(abs(self.start - other.start), abs(self.end - other.end)) < _SAME_ENDS < self.start
        return is_same and not self.variables & other.variables


def by_connection(
    paths: list[Path], start_of: Callable[[Path], bytes], read: Callable[[Path], Log]
) -> list[Path]:
    """Joins files of one folder that have different blocks on one clock."""
    groups: dict[Path, list[_Block]] = {}  # by their first file
    for path in paths:
        first, own = path, []
        with suppress(ValueError, OverflowError, OSError):  # a file that cannot be read stays by itself
            if len(paths) > 1 and ((named := _NAME.fullmatch(path.name)) or _HEADER.match(start_of(path))):
                log = read(path)
                start, end = log.streams[log.main]["time"][[0, -1]]
                boot = datetime.strptime(named[2], "%Y%m%dT%H-%M-%S").timestamp() - start if named else None
                own = [_Block(path, log.streams[log.main].keys() - {"time"}, start, end, boot)]
                first = next((other for other, group in groups.items() if _belongs(own[0], group)), path)
        groups.setdefault(first, []).extend(own)
    connections = {first: Connection(first) for first, group in groups.items() if len(group) > 1}
    for first, connection in connections.items():
        connection.files = tuple(block.path for block in groups[first])
    return [connections.get(first, first) for first in groups]


def joined(logs: list[Log]) -> Log:
    """A stream for each file. The main one is the gyro's, or else the longest."""
    streams = {_block_name(log.path): log.streams[log.main] for log in logs}
    main = max(streams, key=lambda name: ("gyro.z" in streams[name], len(streams[name]["time"])))
    warnings = [f"cfclient's files are joined by their clock: {listed([log.path.name for log in logs])}"]
    warnings += [f"{log.path.name}: {each}" for log in logs for each in log.warnings]
    return replace(logs[0], streams=streams, main=main, warnings=warnings)


def _belongs(block: _Block, group: list[_Block]) -> bool:
    is_new = all(
        _block_name(it.path) != _block_name(block.path) and it.variables != block.variables for it in group
    )
    return is_new and any(it.path.parent == block.path.parent and block.is_beside(it) for it in group)


def _block_name(path: Path) -> str:
    return named[1] if (named := _NAME.fullmatch(path.name)) else path.name.removesuffix(".csv")
