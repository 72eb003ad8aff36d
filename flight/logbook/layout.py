"""What one of our logs must hold. Checked as it is read, so that no later step trips over a damaged name."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import INPUT, LAW_FIELDS, OUTPUT, TELEMETRY
from flight.control.state import STATE
from flight.errors import InputError
from flight.logbook.log import Stream

RECORD = np.dtype([("time", "f8"), *LAW_FIELDS])
MIRROR = np.dtype(
    [("time", "f8"), ("delta_gamma", "f4"), ("sigma", "i1"), ("torque", "f4", 3), ("agrees", "u1")]
)
HEALTH = np.dtype(
    [("time", "f8"), ("battery", "f4"), ("link_quality", "f4"), ("pose_rate", "f4"), ("pose_age", "f4")]
)

_STREAMS = {
    "telemetry": [TELEMETRY],
    "record": [RECORD],
    "control": [INPUT, OUTPUT],
    "controller_state": [STATE],
    "pose": [TELEMETRY[["position", "attitude"]], np.dtype([("delay", "f4")])],
    "truth": [TELEMETRY[["position", "attitude", "rate"]]],
    "mirror": [MIRROR],
    "health": [HEALTH],
}
_MANEUVER_NUMBERS = ("omega0", "psi0_deg", "maneuver", "height")
_LATER_NUMBERS = ("gamma_exp", "switches")


def check_layout(streams: dict[str, Stream], info: dict[str, Any], path: Path) -> None:
    """Further streams, fields and info are welcome."""
    needed = _MANEUVER_NUMBERS if "controller" in info else ()
    for key in (*needed, *(key for key in _LATER_NUMBERS if key in info)):
        if not isinstance(info.get(key), int | float):
            raise InputError(f"{path}: {key}: the log is damaged, as this is missing or not a number")
    for name, stream in streams.items():
        for layout in _STREAMS.get(name, ()):
            for field in layout.names or ():
                shape = (math.prod(layout[field].shape),) if layout[field].shape else ()
                if field not in stream or stream[field].shape[1:] != shape:
                    raise InputError(f"{path}: {name}.{field}: the log is damaged, as this field is missing")
