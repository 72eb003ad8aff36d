"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.log import Array

NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
# A time of day, perhaps with a zone, and with a date that begins with the year: others can be read two ways.
_MOMENT = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|([-+])(\d\d):?(\d\d))?",
    re.ASCII,
)

_NOT_AVAILABLE = {"", "-", "--", "na", "n/a", "#n/a", "null", "none"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?") for mark in ".,"}
_SPACING = str.maketrans({"−": "-"} | dict.fromkeys(" '’"))
_EXACT = 2**53  # a float holds every integer below this
_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,20}\s*")
_FRACTION = re.compile(r"[.,]\d*|(?=[eE])")

Row = tuple[int, list[str]]  # the number of its line, and its cells


class Numbers:
    """Reads the cells of one table, with the decimal mark of its `first` rows."""

    def __init__(self, first: list[Row], path: Path) -> None:
        self.text: dict[int, tuple[int, str]] = {}  # by column: the first line and cell that is no number
        self.dated: set[int] = set()  # the columns with times of day
        self._path = path
        self._mark = _decimal_mark(first, path)

    def column(self, lines: Sequence[int], column: int, cells: Sequence[str]) -> Array:
        """NaN where a cell is no number. Integers too long for a float stay whole, as objects."""
        try:
            # A point among decimal commas must fail here, so that it is looked at below.
            plain = cells if self._mark == "." else [it.replace(".", "?").replace(",", ".") for it in cells]
            values = np.array([cell or "nan" for cell in plain] if "" in plain else plain, dtype=float)
        except ValueError:
            values = np.array([self._number(line, column, it) for line, it in zip(lines, cells, strict=True)])
        large = np.flatnonzero(np.abs(values) >= _EXACT).tolist()
        long = [index for index in large if _INTEGER.fullmatch(cells[index])]
        if long:
            values = values.astype(object)
            values[long] = [int(cells[index]) for index in long]
        return values

    def _number(self, line: int, column: int, cell: str) -> float:
        other, plain = "," if self._mark == "." else ".", _plain(cell)
        if (moment := _MOMENT.fullmatch(cell.strip())) and (seconds := _seconds(moment)) is not None:
            self.dated.add(column)
            return seconds
        if other in plain and NUMERIC.fullmatch(plain):
            if not _GROUPED[other].fullmatch(plain):
                raise InputError(
                    f"{self._path}: line {line}: {cell!r:.40} does not have the decimal mark "
                    f"{self._mark!r} of the first rows; save the file with one kind"
                )
            plain = plain.replace(other, "")
        try:
            return float({"true": "1", "false": "0"}.get(plain.casefold(), plain).replace(",", "."))
        except ValueError:
            if plain.casefold() not in _NOT_AVAILABLE:
                self.text.setdefault(column, (line, cell))
            return math.nan


def joined(pieces: list[Array]) -> Array:
    """One column. With long integers it is of int64, or stays of objects if any cell does not fit that."""
    values = np.concatenate([np.empty(0), *pieces])
    if values.dtype == object and all(abs(each) < 2**63 and each == int(each) for each in values):
        return values.astype(np.int64)
    return values


def frame_rate(cell: str) -> float | None:
    try:
        rate = float(_plain(cell).replace(",", "."))
    except ValueError:
        return None
    return rate if 1e-3 < rate < 1e6 else None


def is_cut(cell: str, above: list[str]) -> bool:
    """Whether the cell with which a file ends is only the start of a number, to judge by those above it."""
    cell, above = cell.strip(), [each.strip() for each in above]
    if not above or not all(NUMERIC.fullmatch(each) for each in above):
        return False
    if not NUMERIC.fullmatch(cell):
        return not cell or bool(NUMERIC.fullmatch(cell + "0"))
    tails = {_tail(each) for each in above}
    if cell.endswith((".", ",")):
        return _tail(cell) not in tails
    # A zero at the end of a fraction, or one length in many rows, shows that the writer pads its numbers.
    is_padded = len(tails) == 1 and (len(above) >= 20 or any(re.search(r"[.,]\d*0$", each) for each in above))
    if is_padded and (tail := min(tails)):
        return _tail(cell) != tail and tail.startswith(_tail(cell))
    try:
        *earlier, last = (float(_plain(each).replace(",", ".")) for each in [*above, cell])
    except ValueError:
        return False
    # Else only what is out of line matters: fewer decimals than in any row, and off the course of the rows,
    if len(above) >= 10 and len(_tail(cell)) < min(map(len, tails)):
        bends = np.abs(np.diff([*earlier, last], 2))
        if bends[-1] > 10 * bends[:-1].max() + 1e-9 * abs(last) and last != 0:
            return True
    # or a lost digit before the point or in the exponent, which is a leap in value.
    if _tail(cell) and not re.search("[eE]", above[-1]):
        return False
    is_shorter = len(cell) < len(above[-1]) and (last != 0 or all(map(_tail, above)))
    leap, usual = abs(last - earlier[-1]), np.abs(np.diff(earlier)).max(initial=0)
    return is_shorter and leap > max(3 * usual, abs(earlier[-1]) / 2)


def _seconds(moment: re.Match[str]) -> float | None:
    """Since midnight, or with a date since 1970."""
    year, month, day, hour, minute, second, sign, zone_hour, zone_minute = moment.groups()
    try:
        days = (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days if year else 0
    except ValueError:
        return None
    zone = int(sign + "1") * (60 * int(zone_hour) + int(zone_minute)) if sign else 0
    return 60 * (60 * (24 * days + int(hour)) + int(minute) - zone) + float(second.replace(",", "."))


def _tail(number: str) -> str:
    """The form of what follows the whole part: `.00e+00` for 12.50e-03."""
    found = _FRACTION.search(number)
    return re.sub(r"\d", "0", number[found.start() :]).replace("-", "+") if found else ""


def _decimal_mark(rows: list[Row], path: Path) -> str:
    """The mark that some number shows to be decimal. 1,234 alone shows nothing."""
    cells = [(line, _plain(cell)) for line, row in rows for cell in row if NUMERIC.fullmatch(cell)]
    proofs = {
        mark: sum(cell.count(mark) == 1 and not _GROUPED[mark].fullmatch(cell) for _, cell in cells)
        for mark in ".,"
    }
    ambiguous = next(((line, cell) for line, cell in cells if cell.count(",") == 1), None)
    if ambiguous and not any(proofs.values()):
        raise InputError(
            f"{path}: line {ambiguous[0]}: {ambiguous[1]} may have a decimal comma or a thousands separator; "
            "save the file with decimal points and without separators"
        )
    return max(proofs, key=lambda mark: proofs[mark])


def _plain(number: str) -> str:
    """Without typographic forms, and without spaces or apostrophes between thousands."""
    return unicodedata.normalize("NFKC", number).strip().translate(_SPACING)
