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
# All that a log of version 1 can be asked for.
_LAW_1 = "error rate spin delta_gamma torque selector sigma_before sigma guarded saturated"
_TELEMETRY_1 = f"{_LAW_1} tick phase fault maneuver attitude position delivered thrust"
_VERSION_1 = {
    "telemetry": _TELEMETRY_1,
    "record": f"time {_LAW_1}",
    "control": f"{_TELEMETRY_1} reference pwm gamma_exp samples switches estimate gyro estimated_position "
    "estimated_velocity order_age pose_age permit mode ordered_selector ordered_maneuver target omega0 psi0",
    "controller_state": "attitude last_estimate lead heading start_heading stop_heading omega0 spin_time "
    "floor setpoint integral lagged_torque gamma_exp tick phase_ticks lead_ticks samples switches "
    "has_attitude ready phase fault maneuver selector sigma",
    "pose": "position attitude delay",
    "truth": "position attitude rate",
    "mirror": "time delta_gamma sigma torque agrees",
    "health": "time battery link_quality pose_rate pose_age",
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
        for field, shape in _needed(name, info.get("format_version")).items():
            if field not in stream or stream[field].shape[1:] != ((math.prod(shape),) if shape else ()):
                raise InputError(f"{path}: {name}.{field}: the log is damaged, as this field is missing")


def _needed(stream: str, version: Any) -> dict[str, tuple[int, ...]]:
    """The shape of each field that a stream has in a log of this version."""
    shapes = {
        field: layout[field].shape for layout in _STREAMS.get(stream, ()) for field in layout.names or ()
    }
    return {field: shapes[field] for field in _VERSION_1.get(stream, "").split()} if version == 1 else shapes
