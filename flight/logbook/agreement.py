"""Compares a log's attitude with its gyro, which shows whether their units and the clock's are right."""

import math
from dataclasses import replace

import numpy as np

from flight.logbook.columns import SCALES
from flight.logbook.log import Array, Log
from flight.logbook.rotations import heading, steps_about_z, unit_quaternions, wrapped
from flight.logbook.sources import Reading, attitudes_beside, find_readings, in_unit

TOLERANCE = 0.25  # far more than a sensor's error, and far less than lies between any two units
GYRO_BIAS = math.radians(3)  # rad/s at most
GYRO_RANGE = math.radians(2000) * 1.05  # rad/s; its filter overshoots

_WINDOWS = 200
_MIN_WINDOWS = 4
_SLOW_STEP = 0.08  # s
_MIN_TURN, _MIN_RATE = np.radians(5), np.radians(5)  # rad, rad/s: below both it may be drift and bias
_FAR_APART = np.radians(45)
_ANGLES, _RATES = ("yaw", "attitude"), ("yaw_rate", "rate")
_OTHER_UNIT = {"rad": "deg", "deg": "rad", "rad/s": "deg/s", "deg/s": "rad/s"}


def agrees(ratio: float | None) -> bool:
    return ratio is not None and abs(ratio - 1) < TOLERANCE


def turning_pair(readings: list[Reading]) -> tuple[Reading, Reading] | None:
    """The readings that the summary takes its yaw and its yaw rate from, if there are both."""

    def first(part: str, whole: str) -> Reading | None:
        usable = [each for each in readings if each.signal in (part, whole) and np.nansum(abs(each.values))]
        return min(
            usable, key=lambda each: (not each.mapped, (each.signal == part) != each.mapped), default=None
        )

    angle, rate = first(*_ANGLES), first(*_RATES)
    return (angle, rate) if angle and rate else None


@np.errstate(all="ignore")
def _steps(log: Log, angle: Reading, rate: Reading, in_seconds: bool = True) -> tuple[Array, Array, Array]:
    """From each sample of the attitude to the next: its turn about z, the gyro's, and the time.

    All are zero across a gap.
    """
    time, values = _finite(log.streams[angle.stream]["time"], angle.values)
    rate_time, rates = _finite(log.streams[rate.stream]["time"], rate.values[:, -1:])
    if min(len(time), len(rate_time)) <= _MIN_WINDOWS:
        return np.empty(0), np.empty(0), np.empty(0)
    turned = (
        wrapped(np.diff(values[:, 0])) if values.shape[1] == 1 else steps_about_z(unit_quaternions(values))
    )
    sensed, steps = np.diff(np.interp(time, rate_time, integral(rate_time, rates[:, 0]))), np.diff(time)
    sound = (steps < 3.5 * np.median(steps)) & (time[:-1] >= rate_time[0]) & (time[1:] <= rate_time[-1])
    # A slow log may well turn more than half a turn from one sample to the next.
    far, residuals = sound & (np.abs(sensed) > np.pi) & (steps > _SLOW_STEP), wrapped(turned - sensed)
    if in_seconds and far.any() and np.median(np.abs(residuals[far])) < TOLERANCE:
        turned = sensed + residuals
    sound &= np.isfinite(turned)
    return np.where(sound, turned, 0), np.where(sound, sensed, 0), np.where(sound, steps, 0)


@np.errstate(all="ignore")
def turn_ratio(log: Log, angle: Reading, rate: Reading, in_seconds: bool = True) -> float | None:
    """How far the attitude turns for each radian that the gyro adds up to. None unless they keep in step."""
    turned, sensed, steps = _steps(log, angle, rate, in_seconds)
    if not len(steps):
        return None
    # Sums over several samples are robust to jitter, and to an attitude that is seldom updated.
    width = int(np.clip(len(steps) // _WINDOWS, min(5, len(steps) // 10 + 1), 50))
    starts = np.arange(0, len(steps), width)
    turned, sensed = (np.add.reduceat(each, starts) for each in (turned, sensed))
    is_slow = np.nanquantile(abs(rate.values[:, -1]), 0.98) < _MIN_RATE
    if is_slow and np.ptp(np.cumsum(turned)) < _MIN_TURN:
        return None
    moving = np.abs(sensed) > 0.3 * np.quantile(np.abs(sensed), 0.98)
    ratios = turned[moving] / sensed[moving]
    if len(ratios) < _MIN_WINDOWS:
        return None
    ratio = float(np.median(ratios))
    return ratio if np.mean(np.abs(ratios - ratio) < TOLERANCE * abs(ratio)) >= 0.7 else None


def clock_ratio(log: Log) -> float | None:
    """The seconds in one unit of the log's `time`, if its attitude and gyro show it."""
    pair = turning_pair(list(find_readings(log)))
    return turn_ratio(log, *pair, in_seconds=False) if pair else None


def reconcile(log: Log, readings: list[Reading]) -> tuple[list[Reading], list[str], bool]:
    """The readings, corrected where the log itself proves them wrong; the warnings; and whether
    attitude and gyro still disagree. The user's word is never overruled."""
    checked = [_by_its_wraps(log, each) for each in readings]
    alive, unset = _without_unset([reading for reading, _ in checked])
    remarks, disagree = [remark for _, remark in checked if remark] + unset, False
    if pair := turning_pair(alive):
        alive, remarks_on_pair, disagree = _against_the_gyro(log, alive, *pair)
        remarks += remarks_on_pair
        angle = replace((turning_pair(alive) or pair)[0], proven=True)
        # The other rates stand in where that one fails. A yaw rate that is part of a rate is never used.
        for rate in [
            it for it in alive if it.signal == "rate" and it.source.columns != pair[1].source.columns
        ]:
            alive, more, _ = _against_the_gyro(log, alive, angle, rate)
            remarks += more * all(each is not rate for each in alive)
    return alive, remarks, disagree


def _by_its_wraps(log: Log, reading: Reading) -> tuple[Reading, str | None]:
    """An angle that jumps by 2π is in radians, and one that jumps by 360 in degrees, whatever its name."""
    stated = reading.source.unit
    if reading.signal not in _ANGLES or stated not in _OTHER_UNIT or reading.source.order != "zyx":
        return reading, None
    unit, yaw = _OTHER_UNIT[stated], reading.values[:, -1]
    yaw = yaw[np.isfinite(yaw)] * SCALES[unit] / SCALES[stated]
    steps = np.diff(yaw)
    wraps = np.abs(steps) > np.pi
    if not 0 < wraps.sum() < len(steps) / 4 or np.ptp(yaw) > 1.001 * math.tau:
        return reading, None
    # Taken the shorter way, each such jump is a step like the others.
    usual = np.quantile(np.abs(steps[~wraps]), 0.99)
    if np.quantile(np.abs(wrapped(steps[wraps])), 0.75) > min(3 * usual, 1) or np.ptp(yaw) < 0.85 * math.tau:
        return reading, None
    finding = f"{reading} wraps around as an angle in {unit} does"
    if reading.mapped:
        return reading, f"{finding}; is the map's unit wrong?"
    corrected = replace(in_unit(log, reading, unit), proven=True)
    return corrected, f"{finding}; so the {reading.name} is read in {unit}"


def _without_unset(readings: list[Reading]) -> tuple[list[Reading], list[str]]:
    """A variable that is never set is logged as zero, or as no rotation. That shows if another one turns."""
    turning = [each for each in readings if each.signal in (*_ANGLES, *_RATES)]
    unset = [each for each in turning if not np.any(each.values[:, -3:] != 0)]
    unset = [each for each in unset if each.values.shape[1] != 4 or each.values.any()]
    if not unset or not any(map(_turns, turning)):
        return readings, []
    names = set(map(str, unset))
    states = (f"{each} is {'constant' if each.values.any() else 'all zero'}" for each in unset)
    remarks = [f"{state} while the vehicle turns, and is not used" for state in states]
    return [each for each in readings if str(each) not in names], remarks


@np.errstate(all="ignore")
def _turns(reading: Reading) -> bool:
    values = reading.values[np.isfinite(reading.values).all(axis=1)]
    if not len(values):
        return False
    if reading.signal in _RATES:
        return bool(np.quantile(np.abs(values[:, -1]), 0.98) > _MIN_RATE)
    yaw = heading(unit_quaternions(values)) if values.shape[1] == 4 else values[:, -1]
    return bool((np.abs(wrapped(yaw - yaw[0])) > _MIN_TURN).any())


def _against_the_gyro(
    log: Log, readings: list[Reading], angle: Reading, rate: Reading
) -> tuple[list[Reading], list[str], bool]:
    """Degrees and radians are corrected where only one change makes attitude and gyro agree."""
    ratio = turn_ratio(log, angle, rate)
    remarks = _sums_apart(log, angle, rate) if ratio is None else []
    if ratio is None and (beside := next(attitudes_beside(log, rate), None)):
        angle, ratio = beside, turn_ratio(log, beside, rate)
    if ratio is None or agrees(ratio):
        return readings, remarks, False
    fixes = []
    for suspect in (angle, rate):
        if not suspect.proven and (unit := _OTHER_UNIT.get(suspect.source.unit)):
            other = in_unit(log, suspect, unit)
            scaled = ratio * SCALES[suspect.source.unit] / SCALES[unit]
            if agrees(turn_ratio(log, other, rate) if suspect is angle else scaled):
                fixes.append((suspect, other))
    if len(fixes) > 1:
        fixes = [(old, new) for old, new in fixes if old is rate or _within_a_turn(new)]
    finding = f"{angle} turns {ratio:.3g} times as far as {rate} adds up to"
    if len(fixes) == 1 and not fixes[0][0].mapped:
        wrong, right = fixes[0]
        corrected = [right if each is wrong else each for each in readings]
        return corrected, [f"{finding}; so the {wrong.name} is read in {right.source.unit}"], False
    causes = [f"the {old.name} is in {new.source.unit}" for old, new in fixes]
    cause = (
        f"they agree if {' or '.join(causes)}" if causes else "a unit, a sign or the clock's unit is wrong"
    )
    return readings, [f"{finding}: {cause}. Do not trust the figures until a column map settles it"], True


def integral(time: Array, rate: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(time))])


def _sums_apart(log: Log, angle: Reading, rate: Reading) -> list[str]:
    """For two that do not keep in step. Where the attitude stands still or catches up, it is not counted."""
    turned, sensed, steps = _steps(log, angle, rate)
    moves = np.abs(turned) > 1e-12
    moves[1:] &= moves[:-1].copy()
    moves &= np.abs(sensed) < GYRO_RANGE * steps
    turned, sensed = turned[moves], sensed[moves]
    allowed = (
        _FAR_APART + GYRO_BIAS * steps[moves].sum() + TOLERANCE * max(abs(turned.sum()), abs(sensed.sum()))
    )
    if not abs(turned.sum() - sensed.sum()) > allowed:
        return []
    return [
        f"{angle} turns by {np.degrees(turned.sum()):.0f}° while {rate} adds up to "
        f"{np.degrees(sensed.sum()):.0f}°: one of the two is wrong, or they are not of one body"
    ]


def _within_a_turn(angle: Reading) -> bool:
    return bool(np.nanmax(np.abs(angle.values)) <= 2 * np.pi)


def _finite(time: Array, values: Array) -> tuple[Array, Array]:
    """The rows with a value, and with a time later than all before."""
    known = np.isfinite(values).all(axis=1) & (np.diff(np.maximum.accumulate(time), prepend=-np.inf) > 0)
    return time[known], values[known]
