"""What the exports of motion-capture systems have in common."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from flight.logbook.columns import Clock, Source
from flight.logbook.log import Stream
from flight.logbook.tables.header import DELIMITERS, Sheet

MAX_WIDE_LINE = 2**22  # stray markers make thousands of columns, which are not read
HEADER_ROWS = 16


@dataclass(frozen=True)
class Capture:
    """An export whose header has been understood."""

    sheet: Sheet
    header: list[str]  # the row that is as wide as the table
    skip: int  # rows before the numbers
    shared: dict[int, str]  # the names of the columns that count frames and time, by their place
    bodies: dict[str, dict[int, str]]  # the same for each body's own columns
    clock: Clock | None
    # Given a body's name and its columns: where its signals are, and what had to be assumed.
    interpret: Callable[[str, Stream], tuple[dict[str, Source], list[str]]]


def frame_row(second_name: str) -> re.Pattern[str]:
    """Matches the start of the row of names, with the delimiter as its group."""
    return re.compile(
        rf'^[ "]*Frame"? *?([{DELIMITERS}])[ "]*(?:{second_name})', re.IGNORECASE | re.MULTILINE
    )


def cell(row: list[str], place: int) -> str:
    return row[place].strip() if place < len(row) else ""
