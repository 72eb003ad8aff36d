"""Opens a log of any format, which is recognised by its content."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from flight.errors import InputError
from flight.files import read_bytes
from flight.logbook import cfclient, progress
from flight.logbook.bags.files import METADATA, is_bag_folder, storage_of
from flight.logbook.columns import ColumnMap, load_columns
from flight.logbook.limits import MAX_BYTES, Expander, compression_of
from flight.logbook.log import Log
from flight.logbook.others import other_kind
from flight.logbook.ulog.format import MAGIC
from flight.logbook.ulog.reader import read_ulog, read_ulog_info
from flight.logbook.usd import is_usd, read_usd

# Our own tables lie among the logs, and are recognised by these.
_REPORT_INDEX = ".report"
_SWEEP_TABLE = b"controller,omega0,psi0_deg,repeat,"

_SNIFFED = 2**16  # bytes
_LOG_SUFFIXES = (".ulg", ".usd", ".csv", ".tsv", ".bag", ".db3", ".mcap")
_NEVER_LOGS = (
    *(".html", ".svg", ".pdf", ".tex", ".png", ".jpg"),
    *(".yaml", ".yml", ".json", ".md", ".py", ".mplstyle", ".lock", ".c", ".h"),
)


def load_log(path: str | Path, columns: str | Path | None = None, *, body: str | None = None) -> Log:
    """Every stream of a ULog, uSD or CSV log or of a bag, as NumPy arrays in the file's own names and units.

    `columns` is a YAML column map, for a log whose columns are not the firmware's. `body` picks one of
    several in a bag or a table. A folder may be a bag, or hold the files of one connection of cfclient.
    """
    path, files = Path(path), getattr(path, "files", ())
    if os.path.isdir(path) and not is_bag_folder(path):  # noqa: PTH112
        first, *others = find_logs([path])
        if others:
            raise InputError(f"{path}: holds {len(others) + 1:,} logs; name one of them")
        return load_log(first, columns, body=body)
    mapped = load_columns(Path(columns)) if columns else ColumnMap()
    try:
        with progress.reading(path):
            logs = [_read(each, mapped, body) for each in files or [path]]
            log = cfclient.joined(logs) if files else logs[0]
    except MemoryError:
        raise InputError(f"{path}: there is not enough free memory to read it") from None
    if body is not None and log.body is None:
        log.warnings.append(f"--body {body:.60} has no effect: this log does not name bodies")
    return replace(log, columns=mapped)


def load_info(path: str | Path) -> dict[str, Any]:
    """The info of one of our logs, with the notes made later, even if it holds no record."""
    content = read_bytes(Path(path), MAX_BYTES)
    if not content.startswith(MAGIC):
        raise InputError(f"{path}: is not a ULog file")
    return read_ulog_info(content, Path(path))


def find_logs(paths: Iterable[Path], warn: Callable[[str], None] | None = None) -> list[Path]:
    """The files and bags among `paths` and the logs within its folders, each once.

    cfclient's files from one connection are one log.
    `warn` hears of the files that might have been logs, and are not.
    """
    found: list[Path] = []
    for path in paths:
        others: list[Path] = []
        is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a forbidden or overlong path)
        within = sorted(_logs_within(path, others)) if is_folder else [path]
        if warn:
            _warn_of(sorted(others), warn)
        if not within:
            raise InputError(f"{path}: holds no ULog, uSD or CSV log, and no bag")
        found += within
    unique = list({os.path.realpath(path): path for path in found}.values())
    return cfclient.by_connection(unique, _start_of, lambda path: _read(path, ColumnMap(), None))


def _read(path: Path, mapped: ColumnMap, body: str | None) -> Log:
    # The readers of bags and tables are imported only for them, so that our own logs open no slower.
    if path.name == METADATA and is_bag_folder(path.parent):
        path = path.parent
    if is_bag_folder(path) or storage_of(_expanded_start(path)):
        from flight.logbook.bags.reader import read_bag

        return read_bag(path, mapped, body)
    if kind := other_kind(_start_of(path)):  # whatever its size
        raise InputError(f"{path}: {kind}")
    content = read_bytes(path, MAX_BYTES)
    if method := compression_of(content):
        content = Expander(path, len(content)).whole(content, method)
    if not content:
        raise InputError(f"{path}: is empty")
    if MAGIC.startswith(content[: len(MAGIC)]):
        return read_ulog(content, path)
    if is_usd(content):
        return read_usd(content, path)
    if storage_of(content):
        raise InputError(f"{path}: is a bag, which is read only from a plain file; unpack or save it first")
    if kind := other_kind(content):
        raise InputError(f"{path}: {kind}")
    from flight.logbook.tables.reader import read_csv

    return read_csv(content, path, mapped, body)


def _start_of(path: Path) -> bytes:
    """Nothing of a pipe, which can be read only once."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_SNIFFED)
    return b""


def _expanded_start(path: Path) -> bytes:
    start = _start_of(path)
    if not (method := compression_of(start)):
        return start
    with suppress(InputError, OSError), path.open("rb") as file:
        return next(Expander(path, 0).pieces(file, method), b"")[:_SNIFFED]
    return b""


def _logs_within(folder: Path, others: list[Path]) -> Iterator[Path]:
    """Hidden files and folders are skipped, and so are the tables of reports and sweeps."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = {Path(parent, name) for name in names if not name.startswith(".")}
        if is_bag_folder(Path(parent)):
            yield Path(parent)
            files = {file for file in files if not re.search(r"\.(db3|mcap)([.-]\w+)?$", file.name)}
        for file in files:
            start = b"" if file.suffix.lower() in _NEVER_LOGS else _expanded_start(file)
            if (file.suffix == ".csv" and _REPORT_INDEX in names) or start.startswith(_SWEEP_TABLE):
                continue
            if _looks_like_log(file, start):
                yield file
            elif start:
                others.append(file)


def _looks_like_log(path: Path, start: bytes) -> bool:
    """The deck's files have no extension. One that has a log's counts even if it cannot be read."""
    if path.suffix.lower() in _LOG_SUFFIXES:
        return os.path.isfile(path)  # noqa: PTH113
    if start.startswith(MAGIC) or is_usd(start) or storage_of(start) in ("bag", "mcap"):
        return True
    if not start or other_kind(start):
        return False
    from flight.logbook.tables.reader import begins_table

    return begins_table(start, path)


def _warn_of(others: list[Path], warn: Callable[[str], None], max_named: int = 10) -> None:
    for path in others[:max_named]:
        kind = other_kind(_start_of(path)) or "is not a log or a table with a time column"
        warn(f"skipped {path}: {kind}")
    if len(others) > max_named:
        warn(f"skipped {len(others) - max_named:,} more files")
