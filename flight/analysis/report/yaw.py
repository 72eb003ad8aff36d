"""A maneuver's yaw on the clock that its figures share. Angles are in degrees."""

import numpy as np

from flight.analysis.common.runs import Stages, find_stages, twist, vehicle_time, yaw_turned
from flight.control.names import PERIOD, TRACKING_PHASES, Phase
from flight.logbook.log import Array, Log, Stream
from flight.onboard.protocol import TELEMETRY_DIVIDER

LEAD_IN = 0.3  # s of Stage 1 that are shown
_OUTLINE_POINTS = 150  # enough for a faint line in a figure of one column

Curve = tuple[Array, Array]  # times and values


def yaw_curve(stages: Stages) -> Curve:
    """From the heading at which Stage 2 began."""
    yaw = np.degrees(yaw_turned(stages.rows))
    return _stage3_time(stages), yaw - yaw[max(spin_start(stages) - 1, 0)]


def yaw_outline(log: Log) -> Curve | None:
    """A few points of that curve. None unless the maneuver was flown to its end."""
    if not (stages := find_stages(log, LEAD_IN)) or not stages.finished:
        return None
    time, yaw = yaw_curve(stages)
    stride = 1 + len(time) // _OUTLINE_POINTS
    return time[::stride].copy(), yaw[::stride].copy()


def unwrapped_yaw(motion: Stream) -> Array:
    """In radians, beginning within half a turn of zero."""
    yaw = twist(motion["attitude"])
    known = np.isfinite(yaw)
    yaw[known] = np.unwrap(yaw[known])
    return yaw


def steered_yaw(rows: Stream, yaw: Array) -> Array:
    """In radians: the reference's yaw, with the whole turns that lie the way that σ leads from `yaw`."""
    (w, x, y, z), (s, i, j, k) = rows["attitude"].T, rows["error"].T
    reference = 2 * np.arctan2(w * k + x * j - y * i + z * s, w * s - x * i - y * j - z * k)  # of q ⊗ q_e
    ahead = yaw + 2 * np.arctan2(rows["sigma"] * k, rows["sigma"] * s)
    return reference + 2 * np.pi * np.round((ahead - reference) / (2 * np.pi))


def spin_start(stages: Stages) -> int:
    """The first row of Stage 2."""
    return int(np.argmax(np.isin(stages.rows["phase"], TRACKING_PHASES)))


def _stage3_time(stages: Stages) -> Array:
    time, stage3 = vehicle_time(stages.rows), stages.stage3
    # Telemetry first shows Stage 3 up to a frame after the record began.
    late = np.clip(stage3["time"][0] - stages.law["time"][0], 0, TELEMETRY_DIVIDER * PERIOD)
    return time - time[np.argmax(stages.rows["phase"] == Phase.STAGE3)] + late
