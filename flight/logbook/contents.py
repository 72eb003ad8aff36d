"""What one of our logs must hold. Checked as it is read, so that no later step trips over a damaged name."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import INPUT, LAW_FIELDS, OUTPUT, TELEMETRY
from flight.control.tables import CONFIG
from flight.errors import InputError
from flight.logbook.log import Stream
from flight.onboard.sources import single_precision, step_digest
from flight.references.kinds import logged_reference

RECORD = np.dtype([("time", "f8"), *LAW_FIELDS])
MIRROR = np.dtype(
    [("time", "f8"), ("delta_gamma", "f4"), ("sigma", "i1"), ("torque", "f4", 3), ("agrees", "u1")]
)
HEALTH = np.dtype(
    [("time", "f8"), ("battery", "f4"), ("link_quality", "f4"), ("pose_rate", "f4"), ("pose_age", "f4")]
)
# Two rows: the base table, and the maneuver's.
TABLES = np.dtype([("time", "f8"), *((name, single_precision(CONFIG[name])) for name in CONFIG.names or ())])

_STREAMS = {
    "telemetry": [TELEMETRY],
    "record": [RECORD],
    "control": [INPUT, OUTPUT],
    "config": [TABLES],
    "pose": [TELEMETRY[["position", "attitude"]], np.dtype([("delay", "f4")])],
    "truth": [TELEMETRY[["position", "attitude", "rate"]]],
    "mirror": [MIRROR],
    "health": [HEALTH],
}
# What the step's streams have in every release. Further fields are zero where an earlier log lacks them.
_LAW = "error rate spin delta_gamma torque selector sigma_before sigma guarded saturated"
_TELEMETRY = f"{_LAW} tick phase fault maneuver attitude position delivered thrust"
_REQUIRED = {
    "telemetry": _TELEMETRY,
    "record": f"time {_LAW}",
    "control": f"{_TELEMETRY} reference pwm gamma_exp samples switches estimate gyro estimated_position "
    "estimated_velocity order_age pose_age permit mode ordered_selector ordered_maneuver target omega0 psi0",
    "config": "inertia kn kw r_weight q_weight delta guard torque_step",
}
_MANEUVER_NUMBERS = ("maneuver", "height")
_LATER_NUMBERS = ("gamma_exp", "switches", "squared_error", "max_error")


def check_layout(streams: dict[str, Stream], info: dict[str, Any], path: Path) -> None:
    """Further streams, fields and info are welcome."""
    needed = _MANEUVER_NUMBERS if "controller" in info else ()
    for key in (*needed, *(key for key in _LATER_NUMBERS if key in info)):
        if not isinstance(info.get(key), int | float):
            raise InputError(f"{path}: {key}: the log is damaged, as this is missing or not a number")
    if "controller" in info:
        logged_reference(info, path)
    for name, stream in streams.items():
        shapes = {field: kind[field].shape for kind in _STREAMS.get(name, ()) for field in kind.names or ()}
        shapes.pop("memory", None)  # it is logged as named signals
        required = _REQUIRED[name].split() if name in _REQUIRED and not is_todays(info) else shapes
        for field, shape in shapes.items():
            whole = (math.prod(shape),) if shape else ()
            if stream[field].shape[1:] != whole if field in stream else field in required:
                raise InputError(f"{path}: {name}.{field}: the log is damaged, as this field is missing")


def is_todays(info: dict[str, Any]) -> bool:
    """Whether the step that wrote the log is the one in this release."""
    return bool(info.get("step") == step_digest())
