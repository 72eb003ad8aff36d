"""The state of a controller file in a log: a named signal for each field, in place of the bytes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from flight.control.layout import Rows

if TYPE_CHECKING:
    from flight.controllers.file import ControllerFile

PREFIX = "state_"


def with_named_state(rows: Rows, file: "ControllerFile | None") -> Rows:
    """A view of rows that have the field `memory`."""
    fields = dict(rows.dtype.fields or {})
    start = fields.pop("memory")[1]
    for name, (kind, offset, *_) in ((file and file.state_type.dtype.fields) or {}).items():
        fields[PREFIX + name] = kind, start + offset
    formats, offsets = zip(*(field[:2] for field in fields.values()), strict=True)
    layout = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": rows.itemsize}
    return rows.view(np.dtype(layout))  # type: ignore[call-overload]


def restore_memory(rows: Rows, stream: Mapping[str, Any], file: "ControllerFile") -> None:
    """The reverse: fills the field `memory` from the signals of a stream."""
    named = with_named_state(rows, file)
    for name in (PREFIX + each for each in file.reading.state):
        if name in stream and stream[name].shape == named[name].shape:
            named[name] = stream[name]
