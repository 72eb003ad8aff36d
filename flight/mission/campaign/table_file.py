"""Reads a table of yaw against time. Unlike a log, it is flown, so no row may be guessed at or left out."""

import csv
import hashlib
import re
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flight.errors import InputError
from flight.files import decode_text, read_bytes
from flight.logbook.columns import column_key
from flight.logbook.tables.cells import Numbers, Row
from flight.logbook.tables.header import DELIMITERS, HEAD_LINES, Sheet, is_units
from flight.params.types import Section
from flight.params.yamlfile import validate
from flight.references.knots import RowError, table_knots
from flight.references.timed import MAX_NAME, Floats

COLUMNS = ("time_s", "yaw_deg")
MAX_ROWS = 100_000
MAX_BYTES = 2**25

_SPREADSHEET_ERROR = re.compile(r"#\W?[A-Z][A-Z/0]*[!?]?")  # such as #DIV/0!, #N/A or #WERT!


class _Entry(Section):
    """As it stands in an experiment file. `Table` checks the keys that are passed on."""

    kind: Any
    file: Annotated[str, Field(min_length=1, pattern="^[^\0]*$")]
    name: Any = None
    feedforward: Any = True


def table_entry(entry: dict[str, Any], folder: Path, source: str) -> dict[str, Any]:
    """`entry`, with the content of its file in place of the file's name."""
    given = dict(validate(_Entry, entry, source))
    return read_table_file(folder / given.pop("file")) | given


def read_table_file(path: Path) -> dict[str, Any]:
    """The fields of a `Table` that come from its file."""
    text = decode_text(read_bytes(path, MAX_BYTES), path)
    try:
        rows = _rows(text, path)
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV: {error}") from None
    time, yaw = _numbers(rows, path)
    try:
        knots = table_knots(time, np.radians(yaw))
    except RowError as error:
        raise InputError(f"{path}: line {rows[error.row][0]}: {error}") from None
    digest = hashlib.sha256((np.array([time, yaw]) + 0.0).astype("<f8").tobytes())  # the sum turns −0 into 0
    stem = "".join(filter(str.isprintable, path.stem))[:MAX_NAME]
    return {"stem": stem or "table", "rows_digest": digest.hexdigest()[:16], "knots": knots}


def _rows(text: str, path: Path) -> list[Row]:
    """The time and the yaw of each row under the header, as they are written."""
    sheet, skip, header = _find_header(text, path)
    places, rows = [header.index(name) for name in COLUMNS], list[Row]()
    for line, cells in islice(sheet.rows(), skip, None):
        is_comment = cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])
        if is_comment or _keys(cells) == header or (not rows and is_units(cells)):
            continue
        if any(map(str.strip, cells[len(header) :])):
            raise InputError(
                f"{path}: line {line}: has more cells than the header; are decimal commas not in quotes?"
            )
        if len(rows) == MAX_ROWS:
            raise InputError(f"{path}: line {line}: the table has more than the limit of {MAX_ROWS:,} rows")
        rows.append((line, [cells[place] if place < len(cells) else "" for place in places]))
    if len(rows) < 2:
        raise InputError(
            f"{path}: a table needs at least two rows under its header, and this has {len(rows)}"
        )
    return rows


def _find_header(text: str, path: Path) -> tuple[Sheet, int, list[str]]:
    """The sheet, its rows up to and with the header, and the header's names."""
    for sheet in (Sheet(text, delimiter) for delimiter in DELIMITERS):
        for count, (line, cells) in enumerate(sheet.head(), 1):
            header = _keys(cells)
            if not set(COLUMNS) <= set(header):
                continue
            if repeated := [name for name in COLUMNS if header.count(name) > 1]:
                raise InputError(f"{path}: line {line}: two columns are named {repeated[0]}")
            return sheet, count, header
    first = text.strip().partition("\n")[0]
    raise InputError(
        f"{path}: none of the first {HEAD_LINES} lines names the columns {' and '.join(COLUMNS)}; "
        f"the file begins with {first!r:.60}"
    )


def _keys(cells: list[str]) -> list[str]:
    """Nearly all rows hold only numbers, so a quick test for `yaw` comes first."""
    return [column_key(cell) for cell in cells] if any("yaw" in cell.lower() for cell in cells) else []


def _numbers(rows: list[Row], path: Path) -> list[Floats]:
    numbers, lines, columns = Numbers(rows, path), [line for line, _ in rows], []
    for place, name in enumerate(COLUMNS):
        cells = [cells[place] for _, cells in rows]
        columns.append(numbers.column(lines, place, cells).astype(float))
        if (bad := np.flatnonzero(~np.isfinite(columns[-1]))).size:
            cell = cells[bad[0]].strip()
            problem = f"{cell!r:.40} is not a finite number" if cell else "is empty"
            raise InputError(f"{path}: line {lines[bad[0]]}: {name}: {problem}")
    return columns
