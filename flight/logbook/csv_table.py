"""A table of numbers from CSV text as people and spreadsheets save it."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.errors import InputError
from flight.logbook.columns import SCALES

MAX_COLUMNS = 1000
MAX_LINE = 2**16
MAX_CELLS = 2**27  # 1 GiB as numbers, however little of the file the cells take

_DELIMITERS = ",;\t| "
_HEAD_LINES = 200  # the header and the first rows of numbers must lie within these
_CHUNK_ROWS = 4096
_NOT_AVAILABLE = {"", "-", "--", "na", "n/a", "#n/a", "null", "none"}
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?") for mark in ".,"}
_SPACING = str.maketrans({"−": "-"} | dict.fromkeys(" '’"))

Row = tuple[int, list[str]]  # the number of its line, and its cells


@dataclass(frozen=True)
class Table:
    columns: dict[str, NDArray[Any]]  # NaN where a cell is empty
    warnings: list[str]


def read_table(text: str, path: Path) -> Table:
    delimiter = max(_DELIMITERS, key=lambda each: _fit(text, each))
    try:
        head = list(islice(_rows(text, delimiter), _HEAD_LINES))
        header = _find_header(head)
        if header is None:
            raise InputError(
                f"{path}: is no ULog, uSD or CSV log: found no row of names above rows of numbers"
            )
        body = _Body(head[header][1], _decimal_mark(head[header + 1 :], path), path)
        rows = islice(_rows(text, delimiter), header + 1, None)
        cut_line = 0 if text.endswith("\n") else text.count("\n") + 1
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            body.add(chunk, cut_line)
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV: {error}") from None
    return body.table()


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Without empty rows."""
    lines = map(_short_line, re.finditer(r"[^\n]+\n?|\n", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if any(map(str.strip, cells)))


def _short_line(line: re.Match[str]) -> str:
    if line.end() - line.start() > MAX_LINE:
        raise csv.Error(f"a line is longer than the limit of {MAX_LINE:,} characters")
    return line.group()


def _fit(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether the rows under the header are as wide as it is, and how wide that is."""
    try:
        head = list(islice(_rows(text[: 2**20], delimiter), _HEAD_LINES))
    except csv.Error:
        return False, 0
    header = _find_header(head)
    if header is None:
        return False, 0
    width = len(head[header][1])
    return Counter(len(cells) for _, cells in head[header + 1 :]).most_common(1)[0][0] == width, width


def _find_header(head: list[Row]) -> int | None:
    """The index of the row with the most names above the first full row of numbers."""
    numbers = [sum(bool(_NUMERIC.fullmatch(cell.strip())) for cell in cells) for _, cells in head]
    typical = max(sorted(numbers)[len(numbers) // 2], 2) if head else 0
    first = next((index for index, count in enumerate(numbers) if count >= typical), 0)
    # Of two rows with as many names, the upper one is a title.
    names, index = max(((_count_names(head[index][1]), index) for index in range(first)), default=(0, 0))
    return index if names >= 2 else None


def _count_names(cells: list[str]) -> int:
    """A row of units has none."""
    words = {cell.strip(" []()") for cell in cells} - {""}
    return 0 if words <= SCALES.keys() else sum(not _NUMERIC.fullmatch(word) for word in words)


def _decimal_mark(rows: list[Row], path: Path) -> str:
    """The mark that some number shows to be decimal. 1,234 alone shows nothing."""
    cells = [(line, _plain(cell)) for line, row in rows for cell in row if _NUMERIC.fullmatch(cell)]
    proofs = {
        mark: sum(cell.count(mark) == 1 and not _GROUPED[mark].fullmatch(cell) for _, cell in cells)
        for mark in ".,"
    }
    doubtful = next(((line, cell) for line, cell in cells if cell.count(",") == 1), None)
    if doubtful and not any(proofs.values()):
        raise InputError(
            f"{path}: line {doubtful[0]}: {doubtful[1]} may have a decimal comma or a thousands separator; "
            "save the file with decimal points and without separators"
        )
    return max(proofs, key=lambda mark: proofs[mark])


def _plain(number: str) -> str:
    """Without typographic forms, and without spaces or apostrophes between thousands."""
    return unicodedata.normalize("NFKC", number).strip().translate(_SPACING)


class _Body:
    """Gathers the rows under a header."""

    def __init__(self, header: list[str], decimal_mark: str, path: Path) -> None:
        if len(header) > MAX_COLUMNS:
            raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
        self._header = header
        self._decimal_mark = decimal_mark
        self._path = path
        self._pieces: list[list[NDArray[Any]]] = [[] for _ in header]  # of each column
        self._count = 0
        self._misfits: list[int] = []  # lines
        self._text: dict[int, tuple[int, str]] = {}  # by column: the first line and cell that is no number

    def add(self, rows: list[Row], cut_line: int) -> None:
        """`cut_line` is the last line if nothing ends it."""
        width = len(self._header)
        fitting = []
        for line, cells in rows:
            if any(map(str.strip, cells[width:])) or (line == cut_line and len(cells) < width):
                self._misfits.append(line)
            elif cells != self._header:  # which recurs where files were joined
                fitting.append((line, cells[:width] + [""] * (width - len(cells))))
        self._count += len(fitting)
        if self._count * width > MAX_CELLS:
            raise InputError(f"{self._path}: has more than the limit of {MAX_CELLS:,} cells")
        lines, columns = [line for line, _ in fitting], zip(*(cells for _, cells in fitting), strict=True)
        for index, column in enumerate(columns):
            self._pieces[index].append(self._numbers(lines, index, column))

    def table(self) -> Table:
        warnings = []
        if self._misfits:
            cause = f"line {self._misfits[0]} does not have the {len(self._header)} cells of the header"
            if len(self._misfits) > self._count:
                raise InputError(f"{self._path}: {cause}; are there decimal commas outside quotes?")
            warnings.append(f"{cause}; rows left out for that: {len(self._misfits):,}")
        columns: dict[str, NDArray[Any]] = {}
        for index, cell in enumerate(self._header):
            name = cell.strip().lstrip("#%").strip()
            values = np.concatenate([np.empty(0), *self._pieces[index]])
            self._pieces[index].clear()
            if name in columns and not np.array_equal(values, columns[name], equal_nan=True):
                raise InputError(f"{self._path}: two different columns are named {name!r:.60}")
            if name and index in self._text:
                line, text = self._text[index]
                warnings.append(
                    f"line {line}: {name:.60}: {text!r:.40} is not a number; such cells are left out"
                )
            if name:
                columns[name] = values
        return Table(columns, warnings)

    def _numbers(self, lines: list[int], column: int, cells: Sequence[str]) -> NDArray[Any]:
        try:
            if self._decimal_mark == ".":
                return np.array(cells, dtype=float)
            # A point among decimal commas must fail here, so that it is looked at below.
            return np.array([cell.replace(".", "?").replace(",", ".") for cell in cells], dtype=float)
        except ValueError:
            return np.array(
                [self._number(line, column, cell) for line, cell in zip(lines, cells, strict=True)]
            )

    def _number(self, line: int, column: int, cell: str) -> float:
        other, plain = "," if self._decimal_mark == "." else ".", _plain(cell)
        if other in plain and _NUMERIC.fullmatch(plain):
            if not _GROUPED[other].fullmatch(plain):
                raise InputError(
                    f"{self._path}: line {line}: {cell!r:.40} does not have the decimal mark "
                    f"{self._decimal_mark!r} of the first rows; save the file with one kind"
                )
            plain = plain.replace(other, "")
        try:
            return float(plain.replace(",", "."))
        except ValueError:
            if plain.casefold() not in _NOT_AVAILABLE:
                self._text.setdefault(column, (line, cell))
            return math.nan
