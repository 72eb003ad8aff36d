"""Checks one of our logs: recomputes what the vehicle computed, with the tables that it had."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flight.analysis.common.runs import has_whole_record, running_cost
from flight.control.config import make_config, make_setup
from flight.control.layout import INPUT, LAW_FIELDS, OUTPUT, Record, Rows
from flight.control.method.law import attitude_gains
from flight.control.names import MANEUVER_PHASES, NUMBERED, PERIOD, Phase, Selector
from flight.control.state import FLAT_STATE, STATE
from flight.control.tables import CONFIG, MAX_ORDER
from flight.controllers.catalogue import file_of, logged_controller, selector_of
from flight.controllers.logged import restore_memory
from flight.errors import InputError
from flight.logbook.contents import is_todays
from flight.logbook.log import Log, as_rows
from flight.onboard.mirror import check_flown, check_steps
from flight.onboard.protocol import QUATERNION_STEP
from flight.params import Params
from flight.references.kinds import logged_reference

_STEP = np.dtype([(name, layout[name]) for layout in (INPUT, OUTPUT) for name in layout.names or ()])
_FLOWN = np.dtype([*LAW_FIELDS, ("phase", "u1")])
_MAX_PANELS = 64  # more than any prediction is given
_EPSILON = float(np.finfo(np.float32).eps)
_TIE_COUNTS = 10  # of τ; rounding moves a smooth law by a count or two, so more than this is a jump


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

    # "step" if the whole step was run again, and "law" if σ, ΔΓ and τ were recomputed. That is all that can
    # be done without the step's inputs, or for a log that another release's step wrote. It is "none" if the
    # controller that flew is not at hand.
    scope: str
    samples: int  # of `control` where there is one, else of `record`
    streams: dict[str, int]  # samples checked in each
    mismatches: int  # this and the next two are summed over the streams
    sigma_mismatches: int
    ties: int  # samples at which rounding decides σ, or a branch of a controller file
    max_torque_error: float  # N·m, apart from ties, in the stream that `samples` counts and in any that fails
    first: Difference | None  # None if the log passes
    unchecked: int = 0  # samples that a controller file flew, and that are only in the telemetry


@np.errstate(all="ignore")
def verify(log: Log) -> Verification | None:
    """None for a log that is not ours, or that ends before the vehicle computed anything."""
    if log.params is None:
        return None
    setups = logged_setup(log, log.params)
    names = [name for name in ("control", "record", "telemetry") if name in log.streams]
    if not names:
        return None
    if why_unchecked(log):
        return Verification("none", 0, {}, 0, 0, 0, 0.0, None)
    checks = [_check(log, name, setups) for name in names]
    table = setups["maneuver"][0]
    cost = _check_table(table, log.params) or _check_cost(log, log.params, table["torque_step"])
    best, failed = checks[0], [check for check in checks if check.first]
    return replace(
        best,
        streams={name: count for check in checks for name, count in check.streams.items()},
        mismatches=sum(check.mismatches for check in checks) + bool(cost),
        sigma_mismatches=sum(check.sigma_mismatches for check in checks),
        ties=sum(check.ties for check in checks),
        max_torque_error=float(np.max([check.max_torque_error for check in (best, *failed)])),
        first=min((check.first for check in failed if check.first), key=lambda one: one.time_s, default=cost),
        unchecked=_count_unchecked(log),
    )


def why_unchecked(log: Log) -> str | None:
    """Why the mirror cannot be run for one of our logs. No controller is checked as if it were another."""
    controller = logged_controller(log.info)
    name = f"{log.info.get('selector', log.info.get('controller'))!s:.60}"
    if controller is None and "controller_digest" in log.info:
        digest = f"{log.info['controller_digest']!s:.8}"
        return (
            f"the code of {name} (digest {digest}) was not given; add --controller with the file as it flew. "
            "If that has changed since, the log's info has its text as controller_source"
        )
    if controller is None:
        return f"this release does not know the controller {name}"
    known = [*NUMBERED, selector_of(controller)]
    for stream in log.streams.values():
        if unknown := np.setdiff1d(stream.get("selector", known), known).tolist():
            return f"this release does not know the controller with the number {unknown[0]}"
    return None


def logged_setup(log: Log, params: Params) -> Rows:
    """The tables that were uploaded. Before version 3, a log has only the parameters that give them."""
    tables = as_rows(log.streams.get("config", {"time": np.zeros(0)}), CONFIG)
    if len(tables) < 2:
        return make_setup(make_config(params))
    panels, order = tables["panels"], tables["order"]
    if len(tables) != 2 or not ((panels <= _MAX_PANELS) & (order >= 0) & (order <= MAX_ORDER)).all():
        raise InputError(f"{log.path}: config: the log is damaged, as this is not the vehicle's two tables")
    return make_setup(*tables)


def _can_rerun(log: Log) -> bool:
    has_state = log.streams.get("controller_state", {}).keys() >= set(FLAT_STATE.names or ())
    return has_state and is_todays(log.info) and "control" in log.streams


def _count_unchecked(log: Log) -> int:
    if "control" in log.streams or not (telemetry := log.streams.get("telemetry")):
        return 0
    by_file = telemetry["selector"] == Selector.FILE
    if "record" in log.streams and has_whole_record(log):
        by_file &= telemetry["phase"] != Phase.STAGE3
    return int(by_file.sum())


def _check(log: Log, name: str, setups: Rows) -> Verification:
    """Of one stream."""
    stream = log.streams[name]
    checked = np.arange(len(stream["time"]))
    phase = stream.get("phase", np.full(len(checked), Phase.STAGE3))  # the record has no other
    reruns = name == "control" and _can_rerun(log)
    rows = as_rows(stream | {"phase": phase}, _STEP if reruns else _FLOWN)
    if file := file_of(setups["maneuver"][0]):
        restore_memory(rows, stream, file)
    # Telemetry has neither the time nor the state of a controller file.
    skipped = (rows["selector"] == Selector.FILE) & (name == "telemetry")
    if reruns:
        state = as_rows(log.streams["controller_state"], FLAT_STATE).view(STATE)[0]
        if (
            "controller" in log.info
            and (flown := logged_reference(log.info, log.path).trajectory()) is not None
        ):
            setups["trajectory"] = flown
        verdict = check_steps(setups, state, rows)
    else:
        checked = checked[(phase != Phase.IDLE) & ~skipped]
        verdict = check_flown(setups, rows[checked])
    mirrored = np.zeros_like(stream["torque"])
    mirrored[checked] = verdict.mirrored["torque"]
    steps = np.where(
        np.isin(phase, MANEUVER_PHASES), *(setups[each]["torque_step"] for each in ("maneuver", "base"))
    )
    wrong = _is_altered(stream["torque"], mirrored, checked, steps[:, None]) & ~skipped
    wrong[checked] |= ~verdict.agrees
    difference = None
    if wrong.any():
        index, first = int(wrong.argmax()), verdict.first
        detail = ("torque", stream["torque"][index].tolist(), mirrored[index].tolist())
        if first and checked[first.index] == index:
            detail = (first.field, first.recorded, first.mirrored)
        difference = Difference(name, index, float(stream["time"][index]), *detail)
    errors = np.abs(stream["torque"] - mirrored).max(axis=1)
    # The torque of a controller file may jump at a threshold, such as the end of a timer.
    tied = ((rows["selector"] == Selector.FILE) & ~wrong & (errors > _TIE_COUNTS * steps))[checked]
    count = len(wrong) if name == "control" else verdict.samples  # idle telemetry is not counted
    return Verification(
        scope="step" if reruns else "law",
        samples=0 if name == "telemetry" else count,
        streams={name: count},
        mismatches=int(wrong.sum()),
        sigma_mismatches=verdict.sigma_mismatches,
        ties=verdict.ties + int(tied.sum()),
        max_torque_error=float(errors[checked][~tied].max(initial=0.0)),
        first=difference,
    )


def _is_altered(torque: Any, mirrored: Any, flown: Any, step: Any) -> Any:
    """Catches a change too small for the mirror, which has to allow for the radio's rounding.

    A torque is either a whole number of counts, or was never rounded and is then as the host computes it.
    """
    counts = torque.astype(float) / step
    whole = np.isclose(counts, np.round(counts), rtol=_EPSILON, atol=0).all(axis=1)
    exact = (np.abs(torque - mirrored) <= 32767 * step * _EPSILON).all(axis=1)
    altered = torque.any(axis=1)  # while idle there is none
    altered[flown] = ~(whole | exact)[flown]
    return altered


def _check_table(table: Record, params: Params) -> Difference | None:
    """The figures are reported under the log's parameters, so these must be what the vehicle flew with."""
    kn, kw = attitude_gains(params)
    mps = params.mps
    stated = {"inertia": params.vehicle.inertia, "kn": kn, "kw": kw, "r_weight": mps.r, "q_weight": mps.q}
    for name, value in (stated | {"delta": mps.delta}).items():
        if not np.allclose(table[name], np.asarray(value), 2 * _EPSILON, 0):
            return Difference("config", 1, 0.0, name, table[name].tolist(), np.asarray(value).tolist())
    return None


def _check_cost(log: Log, params: Params, torque_step: float) -> Difference | None:
    """Γ_exp as the vehicle summed it, against the sum over the rounded samples of a record that has all."""
    record, recorded = log.streams.get("record"), log.info.get("gamma_exp")
    if recorded is None or not record or log.info.get("thinning", 1) != 1 or not has_whole_record(log):
        return None
    summed = float(running_cost(record, params.mps).sum() * PERIOD)
    allowed = _rounding_allowance(record["torque"], params.mps.r, torque_step)
    allowed += _rounding_allowance(record["error"][:, 1:], params.mps.q, QUATERNION_STEP)
    if abs(recorded - summed) <= allowed + len(record["time"]) * _EPSILON * summed:
        return None
    return Difference(
        "record", len(record["time"]) - 1, float(record["time"][-1]), "gamma_exp", recorded, summed
    )


def _rounding_allowance(values: Any, weight: Any, step: float) -> float:
    """The most that errors of half a step in `values` can add to the integral of xᵀ·weight·x."""
    return float(((2 * np.abs(values) + step / 2) @ np.abs(weight)).sum() * step / 2 * PERIOD)


def _shown(value: Any) -> str:
    return f"({', '.join(map(_shown, value))})" if isinstance(value, list) else f"{value:.7g}"
