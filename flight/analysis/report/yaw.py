"""A maneuver's yaw on the clock that its figures share. Angles are in degrees."""

import numpy as np

from flight.analysis.common.runs import Stages, find_stages, vehicle_time, yaw_turned
from flight.control.names import PERIOD, Phase
from flight.logbook.log import Array, Log
from flight.onboard.protocol import TELEMETRY_DIVIDER

LEAD_IN = 0.3  # s of Stage 1 that are shown
_OUTLINE_POINTS = 150  # enough for a faint line in a figure of one column

Curve = tuple[Array, Array]  # times and values


def yaw_curve(stages: Stages) -> Curve:
    """From the heading at which Stage 2 began."""
    yaw = np.degrees(yaw_turned(stages.rows))
    return _stage3_time(stages), yaw - yaw[max(spin_start(stages) - 1, 0)]


def yaw_outline(log: Log) -> Curve | None:
    """A few points of that curve. None if the log ends before Stage 2."""
    if not (stages := find_stages(log, LEAD_IN)):
        return None
    time, yaw = yaw_curve(stages)
    stride = 1 + len(time) // _OUTLINE_POINTS
    return time[::stride].copy(), yaw[::stride].copy()


def spin_start(stages: Stages) -> int:
    """The first row of Stage 2."""
    return int(np.argmax(stages.rows["phase"] >= Phase.STAGE2))


def _stage3_time(stages: Stages) -> Array:
    time, stage3 = vehicle_time(stages.rows), stages.stage3
    if not len(stage3["time"]):
        return time - time[-1]
    # Telemetry first shows Stage 3 up to a frame after the record began.
    late = np.clip(stage3["time"][0] - stages.law["time"][0], 0, TELEMETRY_DIVIDER * PERIOD)
    return time - time[np.argmax(stages.rows["phase"] == Phase.STAGE3)] + late
