"""Reads a CSV log: from cfclient, from a research data set, or from a motion-capture system."""

import csv
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.files import decode_text
from flight.logbook.bodies import listed, pick_body
from flight.logbook.columns import ColumnMap, column_key
from flight.logbook.log import Log, Stream
from flight.logbook.tables.capture import Capture
from flight.logbook.tables.clock import names_a_clock, timed
from flight.logbook.tables.header import find_header, is_units, plain_sheet
from flight.logbook.tables.motive import find_motive
from flight.logbook.tables.table import MAX_COLUMNS, read_table
from flight.logbook.tables.vicon import find_vicon

_STREAM = "table"
_NOT_A_LOG = "is no ULog, uSD or CSV log"


def read_csv(content: bytes, path: Path, mapped: ColumnMap, body: str | None) -> Log:
    text = _text(content, path)
    try:
        capture = find_motive(text, path) or find_vicon(text, path)
        if capture and _suits(mapped, capture):
            return _read_capture(capture, path, mapped, body)
        return _read_plain(text, path, mapped)
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV: {error}") from None


def begins_table(start: bytes, path: Path) -> bool:
    """Whether a file that begins so is a log: an export, or numbers under names of which one is a clock's."""
    try:
        text = _text(start, path)
        if find_motive(text, path) or find_vicon(text, path):
            return True
        head = plain_sheet(text).head()
    except (InputError, csv.Error):
        return False
    header = find_header(head)
    return header is not None and any(map(names_a_clock, head[header][1]))


def _text(content: bytes, path: Path) -> str:
    text = decode_text(content, path)
    if text.count("\0", 0, 256) > 2:
        raise InputError(f"{path}: {_NOT_A_LOG}, nor a bag: it holds binary data of another kind")
    return text.replace("\0", "")


def _suits(mapped: ColumnMap, capture: Capture) -> bool:
    """A map that names other columns than a body's speaks of the table as it stands."""
    labels = {column_key(name) for own in (capture.shared, *capture.bodies.values()) for name in own.values()}
    return all(column_key(name) in labels for _, source in mapped if source for name in source.columns)


def _read_capture(capture: Capture, path: Path, mapped: ColumnMap, wanted: str | None) -> Log:
    if not capture.bodies:
        raise InputError(
            f"{path}: holds no rigid body; export the take with its rigid bodies, not only markers"
        )
    body = pick_body(capture.bodies, wanted, path)
    if not (clock := mapped.time or capture.clock):
        raise InputError(
            f"{path}: states no frame rate; give a column map (--columns) with a line such as "
            "`time: {column: Frame, rate: 100}`"
        )
    table = read_table(
        capture.sheet, capture.header, capture.skip, capture.shared | capture.bodies[body], path
    )
    log = timed(Log(path, "csv", {body: table.columns}, body, table.warnings, body=body), clock, {})
    known, assumed = capture.interpret(body, log.streams[body])
    return replace(log, known=known, warnings=log.warnings + assumed * (mapped.attitude is None))


def _read_plain(text: str, path: Path, mapped: ColumnMap) -> Log:
    sheet = plain_sheet(text)
    head = sheet.head()
    at = find_header(head)
    if at is None:
        if any(len(cells) > MAX_COLUMNS for _, cells in head):
            raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
        raise InputError(f"{path}: {_NOT_A_LOG}: found no row of names above rows of numbers")
    header, below = head[at][1], head[at + 1][1]
    places = defaultdict(list)
    for place, cell in enumerate(header):
        if name := cell.strip().lstrip("#%").strip():
            places[name].append(place)
    wanted = {
        place: name if len(all_) == 1 else f"{name}#{number}"
        for name, all_ in places.items()
        for number, place in enumerate(all_, 1)
    }
    if not wanted:
        raise InputError(f"{path}: {_NOT_A_LOG}: found no row of names above rows of numbers")
    has_units = is_units(below)
    units = {name: below[place] for place, name in wanted.items() if has_units and place < len(below)}
    table = read_table(sheet, header, at + 1 + has_units, dict(sorted(wanted.items())), path)
    repeated = {name: [wanted[place] for place in all_] for name, all_ in places.items() if len(all_) > 1}
    columns = _without_copies(table.columns, repeated, mapped, path)
    log = Log(path, "csv", {_STREAM: columns}, _STREAM, table.warnings, columns=mapped)
    return timed(log, mapped.time, units, table.dated)


def _without_copies(columns: Stream, repeated: dict[str, list[str]], mapped: ColumnMap, path: Path) -> Stream:
    """Equal columns of one name are one. Unequal ones keep their numbers, by which a map tells them apart."""
    named = {column_key(name) for _, source in mapped if source for name in source.columns}
    renamed: dict[str, str | None] = {}
    for name, (first, *others) in repeated.items():
        values = columns[first].astype(float)
        if all(np.array_equal(values, columns[other].astype(float), equal_nan=True) for other in others):
            if not named & set(map(column_key, [first, *others])):
                renamed |= {first: name} | dict.fromkeys(others)
        elif mapped == ColumnMap():
            raise InputError(
                f"{path}: two different columns are named {name!r:.60}; "
                f"a column map (--columns) can name them as {listed([first, *others])}"
            )
    return {new: values for name, values in columns.items() if (new := renamed.get(name, name))}
