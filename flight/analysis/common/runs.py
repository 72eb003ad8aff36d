"""The metrics of one maneuver, from its log. docs/reports.md defines each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flight.analysis.common.response import Bode, response_metrics
from flight.analysis.common.variants import Values, logged_values, series_name
from flight.control.names import PERIOD, SETTLED_DEG, Phase
from flight.logbook.log import Array as Array
from flight.logbook.log import Log, Stream
from flight.logbook.rotations import wrapped
from flight.params.controller import Selection, Vehicle
from flight.references.base import Reference
from flight.references.kinds import logged_reference
from flight.references.timed import Timed

Pair = tuple[float, float]  # ω0 in rad/s and ψ0 in degrees


class Named(NamedTuple):
    """A reference other than a pair. Two of one name are not pooled unless they are the same."""

    name: str
    digest: str


Case = Pair | Named  # what was flown

# What roll, pitch and yaw torque add to the thrust of M1 to M4, as in the firmware's mixer.
_MIXER_SIGNS = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]])
_SUMMED_ON_BOARD = ("gamma_exp", "squared_error", "max_error")


@dataclass(frozen=True)
class Run:
    """One maneuver; `dataclasses.asdict` gives its JSON entry. A value that the log cannot give is None."""

    controller: str
    omega0: float | None
    psi0_deg: float | None
    outcome: str
    simulated: bool
    log: Path | None
    gamma_exp: float | None = None
    samples: int | None = None
    net_yaw_deg: float | None = None
    switches: int | None = None
    settling_s: float | None = None
    max_altitude_error_m: float | None = None
    max_tilt_deg: float | None = None
    saturated_share: float | None = None
    guard_actions: int | None = None
    rotor_energy_j: float | None = None
    gamma_delivered: float | None = None
    variant: Values = field(default_factory=dict, hash=False)  # the varied keys and their values
    reference: str | None = None  # its name; None for a pair
    reference_digest: str | None = None
    rms_error_deg: float | None = None
    max_error_deg: float | None = None
    rise_time_s: float | None = None  # this and the next for a step
    overshoot_deg: float | None = None
    gain: float | None = None  # this and the next for a sine
    phase_deg: float | None = None
    bandwidth_hz: float | None = None  # this and the next for a chirp
    bode: Bode | None = field(default=None, hash=False)

    @property
    def series(self) -> str:
        """The controller's name, with the values of its variant."""
        return series_name(self.controller, self.variant)

    @property
    def case(self) -> Case:
        """A pair has its ψ0 signed like the spin, as users may write it either way."""
        if self.omega0 is None or self.psi0_deg is None:
            return Named(str(self.reference), str(self.reference_digest))
        return self.omega0, math.copysign(self.psi0_deg, self.omega0)

    @property
    def counts(self) -> bool:
        """Whether it enters means and savings."""
        return self.outcome == "completed" and self.gamma_exp is not None


@dataclass(frozen=True)
class Stages:
    """Stages 2 and 3 of a log, as far as they were flown. Only a pair has a Stage 2."""

    rows: Stream  # of the main stream
    motion: Stream  # over the same time: the truth where there is one, else the same rows
    stage3: Stream  # the part of `rows` in Stage 3
    law: Stream  # Stage 3 at the best rate that the log has
    finished: bool  # Stage 3 ran to its end


def read_run(log: Log) -> Run | None:
    """None for a log that is not one of ours."""
    if log.params is None or "controller" not in log.info:
        return None
    info, record, stages = log.info, log.streams.get("record"), find_stages(log)
    reference = logged_reference(info, log.path)
    metrics: dict[str, Any] = {"switches": info.get("switches")}
    if record and len(record["time"]):
        metrics["samples"] = len(record["time"])
    if record and has_whole_record(log):
        metrics |= _sums(log, reference, log.params.mps)
        metrics["gamma_delivered"] = _delivered_cost(log, stages, reference, log.params.mps)
        if isinstance(reference, Timed):
            metrics |= response_metrics(reference, *recorded_yaw(record, reference))
    if stages:
        metrics |= _motion_metrics(stages, info["height"])
    if stages and not stages.finished:  # what ended it may have gone on to tip the vehicle over
        attitudes = [rest["attitude"] for rest in rest_of_flight(log, stages.rows["time"][0])]
        metrics["max_tilt_deg"] = np.degrees(
            np.fmax.reduce(tilt(np.concatenate([stages.motion["attitude"], *attitudes])))
        )
    if stages and stages.finished:
        metrics |= _stage3_metrics(stages, reference, log.params.vehicle)
    bode = metrics.pop("bode", None)
    figures = {name: np.asarray(value).item() for name, value in metrics.items() if _is_number(value)}
    return replace(bare_run(info, log.simulated, log.path), bode=bode, **figures)


def bare_run(info: Mapping[str, Any], simulated: bool, path: Path) -> Run:
    """What the info of one of our logs says, without any figure."""
    reference = logged_reference(info, path)
    return Run(
        controller=info["controller"],
        outcome=info.get("outcome", "aborted"),
        simulated=simulated,
        log=path,
        variant=logged_values(info, "variant"),
        reference_digest=reference.digest if isinstance(reference, Timed) else None,
        **reference.columns(),
    )


def find_stages(log: Log, lead_in: float = 0.0) -> Stages | None:
    """With `lead_in` seconds of the hover before them. None if the log ends before Stage 2."""
    main = log.streams.get("control") or log.streams.get("telemetry")
    if not main:
        return None
    ours = main["maneuver"] == log.info["maneuver"]
    inside = np.flatnonzero(ours & np.isin(main["phase"], (Phase.STAGE2, Phase.STAGE3)))
    if not len(inside):
        return None
    # The row before Stage 2 is still at rest on its heading; the first within it may be 20 ms late.
    first = max(inside[0] - 1, 0)
    first -= np.count_nonzero(main["time"][:first] > main["time"][first] - lead_in)
    rows = take(main, slice(first, inside[-1] + 1))
    motion, truth = rows, log.streams.get("truth")
    if truth and len(truth["time"]) and truth["time"][-1] >= rows["time"][-1] - 2 * PERIOD:
        during = (truth["time"] >= rows["time"][0]) & (truth["time"] <= rows["time"][-1])
        motion = take(truth, _span(during)) if during.any() else rows  # none, if a time stamp is damaged
    stage3, record = take(rows, _span(rows["phase"] == Phase.STAGE3)), log.streams.get("record")
    whole = has_whole_record(log)
    hovered = Phase.HOVER in main["phase"][inside[-1] + 1 : inside[-1] + 2]
    finished = len(stage3["time"]) > 0 and (whole or hovered)
    return Stages(rows, motion, stage3, record if record and whole else stage3, finished)


def rest_of_flight(log: Log, start: float) -> list[Stream]:
    """The motion from `start` to the end of the log, in time order.

    It is the truth if there is one. Otherwise it is the vehicle's estimate, and the poses after its last row.
    """
    pieces: list[Stream] = []
    for name in ("truth",) if "truth" in log.streams else ("control", "telemetry", "pose"):
        if (rows := log.streams.get(name)) and (later := rows["time"] >= start).any():
            pieces.append(take(rows, _span(later)))
            start = rows["time"][-1] + 0.02  # s: the next frame of telemetry would have been due
    return pieces


def take(stream: Stream, index: Array | slice) -> Stream:
    return {name: values[index] for name, values in stream.items()}


def vehicle_time(rows: Stream) -> Array:
    """Seconds since the first row. Ticks come first, as radio packets arrive unevenly."""
    time = rows["tick"].astype(float) * PERIOD if "tick" in rows else rows["time"]
    return time - time[0]


def twist(q: Array) -> Array:
    """The rotation about z, within ±π whichever sign q has."""
    return wrapped(2 * np.arctan2(q[:, 3], q[:, 0], dtype=float))


def yaw_turned(motion: Stream) -> Array:
    """Yaw since the first row, unwrapped. The gyro shows how many turns fell into a gap."""
    rate = motion["rate"][:, 2]
    expected = (rate[1:] + rate[:-1]) / 2 * np.diff(vehicle_time(motion))
    steps = expected + wrapped(np.diff(twist(motion["attitude"])) - expected)
    return np.concatenate([[0.0], np.cumsum(steps)])


def recorded_yaw(record: Stream, reference: Timed) -> tuple[Array, Array, Array]:
    """The time of each sample since the reference began, and the unwrapped yaw and reference then.

    The record holds only the error, which jumps with the reference. Their difference does not.
    """
    time = vehicle_time(record)
    steps = np.nan_to_num(np.rint(time / PERIOD)).clip(0, reference.samples - 1).astype(int)
    wanted = reference.motion().yaw[steps]
    yaw = wrapped(wanted - twist(record["error"]))
    return time, np.unwrap(yaw), wanted


def tilt(q: Array) -> Array:
    """The angle between the body's z axis and the vertical."""
    return 2 * np.arctan2(np.hypot(q[:, 1], q[:, 2]), np.hypot(q[:, 0], q[:, 3]), dtype=float)


def running_cost(law: Stream, weights: Selection, name: str = "torque") -> Array:
    """The summand of (12) for each row, with the torque in the field `name`."""
    torque, error = law[name].astype(float), law["error"][:, 1:].astype(float)
    return (torque @ weights.r * torque + error @ weights.q * error).sum(axis=1)


def rotor_thrusts(rows: Stream, vehicle: Vehicle) -> Array:
    """Newtons asked of M1 to M4: the thrust and the delivered torque, through the mixer."""
    lever = vehicle.arm / math.sqrt(2)
    differences = rows["delivered"] / np.array([lever, lever, vehicle.torque_per_thrust]) @ _MIXER_SIGNS
    return np.maximum(rows["thrust"][:, None] + differences, 0) / 4


def rotor_power(rows: Stream, vehicle: Vehicle) -> Array:
    """Watts on the four shafts: drag torque times speed."""
    thrusts = rotor_thrusts(rows, vehicle)
    return (vehicle.torque_per_thrust * thrusts * np.sqrt(thrusts / vehicle.thrust_coefficient)).sum(axis=1)


def _span(flags: Array) -> slice:
    """From the first true flag to the last. Unlike a mask, it copies nothing."""
    where = np.flatnonzero(flags)
    return slice(where[0], where[-1] + 1) if len(where) else slice(0)


def has_whole_record(log: Log) -> bool:
    """A long record holds only every `thinning`-th step."""
    record, steps = log.streams.get("record"), logged_reference(log.info, log.path).samples
    return bool(record and len(record["time"]) == math.ceil(steps / log.info.get("thinning", 1)))


def _sums(log: Log, reference: Reference, weights: Selection) -> dict[str, Any]:
    """Over every step: from a record that holds them all, and otherwise as the vehicle summed them."""
    record = log.streams["record"]
    if len(record["time"]) == reference.samples:
        error = np.abs(twist(record["error"]))
        cost, squared, largest = running_cost(record, weights).sum() * PERIOD, np.mean(error**2), error.max()
    else:
        cost, squared, largest = (log.info.get(key, math.nan) for key in _SUMMED_ON_BOARD)
        squared /= reference.samples * PERIOD
    errors = {"rms_error_deg": np.degrees(np.sqrt(squared)), "max_error_deg": np.degrees(largest)}
    return {"gamma_exp": cost, **errors}


def _delivered_cost(
    log: Log, stages: Stages | None, reference: Reference, weights: Selection
) -> float | None:
    """The record lacks this torque, so a real flight has only the vehicle's own sum, and version 1 none."""
    if stages and len(stages.stage3["time"]) == reference.samples:
        return running_cost(stages.stage3, weights, "delivered").sum() * PERIOD
    summed = log.info.get("gamma_delivered")
    return summed if isinstance(summed, float) and summed > 0 else None


def _motion_metrics(stages: Stages, height: float) -> dict[str, Any]:
    return {
        "max_altitude_error_m": np.abs(stages.motion["position"][:, 2] - height).max(),
        "max_tilt_deg": np.degrees(tilt(stages.motion["attitude"]).max()),
        "guard_actions": _guard_actions(stages),
    }


def _guard_actions(stages: Stages) -> int:
    """Unbroken stretches in which the tilt guard overruled the selector."""
    stage2 = stages.rows["guarded"][stages.rows["phase"] == Phase.STAGE2]
    return int(np.sum(np.diff(np.concatenate([[0], stage2, stages.law["guarded"]]).astype(int)) > 0))


def _stage3_metrics(stages: Stages, reference: Reference, vehicle: Vehicle) -> dict[str, Any]:
    return {
        "net_yaw_deg": np.degrees(yaw_turned(stages.motion)[-1]),
        "settling_s": _settling_time(stages.law, reference.last_jump * PERIOD),
        "saturated_share": np.mean(stages.law["saturated"] != 0),
        "rotor_energy_j": rotor_power(stages.stage3, vehicle).mean() * reference.samples * PERIOD,
    }


def _settling_time(law: Stream, last_jump: float) -> float | None:
    within = np.abs(twist(law["error"])) <= math.radians(SETTLED_DEG)
    if not within[-1]:
        return None
    return max(vehicle_time(law)[np.flatnonzero(~within).max(initial=-1) + 1] - last_jump, 0.0)


def _is_number(value: Any) -> bool:
    return value is not None and math.isfinite(value)
