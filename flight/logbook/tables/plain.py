"""Names the columns of a table that is no motion-capture export, and reads them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.bodies import listed
from flight.logbook.columns import ColumnMap, column_key
from flight.logbook.log import Stream
from flight.logbook.tables.clock import how_to_map, names_a_clock
from flight.logbook.tables.header import DELIMITERS, Sheet, find_header, is_units, width_of_numbers
from flight.logbook.tables.ros import dump_names
from flight.logbook.tables.table import Table, read_table

_NO_TABLE = "is not a ULog, uSD or CSV log: it has no row of names above rows of numbers"


def plain_table(sheet: Sheet, path: Path, mapped: ColumnMap) -> tuple[Table, dict[str, str]]:
    """With the units that a row of it states."""
    head = sheet.head()
    if (at := find_header(head)) is None:
        return _headless_table(sheet, path, mapped), {}
    header, below = head[at][1], head[at + 1][1]
    if len(header) > len(below):  # the mark of a comment or of a list has no cell under it
        header = [cell for cell in header if cell.strip() not in ("#", "%", "-")]
    if sheet.delimiter != "," and len(header) < width_of_numbers(head[at + 1 :]):  # it is only a title
        return _headless_table(sheet, path, mapped, at + 1), {}
    is_dump = column_key(header[0]).replace("_", "") == "rosbagtimestamp" and mapped.suits(
        dump_names(header, below)
    )
    places = defaultdict(list)
    for place, cell in enumerate(dump_names(header, below) if is_dump else header):
        if name := cell.strip().lstrip("#%").strip():
            places[name].append(place)
    wanted = {
        place: name if len(all_) == 1 else f"{name}#{number}"
        for name, all_ in places.items()
        for number, place in enumerate(all_, 1)
    }
    if not wanted:
        raise InputError(f"{path}: {_NO_TABLE}")
    has_units = is_units(below)
    units = {name: below[place] for place, name in wanted.items() if has_units and place < len(below)}
    table = read_table(sheet, header, at + 1 + has_units, dict(sorted(wanted.items())), path)
    repeated = {name: [wanted[place] for place in all_] for name, all_ in places.items() if len(all_) > 1}
    columns = _without_copies(table.columns, repeated, mapped, path)
    labels = {name: cells for name, cells in table.labels.items() if name in columns}
    return replace(table, columns=columns, labels=labels), units


def _headless_table(sheet: Sheet, path: Path, mapped: ColumnMap, skip: int = 0) -> Table:
    """Its columns are named 1, 2 and so on, for a map."""
    if width_of_numbers(head := sheet.head()[skip:]) < 2:
        words = re.split(f"[{DELIMITERS}]", " ".join(cell for _, cells in head[-2:] for cell in cells))
        is_header = len(words) > 1 and (len(head) == 1 or any(map(names_a_clock, words)))
        is_empty = is_header and not width_of_numbers(head[-1:])
        raise InputError(f"{path}: {'has a header, but no rows' if is_empty else _NO_TABLE}")
    names = [str(number) for number in range(1, max(len(cells) for _, cells in head) + 1)]
    table = read_table(sheet, names, skip, dict(enumerate(names)), path)
    if mapped.time:
        return table
    hint, squares = how_to_map(table.columns), np.array([*table.columns.values()], float) ** 2
    for at in range(len(names) - 4, -1, -1):
        if np.mean(np.abs(squares[at : at + 4].sum(axis=0) - 1) < 0.005) > 0.5:  # a unit quaternion
            # The usual order is x, y, z, w. With w first, a level body has little in the middle two.
            is_w_last = np.nansum(squares[at + 1 : at + 3]) >= 0.2 * np.nansum(squares[at])
            order = ", ".join(np.roll(names[at : at + 4], int(is_w_last)))
            hint += f", and `attitude: {{columns: [{order}], unit: quaternion}}` if those are w, x, y and z"
            break
    raise InputError(f"{path}: has no row with a name for each column; add one, or use their numbers: {hint}")


def _without_copies(columns: Stream, repeated: dict[str, list[str]], mapped: ColumnMap, path: Path) -> Stream:
    """Equal columns of one name are one. Unequal ones keep their numbers, by which a map tells them apart."""
    renamed: dict[str, str | None] = {}
    for name, (first, *others) in repeated.items():
        values = columns[first].astype(float)
        if all(np.array_equal(values, columns[other].astype(float), equal_nan=True) for other in others):
            if not mapped.named & set(map(column_key, [first, *others])):
                renamed |= {first: name} | dict.fromkeys(others)
        elif mapped == ColumnMap():
            raise InputError(
                f"{path}: two different columns are named {name!r:.60}; "
                f"a column map (--columns) can name them as {listed([first, *others])}"
            )
    return {new: values for name, values in columns.items() if (new := renamed.get(name, name))}
