"""One maneuver as signals over time, for the figures and the animation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.analysis.common.runs import (
    Stages,
    find_stages,
    running_cost,
    tilt,
    twist,
    vehicle_time,
    yaw_turned,
)
from flight.analysis.report.study import Flown
from flight.control.names import PERIOD, Phase
from flight.logbook.log import Array, Stream
from flight.onboard.protocol import TELEMETRY_DIVIDER

LEAD_IN = 0.3  # s of Stage 1 that are shown
FRAME = 0.02  # s between the animation's frames

Curve = tuple[Array, Array]  # times and values


@dataclass(frozen=True)
class Trace:
    """Times are from the start of Stage 3, or from the end if it never began. Angles are in degrees."""

    flown: Flown
    spin_start: float
    yaw: Curve
    reference: Curve
    delta_gamma: Curve
    sigma: Curve
    commanded: Curve  # yaw torque
    delivered: Curve
    height_error: Curve
    tilt: Curve
    cost: Curve  # (12), summed so far

    @property
    def label(self) -> str:
        run = self.flown.run
        return run.controller if run.outcome == "completed" else f"{run.controller} ({run.outcome})"


def trace_of(flown: Flown) -> Trace | None:
    """None if the log ends before Stage 2."""
    stages = find_stages(flown.log, LEAD_IN)
    if stages is None:
        return None
    rows, motion = stages.rows, stages.motion
    time, yaw = _yaw(stages)
    motion_time = time if motion is rows else motion["time"] - rows["time"][0] + time[0]
    early = rows["phase"] != Phase.STAGE3
    law_time = vehicle_time(stages.law) if len(stages.law["time"]) else np.empty(0)
    law: Stream = {
        name: np.concatenate([rows[name][early], stages.law[name]])
        for name in ("delta_gamma", "sigma", "torque")
    }
    law["time"] = np.concatenate([np.minimum(time[early], 0), law_time])
    reference = np.where(early, yaw + np.degrees(np.unwrap(twist(rows["error"]))), 0.0)
    cost = running_cost(stages.law, flown.params.mps) * np.diff(law_time, prepend=-PERIOD)
    return Trace(
        flown,
        float(time[_spin_start(stages)]),
        (time, yaw),
        (time, reference),
        (law["time"], law["delta_gamma"]),
        (law["time"], law["sigma"]),
        (law["time"], law["torque"][:, 2]),
        (time, rows["delivered"][:, 2]),
        (motion_time, motion["position"][:, 2] - flown.log.info["height"]),
        (motion_time, np.degrees(tilt(motion["attitude"]))),
        (np.append(-PERIOD, law_time), np.append(0.0, np.cumsum(cost))),
    )


def yaw_of(flown: Flown) -> Curve | None:
    """A trace's yaw alone."""
    stages = find_stages(flown.log, LEAD_IN)
    return _yaw(stages) if stages else None


def animation(traces: list[Trace]) -> dict[str, Any]:
    """What the page's script plays: each controller at every frame, on one time axis."""
    first = np.floor(min(trace.yaw[0][0] for trace in traces) / FRAME)
    last = np.ceil(max(trace.yaw[0][-1] for trace in traces) / FRAME)
    times = np.arange(first, last + 1) * FRAME

    def frames(curve: Curve, scale: float = 1.0) -> list[int]:
        return (
            np.rint(np.nan_to_num(np.interp(times, *curve) * scale, posinf=0, neginf=0)).astype(int).tolist()
        )

    dearest = max(trace.cost[1][-1] for trace in traces)
    return {
        "start": times[0],
        "frame": FRAME,
        "spinStart": traces[0].spin_start,
        "dearest": float(np.nan_to_num(dearest)),
        "vehicles": [
            {
                "yaw": frames(trace.yaw, 10),
                "reference": frames(trace.reference, 10),
                "sigma": frames(trace.sigma, 10),
                "cost": frames(trace.cost, 1e4 / dearest if dearest > 0 else 0),
            }
            for trace in traces
        ],
    }


def _yaw(stages: Stages) -> Curve:
    yaw = np.degrees(yaw_turned(stages.rows))
    return _stage3_time(stages), yaw - yaw[max(_spin_start(stages) - 1, 0)]


def _spin_start(stages: Stages) -> int:
    return int(np.argmax(stages.rows["phase"] >= Phase.STAGE2))


def _stage3_time(stages: Stages) -> Array:
    time, stage3 = vehicle_time(stages.rows), stages.stage3
    if not len(stage3["time"]):
        return time - time[-1]
    # Telemetry first shows Stage 3 up to a frame after the record began.
    late = np.clip(stage3["time"][0] - stages.law["time"][0], 0, TELEMETRY_DIVIDER * PERIOD)
    return time - time[np.argmax(stages.rows["phase"] == Phase.STAGE3)] + late
