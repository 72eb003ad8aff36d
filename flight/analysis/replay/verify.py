"""Checks one of our logs: recomputes all that the vehicle computed, with the log's own parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.analysis.common.runs import running_cost, take
from flight.control.config import logged_config
from flight.control.layout import INPUT, LAW, OUTPUT, Record
from flight.control.names import PERIOD, STAGE3_SAMPLES, Phase
from flight.control.state import STATE
from flight.logbook.log import Log, as_rows
from flight.logbook.ulog.format import FORMAT_VERSION
from flight.onboard.mirror import Verdict, check_law, check_steps
from flight.onboard.protocol import QUATERNION_STEP
from flight.params import Params

_STEP = np.dtype([(name, layout[name]) for layout in (INPUT, OUTPUT) for name in layout.names or ()])
_EPSILON = float(np.finfo(np.float32).eps)
_FLOAT32_SUM = 1e-4  # the most, relatively, that rounding adds to a sum of 1,500 terms


@dataclass(frozen=True)
class Difference:
    stream: str
    sample: int  # counted from 0
    time_s: float  # on the log's clock
    field: str
    recorded: Any
    mirrored: Any

    def __str__(self) -> str:
        return (
            f"{self.stream} sample {self.sample} (time {self.time_s:.3f} s): {self.field} was recorded as "
            f"{_shown(self.recorded)} and recomputed as {_shown(self.mirrored)}"
        )


@dataclass(frozen=True)
class Verification:
    """`dataclasses.asdict` gives its JSON entry."""

    samples: int  # of `control` where there is one, else of `record`
    streams: dict[str, int]  # samples checked in each
    mismatches: int  # this and the next two are summed over the streams
    sigma_mismatches: int
    ties: int  # samples whose σ differs only as rounding explains
    max_torque_error: float  # N·m, in the stream that `samples` counts and in any that fails
    first: Difference | None  # None if the log passes


@dataclass(frozen=True)
class _Check:
    stream: str
    verdict: Verdict
    mismatches: int
    first: Difference | None


@np.errstate(all="ignore")
def verify(log: Log) -> Verification | None:
    """None for a log that is not ours, or that ends before the vehicle computed anything."""
    if log.params is None:
        return None
    config = logged_config(log.params, log.info.get("format_version", FORMAT_VERSION))
    checks = [_check(log, name, config) for name in ("control", "record", "telemetry") if name in log.streams]
    if not checks:
        return None
    cost = _check_cost(log, log.params, config["torque_step"])
    best, failed = checks[0], [check for check in checks if check.first]
    return Verification(
        samples=0 if best.stream == "telemetry" else best.verdict.samples,
        streams={check.stream: check.verdict.samples for check in checks},
        mismatches=sum(check.mismatches for check in checks) + bool(cost),
        sigma_mismatches=sum(check.verdict.sigma_mismatches for check in checks),
        ties=sum(check.verdict.ties for check in checks),
        max_torque_error=float(np.max([check.verdict.max_torque_error for check in (best, *failed)])),
        first=min((check.first for check in failed if check.first), key=lambda one: one.time_s, default=cost),
    )


def _check(log: Log, name: str, config: Record) -> _Check:
    stream = log.streams[name]
    checked = np.arange(len(stream["time"]))
    if name == "control" and "controller_state" in log.streams:
        state = as_rows(log.streams["controller_state"], STATE)[0]
        verdict = check_steps(config, state, as_rows(stream, _STEP), set(_STEP.names or ()) - stream.keys())
    else:
        checked = checked[stream["phase"] != Phase.IDLE] if "phase" in stream else checked
        verdict = check_law(config, as_rows(take(stream, checked), LAW))
    mirrored = np.zeros_like(stream["torque"])
    mirrored[checked] = verdict.mirrored["torque"]
    wrong = _is_altered(stream["torque"], mirrored, checked, config["torque_step"])
    wrong[checked] |= ~verdict.agrees
    if not wrong.any():
        return _Check(name, verdict, 0, None)
    index, first = int(wrong.argmax()), verdict.first
    detail = ("torque", stream["torque"][index].tolist(), mirrored[index].tolist())
    if first and checked[first.index] == index:
        detail = (first.field, first.recorded, first.mirrored)
    difference = Difference(name, index, float(stream["time"][index]), *detail)
    return _Check(name, verdict, int(wrong.sum()), difference)


def _is_altered(torque: Any, mirrored: Any, flown: Any, step: float) -> Any:
    """Catches a change too small for the mirror, which has to allow for the radio's rounding.

    A torque is either a whole number of counts, or was never rounded and is then as the host computes it.
    """
    counts = torque.astype(float) / step
    whole = np.isclose(counts, np.round(counts), rtol=_EPSILON, atol=0).all(axis=1)
    exact = np.isclose(torque, mirrored, rtol=0, atol=32767 * step * _EPSILON).all(axis=1)
    altered = torque.any(axis=1)  # while idle there is none
    altered[flown] = ~(whole | exact)[flown]
    return altered


def _check_cost(log: Log, params: Params, torque_step: float) -> Difference | None:
    """Γ_exp as the vehicle summed it, against the sum over the record's rounded samples."""
    record, recorded = log.streams.get("record"), log.info.get("gamma_exp")
    if recorded is None or not record or len(record["time"]) != STAGE3_SAMPLES:
        return None
    summed = float(running_cost(record, params.mps).sum() * PERIOD)
    play = _rounding_play(record["torque"], params.mps.r, torque_step)
    play += _rounding_play(record["error"][:, 1:], params.mps.q, QUATERNION_STEP)
    if abs(recorded - summed) <= play + _FLOAT32_SUM * summed:
        return None
    return Difference("record", STAGE3_SAMPLES - 1, float(record["time"][-1]), "gamma_exp", recorded, summed)


def _rounding_play(values: Any, weight: Any, step: float) -> float:
    """The most that errors of half a step in `values` can add to the integral of xᵀ·weight·x."""
    return float(((2 * np.abs(values) + step / 2) @ np.abs(weight)).sum() * step / 2 * PERIOD)


def _shown(value: Any) -> str:
    return f"({', '.join(map(_shown, value))})" if isinstance(value, list) else f"{value:.7g}"
