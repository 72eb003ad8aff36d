"""cfclient writes a CSV file for each log block. Those of one connection share the vehicle's clock."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from flight.logbook.bodies import listed
from flight.logbook.log import Log

_NAME = re.compile(r"(.+)-(\d{8}T\d\d-\d\d-\d\d)\.csv(\.gz)?", re.IGNORECASE)  # the block, and when it began
_SAME_START = 5.0  # s between two files' times of power-on; names have whole seconds, and a block may be slow


class Connection(type(Path())):  # type: ignore[misc]
    """The path of the first of several `files` that are one log."""

    files: tuple[Path, ...] = ()


def by_connection(paths: list[Path], read: Callable[[Path], Log]) -> list[Path]:
    """Joins files of one folder that have different blocks, one time of power-on, and times in common."""
    groups: dict[Path, dict[str, Path]] = {}  # by their first file: the file of each block
    spans: dict[Path, tuple[float, float, float]] = {}  # when the vehicle was switched on, and its times
    for path in paths:
        first, block = path, ""
        with suppress(ValueError, OverflowError, OSError):  # a file that cannot be read stays by itself
            if (named := _NAME.fullmatch(path.name)) and len(paths) > 1:
                log, block = read(path), named[1]
                start, end = log.streams[log.main]["time"][[0, -1]]
                boot = datetime.strptime(named[2], "%Y%m%dT%H-%M-%S").timestamp() - start
                for other, (its_boot, its_start, its_end) in spans.items():
                    is_free = other.parent == path.parent and block not in groups[other]
                    if is_free and abs(boot - its_boot) < _SAME_START and start < its_end and its_start < end:
                        first, start, end = other, min(start, its_start), max(end, its_end)
                        break
                spans[first] = boot, start, end
        groups.setdefault(first, {})[block] = path
    connections = {first: Connection(first) for first, group in groups.items() if len(group) > 1}
    for first, connection in connections.items():
        connection.files = tuple(groups[first].values())
    return [connections.get(first, first) for first in groups]


def joined(logs: list[Log]) -> Log:
    """A stream for each file. The main one is the gyro's, or else the longest."""
    streams = {log.path.name.rsplit("-", 3)[0]: log.streams[log.main] for log in logs}
    main = max(streams, key=lambda name: ("gyro.z" in streams[name], len(streams[name]["time"])))
    warnings = [f"cfclient's files are joined by their clock: {listed([log.path.name for log in logs])}"]
    warnings += [f"{log.path.name}: {each}" for log in logs for each in log.warnings]
    return replace(logs[0], streams=streams, main=main, warnings=warnings)
