"""One maneuver as signals over time, for the figures and the animation."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from flight.analysis.common.runs import (
    Stages,
    find_stages,
    rest_of_flight,
    running_cost,
    take,
    tilt,
    twist,
    vehicle_time,
)
from flight.analysis.report.flown import Flown
from flight.analysis.report.yaw import LEAD_IN, Curve, spin_start, steered_yaw, unwrapped_yaw, yaw_curve
from flight.control.names import PERIOD, Phase
from flight.logbook.log import Log, Stream

FRAME = 0.02  # s between the animation's frames
_MAX_FRAMES = 10_000  # on each side of zero: only a damaged clock comes so far


@dataclass(frozen=True)
class Trace:
    """Times are from the start of Stage 3, or of Stage 2 if Stage 3 never began. Angles are in degrees."""

    flown: Flown
    origin: float  # when its time is zero, on the flight's clock
    spin: tuple[float, float]  # Stage 2
    has_stage3: bool
    ended: float | None  # when it was cut short. Its curves then go on to the end of the flight
    yaw: Curve
    reference: Curve
    delta_gamma: Curve
    sigma: Curve
    commanded: Curve  # yaw torque
    delivered: Curve
    height_error: Curve
    tilt: Curve
    cost: Curve  # (12), summed so far


def trace_of(flown: Flown) -> Trace | None:
    """None if the log ends before Stage 2."""
    log = flown.load()
    stages = find_stages(log, LEAD_IN)
    if stages is None:
        return None
    if not stages.finished:
        return _cut_short(flown, log, stages)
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
        float(rows["time"][0] - time[0]),
        (float(time[spin_start(stages)]), 0.0),
        True,
        None,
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


def leading(traces: list[Trace]) -> Trace:
    """The one that got farthest. A figure shows its stages and its reference."""
    return max(traces, key=lambda trace: (trace.ended is None, trace.has_stage3))


def on_one_clock(traces: list[Trace]) -> list[Trace]:
    """Those that never reached Stage 3 are moved, so that they begin Stage 2 together with one that did."""
    start = next((trace.spin[0] for trace in traces if trace.has_stage3), 0.0)
    return [trace if trace.has_stage3 else _moved(trace, start) for trace in traces]


def _moved(trace: Trace, by: float) -> Trace:
    own = {field.name: getattr(trace, field.name) for field in fields(trace) if field.type is Curve}
    curves: dict[str, Any] = {name: (time + by, values) for name, (time, values) in own.items()}
    spin, ended = (trace.spin[0] + by, trace.spin[1] + by), None if trace.ended is None else trace.ended + by
    return replace(trace, origin=trace.origin - by, spin=spin, ended=ended, **curves)


def _cut_short(flown: Flown, log: Log, stages: Stages) -> Trace:
    """On the log's own clock, as the vehicle's ticks begin anew if it restarts."""
    first, spin, last = (float(stages.rows["time"][row]) for row in (0, spin_start(stages), -1))
    has_stage3 = len(stages.stage3["time"]) > 0
    origin = float(stages.stage3["time"][0]) if has_stage3 else spin
    main = log.streams.get("control") or log.streams["telemetry"]
    rows = take(main, (main["time"] >= first) & (main["phase"] != Phase.IDLE))
    pieces = rest_of_flight(log, first) or [stages.motion]
    motion = {
        name: np.concatenate([each[name] for each in pieces]) for name in ("time", "position", "attitude")
    }
    time, motion_time = rows["time"] - origin, motion["time"] - origin
    estimate = unwrapped_yaw(rows)
    heading = estimate[max(spin_start(stages) - 1, 0)]
    yaw = unwrapped_yaw(motion)
    yaw -= heading + 2 * np.pi * np.round((yaw[0] - estimate[0]) / (2 * np.pi))
    charged = running_cost(rows, flown.params.mps) * (rows["phase"] == Phase.STAGE3)
    return Trace(
        flown,
        origin,
        (spin - origin, 0.0 if has_stage3 else last - origin),
        has_stage3,
        last - origin,
        (motion_time, np.degrees(yaw)),
        (time, np.degrees(steered_yaw(rows, estimate) - heading)),
        (time, rows["delta_gamma"]),
        (time, rows["sigma"]),
        (time, rows["torque"][:, 2]),
        (time, rows["delivered"][:, 2]),
        (motion_time, motion["position"][:, 2] - flown.info["height"]),
        (motion_time, np.degrees(tilt(motion["attitude"]))),
        (time, np.cumsum(charged * np.diff(time, prepend=time[0]))),
    )


def animation(traces: list[Trace]) -> dict[str, Any]:
    """What the page's script plays: each controller at every frame, on one time axis."""
    first = np.floor(min(trace.yaw[0][0] for trace in traces) / FRAME)
    last = np.ceil(max(trace.yaw[0][-1] for trace in traces) / FRAME)
    first, last = np.clip([first, last], -_MAX_FRAMES, _MAX_FRAMES)
    times = np.arange(first, max(first, last) + 1) * FRAME

    def frames(curve: Curve, scale: float = 1.0) -> list[int]:
        return (
            np.rint(np.nan_to_num(np.interp(times, *curve) * scale, posinf=0, neginf=0)).astype(int).tolist()
        )

    max_cost = max(trace.cost[1][-1] for trace in traces)
    return {
        "start": times[0],
        "frame": FRAME,
        "spinStart": leading(traces).spin[0],
        "stage3": leading(traces).has_stage3,
        "ended": max(trace.ended or 0.0 for trace in traces)
        if all(trace.ended is not None for trace in traces)
        else None,
        "maxCost": float(np.nan_to_num(max_cost)),
        "vehicles": [
            {
                "yaw": frames(trace.yaw, 10),
                "reference": frames(trace.reference, 10),
                "sigma": frames(trace.sigma, 10),
                "cost": frames(trace.cost, 1e4 / max_cost if max_cost > 0 else 0),
            }
            for trace in traces
        ],
    }
