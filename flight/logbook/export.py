"""Logs as CSV for spreadsheets, and the care that any file we write for the user takes."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.log import Stream, flat_columns

_CHUNK_ROWS = 4096


def text_cell(text: str) -> str:
    """`text` such that no spreadsheet runs it as a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(tuple("=+-@")) else text


def csv_text(stream: Stream) -> Iterator[str]:
    """In pieces. Each number has the fewest digits that give it back exactly, and NaN is an empty cell."""
    columns = flat_columns(stream)
    header = io.StringIO()
    names = ["time_s" if name == "time" else text_cell(name) for name in columns]
    csv.writer(header, lineterminator="\n").writerow(names)
    yield header.getvalue()
    for start in range(0, len(stream["time"]), _CHUNK_ROWS):
        chunks = (values[start : start + _CHUNK_ROWS] for values in columns.values())
        cells = [(np.uint8(chunk) if chunk.dtype == bool else chunk).astype(str).tolist() for chunk in chunks]
        yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).replace("nan", "")


def check_target(path: Path, sources: Iterable[Path], replace: bool) -> None:
    """Refuses to write over one of the `sources`, or without `replace` over anything else."""
    with suppress(OSError):  # the write itself will say what is wrong with the path
        if path.is_file() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path}: is the log itself; choose another name")
        if path.is_file() and path.stat().st_size and not replace:
            raise InputError(f"{path}: exists; choose another name, or add --force to replace it")


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Leaves no half-written file."""
    opened = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            opened = True
            file.writelines(pieces)
    except OSError as error:
        if opened and path.is_file():
            path.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
