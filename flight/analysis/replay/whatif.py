"""What another selector, or other parameters, would have chosen on the states of a log.

The states stay as they were flown, so this shows where the choices differ, and not the flight that follows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.analysis.common.runs import take
from flight.analysis.common.signals import Signals
from flight.analysis.replay.health import stretches
from flight.control.config import make_config
from flight.control.layout import LAW, Rows
from flight.control.method.dispatch import lead_in
from flight.control.names import PERIOD, Phase, Selector
from flight.controllers.catalogue import Controller, logged_controller, make_table, selector_of
from flight.errors import InputError
from flight.logbook.log import Array, Log, as_rows
from flight.logbook.rotations import relative
from flight.onboard.mirror import recompute
from flight.params import Params
from flight.references.kinds import logged_reference
from flight.references.timed import Curve

MAX_SPAN = 1000.0  # s of a log that a controller file is run over


class CannotCompareError(InputError):
    """The log lacks the states that a selector needs."""


@dataclass(frozen=True)
class Stretch:
    start_s: float  # since the log's first sample
    end_s: float
    samples: int
    sigma: int  # the what-if's choice at the start
    error_deg: float  # the attitude error there, the shorter way round


@dataclass(frozen=True)
class WhatIf:
    """`dataclasses.asdict` gives its JSON entry."""

    controller: str
    baseline: str  # what it is compared with
    samples: int
    sigma_differences: int
    switches: int
    baseline_switches: int
    max_torque_difference: float  # N·m
    stretches: list[Stretch]  # in which σ differs


@np.errstate(all="ignore")
def what_if(log: Log, signals: Signals, selector: "Controller | None", params: Params) -> WhatIf:
    """Without a `selector` it is the log's own, or mps for a log that is not ours."""
    if log.params:
        time, flown, stage3 = _maneuver(log)
        controller = logged_controller(log.info) if selector is None else selector
        baseline = f"{log.info.get('controller', 'mps')} as flown"
    else:
        time, states = _states(signals)
        flown, stage3 = recompute(make_config(params), states, Selector.BENCHMARK), 0
        controller, baseline = Selector.MPS if selector is None else selector, "benchmark on the same states"
    if controller is None:
        raise CannotCompareError("the controller that flew was not given; name one with --controller")
    config, selector = make_table(params, controller), selector_of(controller)
    if selector == Selector.FILE and not np.allclose(np.diff(time), PERIOD, 0.1):
        # A file may count or integrate its steps, so between samples it sees the last one again.
        steps = (
            np.searchsorted(time, np.arange(time[0], min(time[-1], time[0] + MAX_SPAN), PERIOD) + 1e-6) - 1
        )
        time, flown = time[steps], flown[steps]
    flown["controller_time"] = np.arange(len(flown)) * PERIOD
    chosen = recompute(config, flown, lead_in(selector))
    if lead_in(selector) != selector and stage3 < len(flown):
        handed_over = flown[stage3:].copy()
        handed_over["sigma_before"][0] = chosen["sigma_before"][stage3]
        chosen[stage3:] = recompute(config, handed_over, selector)
    differs = chosen["sigma"] != flown["sigma"]
    angles = np.degrees(2 * np.arccos(np.minimum(np.abs(flown["error"][:, 0]), 1)))
    found = [
        Stretch(time[start], time[end - 1], end - start, int(chosen["sigma"][start]), float(angles[start]))
        for start, end in stretches(differs).tolist()
    ]
    torque = float(np.abs(chosen["torque"] - flown["torque"]).max())
    counts = len(flown), int(differs.sum()), _switches(chosen), _switches(flown)
    return WhatIf(controller.label, baseline, *counts, torque, found)


def _switches(rows: Rows) -> int:
    return int(np.count_nonzero(np.diff(rows["sigma"], prepend=rows["sigma_before"][0])))


def _maneuver(log: Log) -> tuple[Array, Rows, int]:
    """The times and LAW rows of Stages 2 and 3, at the best rate there is, and where Stage 3 begins."""
    main = log.streams[log.main]
    if (
        log.main not in ("control", "telemetry")
        or not np.isin(main["phase"], (Phase.STAGE2, Phase.STAGE3)).any()
    ):
        raise CannotCompareError("the log ends before Stage 2")
    stage2, stage3 = (take(main, main["phase"] == phase) for phase in (Phase.STAGE2, Phase.STAGE3))
    if log.main != "control":
        stage3 = log.streams.get("record", stage3)
    time = np.concatenate([stage2["time"], stage3["time"]]) - main["time"][0]
    recorded = as_rows(stage3, LAW)
    recorded["in_stage3"] = True
    if isinstance(reference := logged_reference(log.info, log.path), Curve):
        steps = np.rint((stage3["time"] - stage3["time"][0]) / PERIOD)
        recorded["after_jump"][1:] = np.diff(np.searchsorted(reference.jumps, steps, side="right")) > 0
    return time, np.concatenate([as_rows(stage2, LAW), recorded]), len(stage2["time"])


def _states(signals: Signals) -> tuple[Array, Rows]:
    """LAW rows from another controller's log. Without a reference rate, the reference is taken to rest."""
    q, q_d, rate = signals.attitude, signals.reference, signals.rate
    if q is None or q_d is None or rate is None:
        lacking = [name for name in ("attitude", "reference", "rate") if getattr(signals, name) is None]
        raise CannotCompareError(f"the log has no {' and no '.join(lacking)}")
    rows = np.zeros(len(q), LAW)
    rows["error"] = relative(q, q_d)  # (3)
    rows["rate"], rows["sigma_before"] = rate, 1
    if signals.reference_rate is not None:
        rows["spin"] = (signals.reference_rate * _z_axis(rows["error"])).sum(axis=1)
    sound = np.isfinite(rows["error"].sum(axis=1) + rate.sum(axis=1) + rows["spin"]) & ~signals.frozen
    if not sound.any():
        raise CannotCompareError("no sample has a valid attitude, reference and rate")
    rows = rows[sound]
    # The signs that the log began with mean nothing: start, as our controller does, on the shorter way.
    rows["error"] *= np.copysign(1, rows["error"][0, 0])
    return signals.time[sound], rows


def _z_axis(q: Any) -> Array:
    w, x, y, z = q.T
    return np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
