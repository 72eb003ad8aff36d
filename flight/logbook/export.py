"""Logs as CSV for spreadsheets."""

import csv
import io
from collections.abc import Iterator

from flight.logbook.log import Stream, exported_columns

_CHUNK_ROWS = 4096


def text_cell(text: str) -> str:
    """`text` such that no spreadsheet runs it as a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(tuple("=+-@")) else text


def csv_text(stream: Stream) -> Iterator[str]:
    """In pieces. Each number has the fewest digits that give it back exactly, and NaN is an empty cell."""
    columns = exported_columns(stream)
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(text_cell, columns))
    yield header.getvalue()
    for start in range(0, len(stream["time"]), _CHUNK_ROWS):
        chunks = (values[start : start + _CHUNK_ROWS] for values in columns.values())
        cells = [chunk.astype(str).tolist() for chunk in chunks]
        yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).replace("nan", "")
