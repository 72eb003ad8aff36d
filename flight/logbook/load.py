"""Opens a log of any format, which is told by its content."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from flight.errors import InputError
from flight.files import read_bytes
from flight.logbook import ulog_format
from flight.logbook.columns import ColumnMap, load_columns
from flight.logbook.csv_reader import read_csv
from flight.logbook.log import Log
from flight.logbook.ulog_reader import read_ulog, read_ulog_info
from flight.logbook.usd_reader import is_usd, read_usd

MAX_BYTES = 2**30  # over an hour and a half of a simulated flight at 500 Hz

# Our own tables lie among the logs, and are told by these.
_REPORT_INDEX = ".report"
_SWEEP_TABLE = b"controller,omega0,psi0_deg,repeat,"


def load_log(path: str | Path, columns: str | Path | None = None, *, body: str | None = None) -> Log:
    """Every stream of a ULog, uSD or CSV log, as NumPy arrays in the file's own names and units.

    `columns` is a YAML column map, for a log whose columns are not the firmware's. `body` picks one of
    several in a motion-capture export or a bag.
    """
    path = Path(path)
    mapped = load_columns(Path(columns)) if columns else ColumnMap()
    content = read_bytes(path, MAX_BYTES)
    if not content:
        raise InputError(f"{path}: is empty")
    if ulog_format.MAGIC.startswith(content[: len(ulog_format.MAGIC)]):
        log = read_ulog(content, path)
    elif is_usd(content):
        log = read_usd(content, path)
    else:
        log = read_csv(content, path, mapped.time)
    if body is not None:
        log.warnings.append(f"--body {body:.60} has no effect: this log does not name bodies")
    return replace(log, columns=mapped)


def load_info(path: str | Path) -> dict[str, Any]:
    """The info of one of our logs, with the notes made later, even if it holds no record."""
    content = read_bytes(Path(path), MAX_BYTES)
    if not content.startswith(ulog_format.MAGIC):
        raise InputError(f"{path}: is not a ULog file")
    return read_ulog_info(content, Path(path))


def find_logs(paths: Iterable[Path]) -> list[Path]:
    """The files among `paths` and the logs within its folders, each once."""
    found: list[Path] = []
    for path in paths:
        is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a forbidden or overlong path)
        within = sorted(_logs_within(path)) if is_folder else [path]
        if not within:
            raise InputError(f"{path}: holds no ULog, uSD or CSV log")
        found += within
    return list({os.path.realpath(path): path for path in found}.values())


def _logs_within(folder: Path) -> Iterator[Path]:
    """Hidden files and folders are passed over, and so are a report's tables."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            is_table = name.endswith(".csv") and _REPORT_INDEX in names
            if not (name.startswith(".") or is_table) and _looks_like_log(Path(parent, name)):
                yield Path(parent, name)


def _looks_like_log(path: Path) -> bool:
    """The deck's files have no extension. One that has a log's counts even if it cannot be read."""
    start = b""
    with suppress(OSError):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(len(_SWEEP_TABLE))
    if path.suffix.lower() in (".ulg", ".usd", ".csv", ".tsv"):
        return start != _SWEEP_TABLE
    return start.startswith(ulog_format.MAGIC) or is_usd(start)
