"""The columns of numbers under a header."""

import re
import sys
from collections import deque
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.columns import column_key
from flight.logbook.limits import check_cells
from flight.logbook.log import Array
from flight.logbook.progress import advance
from flight.logbook.tables.cells import Numbers, Row, is_cut, joined
from flight.logbook.tables.header import HEAD_LINES, Sheet
from flight.logbook.tables.labels import ID_COLUMN

MAX_COLUMNS = 1000

_CHUNK_CELLS = 2**16
_ROWS_COMPARED = 50  # with a last row that may be cut


@dataclass(frozen=True)
class Table:
    columns: dict[str, Array]  # NaN where a cell is empty
    warnings: list[str]
    dated: list[str]  # the columns that held times of day, which are now seconds
    labels: dict[str, list[str]]  # the cells of the columns that may name bodies


def read_table(sheet: Sheet, header: list[str], skip: int, wanted: dict[int, str], path: Path) -> Table:
    """The rows after the first `skip`. `wanted` names each place in the `header` that is to be read."""
    text, lines = sheet.text, sheet.text.count("\n") + 1
    if len(wanted) > MAX_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
    if lines * len(wanted) > len(text):  # so many that empty lines had better not count
        check_cells((sum(1 for _ in re.finditer(r"[^\n]+", text)) - skip) * len(wanted), len(text), path)
    else:
        check_cells((lines - skip - 1) * len(wanted), len(text), path)
    first = [
        (line, [cells[place] for place in wanted if place < len(cells)])
        for line, cells in islice(sheet.rows(), skip, HEAD_LINES)
    ]
    body = _Body(header, wanted, Numbers(first, path), 0 if text.endswith("\n") else lines)
    rows = islice(sheet.rows(), skip, None)
    while chunk := list(islice(rows, _CHUNK_CELLS // len(header) + 1)):
        body.add(chunk)
        advance(chunk[-1][0] / lines)
    return body.table(path)


class _Body:
    """Gathers the rows under a header. `open_line` is the last line if nothing ends it."""

    def __init__(self, header: list[str], wanted: dict[int, str], numbers: Numbers, open_line: int) -> None:
        self._header, self._wanted, self._numbers, self._open_line = header, wanted, numbers, open_line
        self._pieces: dict[int, list[Array]] = {place: [] for place in wanted}
        self._labels = {
            at: list[str]() for at, name in wanted.items() if ID_COLUMN.fullmatch(column_key(name))
        }
        self._count = 0
        self._misfits: list[int] = []  # lines
        self._recent: deque[list[str]] = deque(maxlen=_ROWS_COMPARED)
        self._warnings: list[str] = []

    def add(self, rows: list[Row]) -> None:
        width, needed = len(self._header), max(self._wanted) + 1
        lines, fitting = [], []
        for line, cells in rows:
            if len(cells) > width and any(map(str.strip, cells[width:])):
                self._misfits.append(line)
            elif line == self._open_line and self._is_cut(line, cells):
                continue
            elif cells != self._header:  # which recurs where files were joined
                self._recent.append(cells)
                lines.append(line)
                fitting.append(cells if len(cells) >= needed else cells + [""] * (needed - len(cells)))
        for place, pieces in self._pieces.items():
            pieces.append(self._numbers.column(lines, place, [cells[place] for cells in fitting]))
        if not self._count:  # the first rows show which columns hold text
            self._labels |= {place: [] for place in self._numbers.text}
        for place, labels in self._labels.items():
            labels += (sys.intern(cells[place].strip("\"'/ ")) for cells in fitting)
        self._count += len(fitting)

    def table(self, path: Path) -> Table:
        warnings = self._warnings
        if self._misfits:
            cause = f"line {self._misfits[0]} does not have the {len(self._header)} cells of the header"
            if len(self._misfits) > self._count:
                raise InputError(
                    f"{path}: {cause}; are there decimal commas outside quotes, or is the header missing?"
                )
            warnings.append(f"{cause}; rows left out for that: {len(self._misfits):,}")
        if not self._count:
            raise InputError(f"{path}: has a header, but no rows")
        columns = {name: joined(self._pieces.pop(place)) for place, name in self._wanted.items()}
        for place, (line, text) in sorted(self._numbers.text.items()):
            name = self._wanted[place]
            if not (ID_COLUMN.fullmatch(column_key(name)) and np.isnan(columns[name].astype(float)).all()):
                warnings.append(
                    f"line {line}: {name:.60}: {text!r:.40} is not a number; such cells are left out"
                )
        labels = {self._wanted[place]: cells for place, cells in self._labels.items()}
        return Table(columns, warnings, [self._wanted[place] for place in self._numbers.dated], labels)

    def _is_cut(self, line: int, cells: list[str]) -> bool:
        """Of the row in which the file ends."""
        if len(cells) < min([len(self._header), *map(len, self._recent)]):
            self._misfits.append(line)
            return True
        place = len(cells) - 1
        if not is_cut(cells[place], [row[place] if place < len(row) else "" for row in self._recent]):
            return False
        self._warnings.append(
            f"cut short in the last number of line {line}, {cells[place]!r:.40}: that row is left out"
        )
        return True
