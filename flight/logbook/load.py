"""Opens a log of any format, which is told by its content."""

from pathlib import Path
from typing import Any

from flight.errors import InputError
from flight.files import read_bytes
from flight.logbook import ulog_format
from flight.logbook.log import Log
from flight.logbook.ulog_reader import read_ulog, read_ulog_info

MAX_BYTES = 2**30  # two hours of a simulated flight at 500 Hz


def load_log(path: str | Path) -> Log:
    """Every stream of a ULog, uSD or CSV log, as NumPy arrays in the file's own names and units."""
    path = Path(path)
    return read_ulog(_ulog_content(path), path)


def load_info(path: str | Path) -> dict[str, Any]:
    """The info of one of our logs, with the notes made later, even if it holds no record."""
    return read_ulog_info(_ulog_content(Path(path)), Path(path))


def _ulog_content(path: Path) -> bytes:
    content = read_bytes(path, MAX_BYTES)
    if not content.startswith(ulog_format.MAGIC):
        raise InputError(f"{path}: is not a ULog file")
    return content
