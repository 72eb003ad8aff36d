"""Any log as the same few signals, in SI and in our frames."""

from dataclasses import dataclass, field

import numpy as np

from flight.analysis.common.alternation import without_mixed
from flight.analysis.common.turns import INSTANT, Turns, count_turns, sound_gyro
from flight.analysis.replay.health import clock_warnings, gaps_among, inspect, steady_time
from flight.analysis.replay.stops import find_stop
from flight.logbook.agreement import reconcile
from flight.logbook.log import Array, Log
from flight.logbook.rotations import heading, unit_quaternions
from flight.logbook.sources import find_readings

PARTIAL = 0.25  # s at either end of a log that a figure may lack without remark

_WHOLES = {"yaw": "attitude", "yaw_rate": "rate"}  # a part is read only where its whole is not there
_STANDING = ("reference", "reference_rate", "battery")  # their last value holds until the next


@dataclass(frozen=True)
class Signals:
    """A row for each sample of the main stream. None where the log lacks a signal; NaN where a value is
    missing or impossible. Quaternions have unit length and a continuous sign, and yaw is unwrapped."""

    time: Array  # s since the first sample; never decreases
    attitude: Array | None
    yaw: Array | None  # rad
    rate: Array | None  # rad/s, body frame
    yaw_rate: Array | None  # rad/s about the body's z axis
    reference: Array | None  # q_d
    reference_yaw: Array | None  # rad, within half a turn of `yaw` at the start
    reference_rate: Array | None  # rad/s, body frame
    torque: Array | None  # N·m as commanded
    position: Array | None  # m
    acceleration: Array | None  # m/s² as the accelerometer reads it
    motors: Array | None  # M1 to M4, 0 to 1
    battery: Array | None  # V
    frozen: Array  # true where the attitude or the rate only repeats its last value
    sources: dict[str, str]  # the columns and unit that each signal came from
    warnings: list[str]
    # From every sample of the signal's own stream, which may be faster or longer than the main one:
    net_yaw: float | None = None  # rad
    yaw_doubt: str | None = None  # why whole turns may be missing from `yaw` and `net_yaw`
    peak_yaw_rate: float | None = None  # rad/s
    # By the signals of `sources`: true where the logged values are frozen, extrapolated or impossible.
    dead: dict[str, Array] = field(default_factory=dict)
    mixed: str | None = None  # why signals that the log has are left out, if they alternate between tracks


@dataclass(frozen=True)
class _Found:
    """A signal with the samples of its own stream."""

    time: Array  # s since the main stream's first sample
    values: Array
    frozen: Array
    restarts: Array  # true where the stream's clock was set back
    rows: Array | slice  # for each sample of the main stream
    stale: Array | None  # the samples of the main stream for which it has no value

    def resampled(self, values: Array | None = None) -> Array:
        taken = (self.values if values is None else values)[self.rows]
        if self.stale is not None:
            taken[self.stale] = np.nan
        return taken


# Damaged files hold any bit pattern, and NaN is how that is passed on.
@np.errstate(all="ignore")
def read_signals(log: Log) -> Signals:
    stamps = log.streams[log.main]["time"]
    time, warnings = steady_time(stamps), clock_warnings(stamps)
    readings, disagree = list(find_readings(log)), False
    clocks = {name: log.streams[name]["time"] for name in {reading.stream for reading in readings}}
    times = {name: steady_time(own) + (own[0] - stamps[0]) for name, own in clocks.items()}
    stop = find_stop(readings, times)
    warnings += stop.warnings
    mixed: list[str] = []
    if not log.params:  # the units and the body of our own logs are known
        readings, mixed = without_mixed(log, readings)
        readings, remarks, disagree = reconcile(log, stop.applied(readings))
        warnings += mixed + remarks
    found: dict[str, _Found] = {}
    sources, dead, frozen = {}, {}, np.zeros(len(time), bool)
    for reading in stop.applied(readings):  # again, as a reading may have been read anew in another unit
        if _WHOLES.get(reading.signal) in found and not reading.mapped:
            continue
        own, own_time, stopped = clocks[reading.stream], times[reading.stream], stop.rows(reading)
        findings = inspect(reading, own_time, reported=stopped)
        warnings += findings.warnings
        values = np.where(findings.impossible[:, None], np.nan, reading.values)
        if reading.signal not in found and np.isfinite(values).all(axis=1).any():
            rows, stale = (slice(None), None) if reading.stream == log.main else _latest(own, stamps)
            stale = None if reading.signal in _STANDING else stale
            restarts = np.diff(own, prepend=own[0]) < -INSTANT
            found[reading.signal] = _Found(own_time, values, findings.frozen, restarts, rows, stale)
            sources[reading.signal] = str(reading.source)
            dead[reading.signal] = (findings.impossible | findings.frozen | stopped)[rows]
            frozen |= findings.frozen[rows] & (reading.signal != "position")
    angle = found.get("yaw", found.get("attitude"))
    spin = found.get("yaw_rate", found.get("rate"))
    turns = _turns(angle, None if disagree else spin) if angle else None
    yaw = angle.resampled(turns.yaw) if angle and turns else None
    counted = turns.yaw[np.isfinite(turns.yaw)] if turns else None
    on_main = {signal: each.resampled() for signal, each in found.items()}
    reference = _quaternions(on_main.get("reference"))
    return Signals(
        time=time,
        attitude=_quaternions(on_main.get("attitude")),
        yaw=yaw,
        rate=on_main.get("rate"),
        yaw_rate=_single(on_main.get("yaw_rate", on_main.get("rate"))),
        reference=reference,
        reference_yaw=None if reference is None else _unwrapped(heading(reference), near=yaw),
        reference_rate=on_main.get("reference_rate"),
        torque=on_main.get("torque"),
        position=on_main.get("position"),
        acceleration=on_main.get("acceleration"),
        motors=on_main.get("motors"),
        battery=_single(on_main.get("battery")),
        frozen=frozen,
        sources=sources,
        warnings=warnings + (turns.warnings if turns else []) + (_unseen_rates(spin) if spin else []),
        net_yaw=None if counted is None else float(counted[-1] - counted[0]),
        yaw_doubt=turns.problem if turns else None,
        peak_yaw_rate=float(np.fmax.reduce(np.abs(spin.values[:, -1]))) if spin else None,
        dead=dead,
        mixed=mixed[0] if mixed else None,
    )


def _turns(angle: _Found, spin: _Found | None) -> Turns:
    values = angle.values
    if values.shape[1] == 4:
        yaw = heading(unit_quaternions(values))
    else:  # the logged angle may count the turns itself
        yaw = np.where(np.isfinite(values).all(axis=1), values[:, -1], np.nan)
    gyro = sound_gyro((spin.time, spin.values[:, -1]), spin.frozen, angle.time, yaw) if spin else None
    return count_turns(angle.time, yaw, angle.restarts, gyro)


def _unseen_rates(spin: _Found) -> list[str]:
    known = spin.time[np.isfinite(spin.values[:, -1]) & ~spin.frozen]
    if not len(known) or max(known[0] - spin.time[0], spin.time[-1] - known[-1]) <= PARTIAL:
        return []
    return [f"the peak yaw rate covers only {known[0]:.2f} s to {known[-1]:.2f} s"]


def _latest(stamps: Array, moments: Array) -> tuple[Array, Array]:
    """For each moment, the index of the last stamp that is not later, and whether that is too far away."""
    rows = np.maximum(np.searchsorted(stamps, moments, side="right") - 1, 0)
    return rows, gaps_among(np.diff(stamps), np.abs(moments - stamps[rows]))


def _single(values: Array | None) -> Array | None:
    """The last column, which is the only one or that of z."""
    return None if values is None else values[:, -1]


def _quaternions(values: Array | None) -> Array | None:
    """From quaternions of either sign, or from roll, pitch and yaw (z-y'-x'')."""
    if values is None:
        return None
    q = unit_quaternions(values)
    known = np.flatnonzero(np.isfinite(q[:, 0]))
    flips = (q[known[1:]] * q[known[:-1]]).sum(axis=1) < 0
    q[known[1:][np.cumsum(flips) % 2 == 1]] *= -1
    return q


def _unwrapped(angle: Array, near: Array | None = None) -> Array:
    """Across missing values too, and shifted by whole turns so as to begin by `near`."""
    known, unwrapped = np.isfinite(angle), angle.copy()
    unwrapped[known] = np.unwrap(angle[known])
    offsets = np.empty(0) if near is None else (near - unwrapped)[np.isfinite(near - unwrapped)]
    return unwrapped + 2 * np.pi * np.round(offsets[:1].sum() / (2 * np.pi))
