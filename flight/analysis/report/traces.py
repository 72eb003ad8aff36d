"""One maneuver as signals over time, for the figures and the animation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.analysis.common.runs import (
    find_stages,
    running_cost,
    tilt,
    twist,
    vehicle_time,
)
from flight.analysis.common.style import display_name
from flight.analysis.report.flown import Flown
from flight.analysis.report.yaw import LEAD_IN, Curve, spin_start, yaw_curve
from flight.control.names import PERIOD, Phase
from flight.logbook.log import Stream

FRAME = 0.02  # s between the animation's frames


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
        name, outcome = display_name(self.flown.run.series), self.flown.run.outcome
        return name if outcome == "completed" else f"{name} ({outcome})"


def trace_of(flown: Flown) -> Trace | None:
    """None if the log ends before Stage 2."""
    stages = find_stages(flown.load(), LEAD_IN)
    if stages is None:
        return None
    rows, motion = stages.rows, stages.motion
    time, yaw = yaw_curve(stages)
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
        float(time[spin_start(stages)]),
        (time, yaw),
        (time, reference),
        (law["time"], law["delta_gamma"]),
        (law["time"], law["sigma"]),
        (law["time"], law["torque"][:, 2]),
        (time, rows["delivered"][:, 2]),
        (motion_time, motion["position"][:, 2] - flown.info["height"]),
        (motion_time, np.degrees(tilt(motion["attitude"]))),
        (np.append(-PERIOD, law_time), np.append(0.0, np.cumsum(cost))),
    )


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
