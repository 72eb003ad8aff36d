"""Reads a CSV log: from cfclient, from a research data set, or from a motion-capture system."""

import csv
from dataclasses import replace
from pathlib import Path

from flight.errors import InputError
from flight.files import decode_text
from flight.logbook.bags.meaning import assemble, message_time
from flight.logbook.bodies import pick_body
from flight.logbook.columns import ColumnMap
from flight.logbook.log import Log
from flight.logbook.sources import holds
from flight.logbook.tables.capture import Capture
from flight.logbook.tables.clock import find_stamps, names_a_clock, timed
from flight.logbook.tables.header import find_header, plain_sheet
from flight.logbook.tables.labels import bodies_in_rows
from flight.logbook.tables.motive import find_motive
from flight.logbook.tables.plain import plain_table
from flight.logbook.tables.qualisys import find_qualisys
from flight.logbook.tables.ros import topic_tracks
from flight.logbook.tables.table import read_table
from flight.logbook.tables.vicon import find_vicon

_STREAM = "table"


def read_csv(content: bytes, path: Path, mapped: ColumnMap, body: str | None) -> Log:
    text = _text(content, path)
    try:
        capture = _find_capture(text, path)
        offered = (capture.shared, *capture.bodies.values()) if capture else ()
        if capture and mapped.suits(name for own in offered for name in own.values()):
            return _read_capture(capture, path, mapped, body)
        return _read_plain(text, path, mapped, body)
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV: {error}") from None


def begins_table(start: bytes, path: Path) -> bool:
    """Whether a file that begins so is a log: an export, or numbers under names of which one is a clock's."""
    try:
        text = _text(start, path)
        if _find_capture(text, path):
            return True
        head = plain_sheet(text).head()
    except (InputError, csv.Error):
        return False
    header = find_header(head)
    return header is not None and any(map(names_a_clock, head[header][1]))


def _find_capture(text: str, path: Path) -> Capture | None:
    return find_motive(text, path) or find_vicon(text, path) or find_qualisys(text, path)


def _text(content: bytes, path: Path) -> str:
    text = decode_text(content, path)
    if text.count("\0", 0, 256) > 2:
        raise InputError(f"{path}: is not a ULog, uSD or CSV log or a bag, but binary data of another kind")
    return text.replace("\0", "")


def _read_capture(capture: Capture, path: Path, mapped: ColumnMap, wanted: str | None) -> Log:
    if not capture.bodies:
        raise InputError(
            f"{path}: holds no rigid body; export the take with its rigid bodies, not only markers"
        )
    body = pick_body(capture.bodies, wanted, path)
    if not (clock := mapped.time or capture.clock):
        line = "{column: Frame, rate: 100}" if capture.shared else "{rate: 100}"
        raise InputError(
            f"{path}: states no frame rate; give a column map (--columns) with a line such as `time: {line}`"
        )
    columns = capture.shared | capture.bodies[body]
    table = read_table(capture.sheet, capture.header, capture.skip, columns, path)
    log = timed(Log(path, "csv", {body: table.columns}, body, table.warnings, body=body), clock, {})
    known, assumed = capture.interpret(body, log.streams[body])
    return replace(log, known=known, warnings=log.warnings + assumed * (mapped.attitude is None))


def _read_plain(text: str, path: Path, mapped: ColumnMap, body: str | None) -> Log:
    table, units = plain_table(plain_sheet(text), path, mapped)
    log = Log(path, "csv", {_STREAM: table.columns}, _STREAM, table.warnings, columns=mapped)
    stamps = find_stamps(log, mapped.time, units)[2]
    if table.labels and (bodies := bodies_in_rows(log, table.labels, stamps)):
        body = pick_body(bodies, body and body.strip("/"), path)
        own = {name: each[bodies[body]] for name, each in table.columns.items()}
        log = replace(log, streams={_STREAM: own}, body=body)
    if "rosbagTimestamp" in (columns := log.streams[_STREAM]) and not mapped.time:
        columns["time_s"] = message_time(columns, columns["rosbagTimestamp"].astype(float) / 1e9)
    log = timed(log, mapped.time, units, table.dated)
    is_mapped = any(holds(log.streams[_STREAM], source) for source in mapped.signals.values())
    if not is_mapped and (tracks := topic_tracks(log.streams[_STREAM])):
        whole, log = log.streams, assemble(log, tracks, body)
        log.streams.update(whole)
    return log
