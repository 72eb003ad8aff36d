"""Tables that have a row for each body and moment, and a column of names or IDs."""

import re
from dataclasses import replace

import numpy as np

from flight.logbook.columns import column_key
from flight.logbook.log import Array, Log
from flight.logbook.sources import find_readings
from flight.logbook.tables.capture import MAX_BODIES

_WORDS = "subject|(rigid_?)?body|object|drone|robot|vehicle|agent|uav|cf|crazyflie|child_frame"
_BODY = re.compile(rf"(.*\.)?({_WORDS})(_?(name|id))?")  # the names of columns that certainly name a body
ID_COLUMN = re.compile(rf"{_BODY.pattern}|.*(name|label|index|idx|num|number|id|tag|_no|_nr)|rb")  # that may


def bodies_in_rows(log: Log, labels: dict[str, list[str]], stamps: Array) -> dict[str, Array]:
    """The rows of each body, if a column tells bodies or frames apart. A second adds `@` and its label."""
    timed = replace(log, streams={log.main: log.streams[log.main] | {"time": stamps}})
    signals = [each.values for each in find_readings(timed) if each.signal in ("attitude", "yaw", "position")]
    bodies = {"": np.flatnonzero(np.isfinite(stamps))}
    for column in sorted(labels, key=lambda name: not _BODY.fullmatch(column_key(name))):
        cells, key = np.array(labels[column], object), column_key(column)
        names = [name for name in dict.fromkeys(labels[column]) if name]
        is_text = np.isnan(log.streams[log.main][column].astype(float)).all()
        names_body = bool(_BODY.fullmatch(key))
        is_counter = len(names) * len(bodies) > min(MAX_BODIES, len(cells) / 2)
        if is_counter or not (is_text or ID_COLUMN.fullmatch(key)):
            continue
        for body, rows in [*bodies.items()]:
            parts = {name: own for name in names if len(own := rows[cells[rows] == name])}
            if len(parts) > 1:
                is_certain = names_body or (is_text and key.endswith("frame_id"))
                is_split = is_certain or _are_apart([*parts.values()], stamps, signals or [stamps[:, None]])
            else:
                is_split = is_text and not body and names_body
            if is_split and 2 * sum(map(len, parts.values())) > len(rows):  # a note in a few rows is no name
                del bodies[body]
                bodies |= {f"{body}@" * bool(body) + name: own for name, own in parts.items()}
    return {} if "" in bodies else bodies


def _are_apart(parts: list[Array], stamps: Array, signals: list[Array]) -> bool:
    """Whether the parts cover the same times, or each moves far more smoothly than all together.

    Neither holds for the phases of one flight, or for kinds of row that fill different columns.
    """
    span = np.nanmax(stamps) - np.nanmin(stamps) or 1
    for values in signals:
        known = np.isfinite(values).all(axis=1) & (values.any(axis=1) | (values.shape[1] == 1))
        own, measures = [part[known[part]] for part in parts], []
        for rows in (np.sort(np.concatenate(own)), *own):
            steps = np.diff(stamps[rows])
            back = min(steps[steps > 0].sum(), -steps[steps < 0].sum())  # the newest row may come first
            overlap = np.sum(steps == 0) / max(known.sum(), 1) + back / span
            measures.append((overlap, np.abs(np.diff(values[rows], axis=0)).sum()))
        (overlap, path), (own_overlap, own_path) = measures[0], np.sum(measures[1:], axis=0)
        if overlap > 0.2 + 3 * own_overlap or path > 3 * own_path > 0:  # two bodies overlap by about 0.5
            return True
    return False
