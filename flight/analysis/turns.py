"""Counts whole turns. An angle tells them while it is sampled closely; across a gap something else must."""

import math
from dataclasses import dataclass

import numpy as np

from flight.analysis.health import gaps_among, stretches
from flight.logbook.agreement import integral
from flight.logbook.log import Array
from flight.logbook.rotations import wrapped

_INSTANT = 0.08  # s in which even the gyro's whole range makes less than half a turn
_BRIEF = 0.25  # s in which no vehicle strays half a turn from its rates before and after
# The longest gaps that are bridged, in s: by the yaw alone, by a gyro, and by a gyro that foretells a spin.
_BY_YAW, _BY_GYRO, _BY_SPIN = 1.0, 2.0, 10.0
_MISS = math.radians(60)  # by which the yaw may differ from what the gyro foretells
_LEAP = math.radians(10)  # from one sample to the next, which no noise explains
_BIAS = math.radians(5)  # rad/s

Gyro = tuple[Array, Array]  # times, and rates about z in rad/s


@dataclass(frozen=True)
class Turns:
    yaw: Array  # rad, unwrapped
    doubt: str | None  # why the whole turns in it cannot be told
    warnings: list[str]


def count_turns(time: Array, angle: Array, gyro: Gyro | None) -> Turns:
    """`angle` has at least one value. It may wrap, or count the turns itself."""
    known = np.isfinite(angle) & ~_held(time, angle, gyro)
    moments, raw = time[known], np.diff(angle[known])
    spans, steps = np.diff(moments), wrapped(raw)
    sensed, blind = _sensed(moments, gyro)
    is_gap = gaps_among(np.diff(time), spans) & (spans > _INSTANT)
    if np.ptp(angle[known]) > 1.01 * math.tau and np.array_equal(raw[~is_gap], steps[~is_gap]):
        return Turns(angle, None, [])
    by_gyro = np.isfinite(sensed) & (spans > _INSTANT)
    steps[by_gyro] = (sensed + wrapped(steps - sensed))[by_gyro]
    misses = np.abs(steps - np.nan_to_num(sensed))
    counted = angle[known][0] + np.concatenate([[0.0], np.cumsum(steps)])
    # Whole turns are added to the logged angle, so that no rounding builds up.
    yaw = angle + math.tau * np.round(
        (np.interp(np.arange(len(time)), np.flatnonzero(known), counted) - angle) / math.tau
    )

    bridged, doubt = [], None
    for index in np.flatnonzero(is_gap | (by_gyro & (np.abs(sensed) > math.pi / 2))).tolist():
        start, end = moments[index : index + 2]
        if gyro and by_gyro[index]:
            is_told = _gyro_tells(gyro, start, end, blind[index], steps[index], misses[index])
        else:
            is_told = _yaw_tells(moments, counted, index)
        if not is_told:
            why = "the gyro does not settle" if by_gyro[index] else "no gyro tells"
            doubt = f"{why} how far it turned between the samples at {start:.2f} s and {end:.2f} s"
            break
        if is_gap[index] and (end - start > _BRIEF or abs(steps[index]) > math.pi):
            bridged.append(index)
    warnings = []
    if bridged and not doubt:
        index = max(bridged, key=lambda each: spans[each])
        basis = (
            "yaw on either side"
            if not by_gyro[index]
            else "gyro" + " on either side" * bool(blind[index] > _INSTANT)
        )
        warnings.append(
            f"across the gap at {moments[index]:.2f} s the yaw is taken to turn "
            f"{math.degrees(steps[index]):.0f}°, as the {basis} shows"
            + f"; gaps bridged in all: {len(bridged):,}"
            * (len(bridged) > 1)
        )
    # The gyro's own turn within the jitter of a stamp is no jump.
    allowed = np.where(by_gyro, _MISS, _LEAP + np.abs(sensed) * (1 + _INSTANT / spans))
    if (jumps := np.flatnonzero(~is_gap & (misses > np.where(np.isnan(allowed), 2 * _MISS, allowed)))).size:
        index = jumps[0]
        why = "which the gyro does not show" if np.isfinite(sensed[index]) else "taken the shorter way"
        warnings.append(
            f"the yaw jumps by {math.degrees(steps[index]):.0f}° at {moments[index + 1]:.2f} s, {why}; "
            "that counts as turning" + f", and so do {len(jumps) - 1:,} more jumps" * (len(jumps) > 1)
        )
    return Turns(yaw, doubt, warnings)


def _held(time: Array, angle: Array, gyro: Gyro | None) -> Array:
    """Where the angle only repeats its last value while the vehicle turns on, as when a body is hidden."""
    held = np.zeros(len(time), bool)
    starts, ends = stretches(np.diff(angle) == 0).T
    long = (time[ends] - time[starts] > _INSTANT) & (ends + 1 < len(time))
    starts, ends = starts[long], ends[long]
    turned = np.abs(wrapped(angle[ends + 1] - angle[starts]))
    if gyro and len(gyro[0]) > 1:
        sensed = np.interp(time, gyro[0], integral(*gyro))
        # A gyro's bias adds up through a long rest.
        turned = np.fmax(turned, np.abs(sensed[ends] - sensed[starts]) - _BIAS * (time[ends] - time[starts]))
    for start, end in np.column_stack([starts, ends])[turned > _LEAP].tolist():
        held[start + 1 : end + 1] = True
    return held


def _sensed(moments: Array, gyro: Gyro | None) -> tuple[Array, Array]:
    """From each moment to the next: the turn by the gyro, or NaN, and the time in which it too was silent."""
    if gyro is None or len(gyro[0]) < 2:
        return np.full(len(moments) - 1, np.nan), np.diff(moments)
    time, rate = gyro
    steps = np.diff(time)
    silence = np.concatenate([[0.0], np.cumsum(np.where(steps > _INSTANT, steps, 0))])
    turned = np.interp(moments, time, integral(time, rate), left=np.nan, right=np.nan)
    return np.diff(turned), np.diff(np.interp(moments, time, silence))


def _gyro_tells(gyro: Gyro, start: float, end: float, blind: float, step: float, miss: float) -> bool:
    if blind <= _BRIEF:
        return miss < 2 * _MISS
    time, rate = gyro
    first, last = np.searchsorted(time, [start - min(blind, 1), end + min(blind, 1)])
    # At any of the rates nearby, the turn must stay short of the next count that would fit as well.
    is_steady = np.ptp(rate[max(first - 1, 0) : last + 1]) * blind < math.tau - 1.5 * _MISS
    return bool(is_steady and miss < _MISS and blind <= (_BY_SPIN if abs(step) > math.pi else _BY_GYRO))


def _yaw_tells(moments: Array, yaw: Array, index: int) -> bool:
    """Whether the shorter way across a gap is what the motion on both sides leads to."""
    start, end = moments[index : index + 2]
    span, nearby = end - start, np.linspace(0, 0.4, 5)
    first, last = np.searchsorted(moments, [start - 0.4, end + 0.4])
    near = slice(max(first - 1, 0), last + 1)
    sides = [np.interp(times, moments[near], yaw[near]) for times in (start - nearby[::-1], end + nearby)]
    reach = np.diff(sides) / nearby[1] * span  # the turn at each of the rates nearby
    return bool(span <= _BY_YAW and np.abs(reach - (yaw[index + 1] - yaw[index])).max() < 2.5 * _MISS)
