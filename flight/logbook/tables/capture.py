"""What the exports of motion-capture systems have in common."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from flight.errors import InputError
from flight.logbook.columns import Clock, Source
from flight.logbook.log import Stream
from flight.logbook.tables.header import DELIMITERS, Sheet

MAX_WIDE_LINE = 2**22  # stray markers make thousands of columns, which are not read
MAX_BODIES = 1024

_LONGEST_NAME = 200

Meaning = tuple[dict[str, Source], list[str]]  # where a body's signals are, and what had to be assumed


@dataclass(frozen=True)
class Capture:
    """An export whose header has been understood."""

    sheet: Sheet
    header: list[str]  # the row that is as wide as the table
    skip: int  # rows before the numbers
    shared: dict[int, str]  # the names of the columns that count frames and time, by their place
    bodies: dict[str, dict[int, str]]  # the same for each body's own columns
    clock: Clock | None
    interpret: Callable[[str, Stream], Meaning]  # given a body's name and its columns


class Bodies:
    """Gathers each body's columns. Two bodies may have one name: the second is then `name#2`."""

    def __init__(self, path: Path) -> None:
        self.columns: dict[str, dict[int, str]] = {}
        self._path = path
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, name: str, place: int, label: str) -> str:
        """Gives the name of the body that the column went to."""
        name = name[:_LONGEST_NAME] or "unnamed"
        self._counts[name, label] += 1
        if (count := self._counts[name, label]) > 1:
            name += f"#{count}"
        self.columns.setdefault(name, {})[place] = label
        if len(self.columns) > MAX_BODIES:
            raise InputError(f"{self._path}: has more than the limit of {MAX_BODIES:,} bodies")
        return name


def frame_row(second_name: str) -> re.Pattern[str]:
    """Matches the start of the row of names, with the delimiter as its group."""
    return re.compile(
        rf'^[ "]*Frame"? {{0,32}}?([{DELIMITERS}])[ "]{{0,32}}(?:{second_name})', re.IGNORECASE | re.MULTILINE
    )


def cell(row: list[str], place: int) -> str:
    return row[place].strip() if place < len(row) else ""
