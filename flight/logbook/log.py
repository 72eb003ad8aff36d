"""A log of any format, in memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flight.control.layout import Rows
from flight.errors import InputError, suggestion
from flight.logbook.columns import ColumnMap, Source
from flight.params import Params
from flight.plural import counted

if TYPE_CHECKING:
    from pandas import DataFrame

SIMULATED_BACKENDS = ("simulator", "virtual-lab")
_DESCRIBING = ("controller", "variant", "reference", "omega0", "psi0_deg", "outcome")  # the info in a repr
_MAX_LINE = 240  # characters of a repr

Array = NDArray[Any]
# Equally long arrays by field name, with `time` in seconds. A vector field has one row for each sample.
Stream = dict[str, Array]


@dataclass(frozen=True)
class Event:
    time: float
    level: str  # "info", "warning" or "error"
    text: str


@dataclass(frozen=True, repr=False)
class Log:
    path: Path
    format: str  # "ulog", "usd", "csv" or "rosbag"
    streams: dict[str, Stream]
    main: str  # the stream that the summary describes
    warnings: list[str] = field(default_factory=list)
    # Only our own logs have the next three.
    params: Params | None = None
    info: dict[str, Any] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    columns: ColumnMap = field(default_factory=ColumnMap)  # the user's word on what its columns hold
    known: dict[str, Source] = field(default_factory=dict)  # the format's word, by signal
    body: str | None = None  # the one that `known` is about, in a motion-capture export or a bag

    @property
    def simulated(self) -> bool:
        return self.info.get("backend") in SIMULATED_BACKENDS

    def stream_name(self, name: str | None) -> str:
        """A topic that lists bodies, such as /tf, is a stream for each, and means the chosen one's."""
        if name is None or name in self.streams:
            return self.main if name is None else name
        members = [each for each in self.streams if each.startswith(f"{name}:")]
        chosen = [each for each in members if each in (self.main, f"{name}:{self.body}")] or members
        if len(chosen) == 1:
            return chosen[0]
        hint = suggestion(str(name), members or self.streams)
        raise InputError(f"{self.path}: has no stream {name!r}; {hint:.2000}")

    def frame(self, stream: str | None = None) -> "DataFrame":
        """The main stream or another, with the columns that `flight export` writes."""
        from pandas import DataFrame

        return DataFrame(exported_columns(self.streams[self.stream_name(stream)]))

    def __repr__(self) -> str:
        names = sorted(self.streams, key=lambda name: name != self.main)
        streams = ", ".join(f"{name} ({len(self.streams[name]['time']):,} rows)" for name in names)
        facts = [f"{key} {self.info[key]}" for key in _DESCRIBING if key in self.info]
        lines = [
            f"{self.format}{', simulated' * self.simulated}: {self.path}",
            *[", ".join(facts)] * bool(facts),
            f"streams: {streams}",
            *[f"{counted(len(self.warnings), 'warning')}; see .warnings"] * bool(self.warnings),
        ]
        shown = (line if len(line) <= _MAX_LINE else f"{line[:_MAX_LINE]}…" for line in lines)
        return "<Log " + "\n  ".join(shown) + ">"


def as_rows(stream: Stream, dtype: np.dtype[Any]) -> Rows:
    """The fields that `dtype` names as a structured array, with matrices in their shape again.

    Those that a log of an earlier version lacks are zero.
    """
    rows = np.zeros(len(stream["time"]), dtype)
    for name in stream.keys() & (dtype.names or ()):
        rows[name] = stream[name].reshape(rows[name].shape)
    return rows


def flat_columns(stream: Stream) -> Stream:
    """One array for each component: `torque` becomes `torque_0`, `torque_1` and `torque_2`."""
    columns = {}
    for name, values in stream.items():
        if values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}_{index}": values[:, index] for index in range(values.shape[1])}
    return columns


def exported_columns(stream: Stream) -> Stream:
    """As a table has them: flat, with the unit in the name of the time, and flags as 0 and 1."""
    columns = flat_columns(stream).items()
    flags_as_numbers = {name: each.astype(np.uint8) if each.dtype == bool else each for name, each in columns}
    return {"time_s" if name == "time" else name: each for name, each in flags_as_numbers.items()}
