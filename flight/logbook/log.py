"""A log of any format, in memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.control.layout import Rows
from flight.logbook.columns import ColumnMap, Source
from flight.params import Params

SIMULATED_BACKENDS = ("simulator", "virtual-lab")

Array = NDArray[Any]
# Equally long arrays by field name, with `time` in seconds. A vector field has one row for each sample.
Stream = dict[str, Array]


@dataclass(frozen=True)
class Event:
    time: float
    level: str  # "info", "warning" or "error"
    text: str


@dataclass(frozen=True)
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
