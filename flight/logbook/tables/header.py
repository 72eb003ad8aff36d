"""Finds how the cells of a text are separated, and which row names them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from flight.logbook.columns import SCALES
from flight.logbook.tables.cells import NUMERIC, Row

MAX_LINE = 2**16
HEAD_LINES = 200  # the header and the first rows of numbers must lie within these
DELIMITERS = ",;\t| "

_UNITS = {
    *map(str.casefold, SCALES),
    *["-", "%", "°", "°/s", "dps", "µs", "μs", "sec", "seconds", "degrees", "radians", "m/s", "m/s²", "m/s2"],
    "",
}
_CLOCK_TIME = re.compile(r"(?<!\d)\d\d?:\d\d:\d\d")
_LINE = re.compile(r"[^\n]+\n?|\n")


@dataclass(frozen=True)
class Sheet:
    """The part of a text that holds one table."""

    text: str
    delimiter: str
    start: int = 0
    end: int | None = None
    max_line: int = MAX_LINE

    def rows(self) -> Iterator[Row]:
        """Without empty rows. May raise csv.Error."""
        lines = _LINE.finditer(self.text, self.start, len(self.text) if self.end is None else self.end)
        reader = csv.reader(map(self._short, lines), delimiter=self.delimiter, skipinitialspace=True)
        before = self.text.count("\n", 0, self.start)
        return ((before + reader.line_num, cells) for cells in reader if any(map(str.strip, cells)))

    def head(self, count: int = HEAD_LINES) -> list[Row]:
        return list(islice(self.rows(), count))

    def _short(self, line: re.Match[str]) -> str:
        if line.end() - line.start() > self.max_line:
            raise csv.Error(f"a line is longer than the limit of {self.max_line:,} characters")
        return line.group()


def plain_sheet(text: str) -> Sheet:
    return Sheet(text, max(DELIMITERS, key=lambda each: _fit(Sheet(text, each, end=2**20))))


def find_header(head: list[Row]) -> int | None:
    """The index of the row with the most names above the first full row of numbers."""
    numbers = [sum(_is_value(cell.strip()) for cell in cells) for _, cells in head]
    # A title may well hold one number.
    typical = max(sorted(numbers)[len(numbers) // 2], 2 if max(numbers) > 1 else 1) if head else 0
    first = next((index for index, count in enumerate(numbers) if count >= typical), 0)
    if not first:
        return None
    # A title may have more words than the header, but then it is wider than the table, or holds numbers.
    width = max(_extent(cells) for _, cells in head[first:])
    ranks = [
        (names >= 2, names >= numbers[first] and not numbers[index], min(names, width), index)
        for index, names in enumerate(_count_names(cells) for _, cells in head[:first])
    ]
    return max(ranks)[-1] if max(ranks)[0] else None


def width_of_numbers(head: list[Row]) -> int:
    """How many cells of the usual row are plain numbers or times."""
    counts = (
        sum(_is_value(cell) and (":" in cell or len(cell.split()) == 1) for cell in cells)
        for _, cells in head
    )
    return sorted(counts)[len(head) // 2] if head else 0


def is_units(cells: list[str]) -> bool:
    return {cell.strip(" []()").casefold() for cell in cells} <= _UNITS


def _fit(sheet: Sheet) -> tuple[bool, int]:
    """Whether the rows under the header are as wide as it is, and how wide that is."""
    try:
        head = sheet.head()
    except csv.Error:
        return False, 0
    header = find_header(head)
    if header is None or re.search(r"\d[;\t]+-?\d", "".join(head[header][1])):  # numbers cut at their commas
        return False, width_of_numbers(head)
    width = len(head[header][1])
    return Counter(len(cells) for _, cells in head[header + 1 :]).most_common(1)[0][0] == width, width


def _extent(cells: list[str]) -> int:
    return max(index for index, cell in enumerate(cells, 1) if cell.strip())


def _count_names(cells: list[str]) -> int:
    words = [word for cell in cells if (word := cell.strip(" []()"))]
    return 0 if is_units(cells) else sum(not _is_value(word) for word in words)


def _is_value(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell) or (cell[:1].isdigit() and _CLOCK_TIME.search(cell)))
