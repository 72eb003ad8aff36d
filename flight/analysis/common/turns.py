"""Counts whole turns. An angle shows them while it is sampled closely; across a gap something else must."""

import math
from dataclasses import dataclass

import numpy as np

from flight.analysis.replay.health import gaps_among, stretches
from flight.logbook.agreement import GYRO_BIAS, TOLERANCE, integral
from flight.logbook.log import Array
from flight.logbook.rotations import wrapped

INSTANT = 0.08  # s in which even the gyro's whole range makes less than half a turn

_BRIEF = 0.25  # s in which no vehicle strays half a turn from its rates before and after
# The longest gaps that are bridged, in s: by the yaw alone, by a gyro, and by a gyro that predicts a spin.
_BY_YAW, _BY_GYRO, _BY_SPIN = 1.0, 2.0, 10.0
_TOLERANCE = math.radians(60)  # by which the yaw may differ from what the gyro predicts
_LEAP = math.radians(10)  # from one sample to the next, which no noise explains
_FEW_JUMPS, _SHARE_OF_JUMPS = 4, 0.05  # beyond both, the angle does not follow one body

Gyro = tuple[Array, Array]  # times, and rates about z in rad/s


@dataclass(frozen=True)
class Turns:
    yaw: Array  # rad, unwrapped
    problem: str | None  # why the whole turns in it cannot be counted
    warnings: list[str]


def sound_gyro(gyro: Gyro, frozen: Array, time: Array, angle: Array) -> Gyro | None:
    """Without the samples that are missing or frozen. One that stands still in a spin as steady is sound."""
    sound = np.isfinite(gyro[1]) & ~frozen
    for start, end in stretches(frozen).tolist():
        within = slice(*np.searchsorted(time, gyro[0][[start, end - 1]]))
        rates = wrapped(np.diff(angle[within])) / np.diff(time[within])
        if len(rates := rates[np.isfinite(rates)]):
            sound[start:end] = abs(np.median(rates) - gyro[1][start]) <= TOLERANCE * abs(gyro[1][start])
    return (gyro[0][sound], gyro[1][sound]) if sound.sum() > 1 else None


def count_turns(time: Array, angle: Array, restarts: Array, gyro: Gyro | None) -> Turns:
    """`angle` has at least one value. It may wrap, or count the turns itself.

    `restarts` flags the samples at which the clock was set back, after an unknown time.
    """
    known = np.isfinite(angle) & ~_held(time, angle, gyro)
    steps = _Steps(time, angle, known, gyro)
    if steps.counts_itself:
        yaw, problem, warnings = angle, None, []
    else:
        # Whole turns are added to the logged angle, so that no rounding builds up.
        counted = np.interp(np.arange(len(time)), np.flatnonzero(known), steps.counted)
        yaw = angle + math.tau * np.round((counted - angle) / math.tau)
        (gap_problem, bridges), (jump_problem, jumps) = steps.across_gaps(), steps.jumps()
        problem, warnings = gap_problem or jump_problem, bridges + jumps + steps.sparseness()
    end_problem, ends = _unseen_ends(time, steps.moments, np.isfinite(angle), gyro)
    restarted = np.diff(np.cumsum(restarts)[known]) > 0
    if (breaks := np.flatnonzero(restarted & (steps.residuals > _LEAP))).size:
        return Turns(yaw, f"the yaw jumps where the clock does, at {steps.moments[breaks[0]]:.2f} s", [])
    return Turns(yaw, problem or end_problem, warnings + ends)


class _Steps:
    """From each `known` sample of an angle to the next."""

    def __init__(self, time: Array, angle: Array, known: Array, gyro: Gyro | None) -> None:
        self.moments, raw = time[known], np.diff(angle[known])
        self._gyro, self._spans, self._turned = gyro, np.diff(self.moments), wrapped(raw)
        self._sensed, self._blind = _sensed(self.moments, gyro)
        self._is_gap = gaps_among(np.diff(time), self._spans) & (self._spans > INSTANT)
        self.counts_itself = np.ptp(angle[known]) > 1.01 * math.tau and np.array_equal(
            raw[~self._is_gap], self._turned[~self._is_gap]
        )
        self._by_gyro = np.isfinite(self._sensed) & (self._spans > INSTANT)
        self._turned[self._by_gyro] = (self._sensed + wrapped(raw - self._sensed))[self._by_gyro]
        self.residuals = np.abs(self._turned - np.nan_to_num(self._sensed))
        self.counted = angle[known][0] + np.concatenate([[0.0], np.cumsum(self._turned)])

    def across_gaps(self) -> tuple[str | None, list[str]]:
        """The first gap whose turns cannot be counted, or else the warning that gaps were bridged."""
        bridged = []
        is_far = self._by_gyro & (np.abs(self._sensed) > math.pi / 2)
        for index in np.flatnonzero(self._is_gap | is_far).tolist():
            (start, end), step = self.moments[index : index + 2], self._turned[index]
            if self._gyro and self._by_gyro[index]:
                is_known = _gyro_bridges(
                    self._gyro, start, end, self._blind[index], step, self.residuals[index]
                )
            else:
                is_known = _yaw_bridges(self.moments, self.counted, index)
            if not is_known:
                why = "the gyro leaves open" if self._by_gyro[index] else "no gyro shows"
                return f"{why} how far it turned between the samples at {start:.2f} s and {end:.2f} s", []
            if self._is_gap[index] and (end - start > _BRIEF or abs(step) > math.pi):
                bridged.append(index)
        if not bridged:
            return None, []
        index = max(bridged, key=lambda each: self._spans[each])
        basis = "gyro" if self._by_gyro[index] else "yaw"
        where = " on either side" * bool(self._blind[index] > INSTANT or not self._by_gyro[index])
        others = f"; gaps bridged in all: {len(bridged):,}" * (len(bridged) > 1)
        return None, [
            f"across the gap at {self.moments[index]:.2f} s the yaw is taken to turn "
            f"{round(math.degrees(self._turned[index]))}°, as the {basis}{where} shows{others}"
        ]

    def jumps(self) -> tuple[str | None, list[str]]:
        """The problem if there are many, and else a warning if there are any."""
        # The gyro's own turn within the jitter of a stamp is no jump.
        jitter = np.abs(self._sensed) * (1 + INSTANT / self._spans)
        allowed = np.nan_to_num(np.where(self._by_gyro, _TOLERANCE, _LEAP + jitter), nan=math.pi / 2)
        jumps = np.flatnonzero(~self._is_gap & (self.residuals > allowed))
        if not len(jumps):
            return None, []
        first = f"by {math.degrees(self._turned[jumps[0]]):.0f}° at {self.moments[jumps[0] + 1]:.2f} s"
        if len(jumps) > max(_FEW_JUMPS, _SHARE_OF_JUMPS * len(self._spans)):
            return f"the yaw jumps in {len(jumps):,} of its {len(self._spans):,} steps, first {first}", []
        why = (
            "which the gyro does not show" if np.isfinite(self._sensed[jumps[0]]) else "taken the shorter way"
        )
        others = f", and so do {len(jumps) - 1:,} more jumps" * (len(jumps) > 1)
        return None, [f"the yaw jumps {first}, {why}; that counts as turning{others}"]

    def sparseness(self) -> list[str]:
        unobserved = ~self._is_gap & ~self._by_gyro & (self._spans > _BRIEF)
        if not (np.abs(self._turned[unobserved]) > _LEAP).any():
            return []
        return [
            f"the yaw is sampled only every {np.median(self._spans[unobserved]):.2f} s, and no gyro shows "
            "the turns in between; each step is taken the shorter way"
        ]


def _held(time: Array, angle: Array, gyro: Gyro | None) -> Array:
    """Where the angle only repeats its last value while the vehicle turns on, as when a body is hidden."""
    held = np.zeros(len(time), bool)
    starts, ends = stretches(np.diff(angle) == 0).T
    long = time[ends] - time[starts] > INSTANT
    starts, ends = starts[long], ends[long]
    leaps = np.abs(wrapped(angle[np.minimum(ends + 1, len(time) - 1)] - angle[starts]))
    turned = np.fmax(leaps, _min_turn(gyro, time[starts], time[ends]))
    for start, end in np.column_stack([starts, ends])[turned > _LEAP].tolist():
        held[start + 1 : end + 1] = True
    return held


def _unseen_ends(
    time: Array, moments: Array, present: Array, gyro: Gyro | None
) -> tuple[str | None, list[str]]:
    """Of the times before the first and after the last of the `moments` at which the yaw is known."""
    starts, ends = np.array([time[0], moments[-1]]), np.array([moments[0], time[-1]])
    turned = _min_turn(gyro, starts, ends)
    if turned.max() > _LEAP:
        span = f"from {starts[turned.argmax()]:.2f} s to {ends[turned.argmax()]:.2f} s"
        return f"the gyro shows a turn {span}, when the yaw is missing or stands still", []
    if present[[0, -1]].all() or (ends - starts).max() <= _BRIEF:
        return None, []
    return None, [f"the net yaw is that from {moments[0]:.2f} s to {moments[-1]:.2f} s, where there is a yaw"]


def _min_turn(gyro: Gyro | None, starts: Array, ends: Array) -> Array:
    """What the gyro adds up to beyond its bias, from each start to its end."""
    if gyro is None:
        return np.zeros(len(starts))
    before, after = np.interp([starts, ends], gyro[0], integral(*gyro))
    return np.abs(after - before) - GYRO_BIAS * (ends - starts)


def _sensed(moments: Array, gyro: Gyro | None) -> tuple[Array, Array]:
    """From each moment to the next: the turn by the gyro, or NaN, and the time in which it too was silent."""
    if gyro is None:
        return np.full(len(moments) - 1, np.nan), np.diff(moments)
    time, rate = gyro
    steps = np.diff(time)
    silence = np.concatenate([[0.0], np.cumsum(np.where(steps > INSTANT, steps, 0))])
    turned = np.interp(moments, time, integral(time, rate), left=np.nan, right=np.nan)
    return np.diff(turned), np.diff(np.interp(moments, time, silence))


def _gyro_bridges(gyro: Gyro, start: float, end: float, blind: float, step: float, residual: float) -> bool:
    if blind <= _BRIEF:
        return residual < 2 * _TOLERANCE
    time, rate = gyro
    first, last = np.searchsorted(time, [start - min(blind, 1), end + min(blind, 1)])
    # At any of the rates nearby, the turn must stay short of the next count that would fit as well.
    is_steady = np.ptp(rate[max(first - 1, 0) : last + 1]) * blind < math.tau - 1.5 * _TOLERANCE
    return bool(
        is_steady and residual < _TOLERANCE and blind <= (_BY_SPIN if abs(step) > math.pi else _BY_GYRO)
    )


def _yaw_bridges(moments: Array, yaw: Array, index: int) -> bool:
    """Whether the shorter way across a gap is what the motion on both sides leads to."""
    start, end = moments[index : index + 2]
    span, nearby = end - start, np.linspace(0, 0.4, 5)
    first, last = np.searchsorted(moments, [start - 0.4, end + 0.4])
    near = slice(max(first - 1, 0), last + 1)
    sides = [np.interp(times, moments[near], yaw[near]) for times in (start - nearby[::-1], end + nearby)]
    reach = np.diff(sides) / nearby[1] * span  # the turn at each of the rates nearby
    return bool(span <= _BY_YAW and np.abs(reach - (yaw[index + 1] - yaw[index])).max() < 2.5 * _TOLERANCE)
