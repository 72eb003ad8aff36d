"""Any log as the same few signals, in SI and in our frames."""

from dataclasses import dataclass

import numpy as np

from flight.analysis.health import clock_warnings, inspect, steady_time
from flight.analysis.sources import find_readings
from flight.logbook.log import Array, Log

_WHOLES = {"yaw": "attitude", "yaw_rate": "rate"}  # a part is read only where its whole is not there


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


# Damaged files hold any bit pattern, and NaN is how that is passed on.
@np.errstate(all="ignore")
def read_signals(log: Log) -> Signals:
    stamps = log.streams[log.main]["time"]
    time, warnings = steady_time(stamps), clock_warnings(stamps)
    found: dict[str, Array] = {}
    sources, frozen = {}, np.zeros(len(time), bool)
    for reading in find_readings(log):
        if _WHOLES.get(reading.signal) in found and not getattr(log.columns, reading.signal):
            continue
        own = log.streams[reading.stream]["time"]
        findings = inspect(reading, steady_time(own) + own[0] - stamps[0])
        warnings += findings.warnings
        values = np.where(findings.impossible[:, None], np.nan, reading.values)
        if reading.signal not in found and np.isfinite(values).all(axis=1).any():
            rows = slice(None) if reading.stream == log.main else _latest(own, stamps)
            found[reading.signal], sources[reading.signal] = values[rows], str(reading.source)
            frozen |= findings.frozen[rows] & (reading.signal != "position")
    attitude, reference = _quaternions(found.get("attitude")), _quaternions(found.get("reference"))
    angle = _single(found.get("yaw")) if "yaw" in found or attitude is None else _heading(attitude)
    yaw = None if angle is None else _unwrapped(angle)
    return Signals(
        time=time,
        attitude=attitude,
        yaw=yaw,
        rate=found.get("rate"),
        yaw_rate=_single(found.get("yaw_rate", found.get("rate"))),
        reference=reference,
        reference_yaw=None if reference is None else _unwrapped(_heading(reference), near=yaw),
        reference_rate=found.get("reference_rate"),
        torque=found.get("torque"),
        position=found.get("position"),
        acceleration=found.get("acceleration"),
        motors=found.get("motors"),
        battery=_single(found.get("battery")),
        frozen=frozen,
        sources=sources,
        warnings=warnings,
    )


def _latest(stamps: Array, moments: Array) -> Array:
    """For each moment, the index of the last stamp that is not later."""
    return np.maximum(np.searchsorted(stamps, moments, side="right") - 1, 0)


def _single(values: Array | None) -> Array | None:
    """The last column, which is the only one or that of z."""
    return None if values is None else values[:, -1]


def _quaternions(values: Array | None) -> Array | None:
    """From quaternions of either sign, or from roll, pitch and yaw (z-y'-x'')."""
    if values is None:
        return None
    if values.shape[1] == 3:
        (cr, cp, cy), (sr, sp, sy) = np.cos(values.T / 2), np.sin(values.T / 2)
        w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
        y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
        values = np.column_stack([w, x, y, z])
    q = values / np.linalg.norm(values, axis=1, keepdims=True)
    known = np.flatnonzero(np.isfinite(q[:, 0]))
    flips = (q[known[1:]] * q[known[:-1]]).sum(axis=1) < 0
    q[known[1:][np.cumsum(flips) % 2 == 1]] *= -1
    return q


def _heading(q: Array) -> Array:
    w, x, y, z = q.T
    return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def _unwrapped(angle: Array, near: Array | None = None) -> Array:
    """Across missing values too, and shifted by whole turns so as to begin by `near`."""
    known, unwrapped = np.isfinite(angle), angle.copy()
    unwrapped[known] = np.unwrap(angle[known])
    offsets = np.empty(0) if near is None else (near - unwrapped)[np.isfinite(near - unwrapped)]
    return unwrapped + 2 * np.pi * np.round(offsets[:1].sum() / (2 * np.pi))
