"""Holds a log's attitude against its gyro, which shows whether their units and the clock's are right."""

import numpy as np

from flight.logbook.log import Array, Log
from flight.logbook.rotations import steps_about_z, unit_quaternions, wrapped
from flight.logbook.sources import Reading, find_readings, read_source

TOLERANCE = 0.25  # far more than a sensor's error, and far less than lies between any two units

_WINDOWS = 200
_FEWEST_WINDOWS = 4
_SLOW_STEP = 0.08  # s
_LEAST_TURN, _LEAST_RATE = np.radians(5), np.radians(5)  # rad, rad/s: below both it may be drift and bias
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

    angle, rate = first("yaw", "attitude"), first("yaw_rate", "rate")
    return (angle, rate) if angle and rate else None


@np.errstate(all="ignore")
def turn_ratio(log: Log, angle: Reading, rate: Reading, in_seconds: bool = True) -> float | None:
    """How far the attitude turns for each radian that the gyro adds up to. None unless they keep in step."""
    time, values = _finite(log.streams[angle.stream]["time"], angle.values)
    rate_time, rates = _finite(log.streams[rate.stream]["time"], rate.values[:, -1:])
    if min(len(time), len(rate_time)) <= _FEWEST_WINDOWS:
        return None
    turned = (
        wrapped(np.diff(values[:, 0])) if values.shape[1] == 1 else steps_about_z(unit_quaternions(values))
    )
    sensed, steps = np.diff(np.interp(time, rate_time, integral(rate_time, rates[:, 0]))), np.diff(time)
    sound = (steps < 3.5 * np.median(steps)) & (time[:-1] >= rate_time[0]) & (time[1:] <= rate_time[-1])
    # A slow log may well turn more than half a turn from one sample to the next.
    far, missed = sound & (np.abs(sensed) > np.pi) & (steps > _SLOW_STEP), wrapped(turned - sensed)
    if in_seconds and far.any() and np.median(np.abs(missed[far])) < TOLERANCE:
        turned = sensed + missed
    # Sums over several samples are proof against jitter, and against an attitude that is renewed seldom.
    width = int(np.clip(len(steps) // _WINDOWS, min(5, len(steps) // 10 + 1), 50))
    starts = np.arange(0, len(steps), width)
    turned, sensed = (np.add.reduceat(np.where(sound, each, 0), starts) for each in (turned, sensed))
    if np.ptp(np.cumsum(turned)) < _LEAST_TURN and np.quantile(np.abs(rates), 0.98) < _LEAST_RATE:
        return None
    moving = np.abs(sensed) > 0.3 * np.quantile(np.abs(sensed), 0.98)
    ratios = turned[moving] / sensed[moving]
    if len(ratios) < _FEWEST_WINDOWS:
        return None
    ratio = float(np.median(ratios))
    return ratio if np.mean(np.abs(ratios - ratio) < TOLERANCE * abs(ratio)) >= 0.7 else None


def clock_ratio(log: Log) -> float | None:
    """The seconds in one unit of the log's `time`, if its attitude and gyro tell."""
    pair = turning_pair(list(find_readings(log)))
    return turn_ratio(log, *pair, in_seconds=False) if pair else None


def reconcile(log: Log, readings: list[Reading]) -> tuple[list[Reading], list[str], bool]:
    """The readings, with degrees and radians put right where only one change makes attitude and gyro agree;
    what there is to tell; and whether the two are still at odds. The user's word is never overruled."""
    pair = turning_pair(readings)
    ratio = turn_ratio(log, *pair) if pair else None
    if pair is None or ratio is None or agrees(ratio):
        return readings, [], False
    angle, rate = pair
    cures = []
    for suspect in pair:
        if unit := _OTHER_UNIT.get(suspect.source.unit):
            other = read_source(log, suspect, suspect.source.model_copy(update={"unit": unit}))
            if agrees(turn_ratio(log, other, rate) if suspect is angle else turn_ratio(log, angle, other)):
                cures.append((suspect, other))
    if len(cures) > 1:
        cures = [(old, new) for old, new in cures if old is rate or _within_a_turn(new)]
    finding = f"{angle} turns {ratio:.3g} times as far as {rate} adds up to"
    if len(cures) == 1 and not cures[0][0].mapped:
        wrong, right = cures[0]
        mended = [right if each is wrong else each for each in readings]
        return mended, [f"{finding}; so the {wrong.name} is read in {right.source.unit}"], False
    causes = [f"the {old.name} is in {new.source.unit}" for old, new in cures]
    cause = (
        f"they agree if {' or '.join(causes)}" if causes else "a unit, a sign or the clock's unit is wrong"
    )
    return readings, [f"{finding}: {cause}. Do not trust the figures until a column map settles it"], True


def integral(time: Array, rate: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(time))])


def _within_a_turn(angle: Reading) -> bool:
    return bool(np.nanmax(np.abs(angle.values)) <= 2 * np.pi)


def _finite(time: Array, values: Array) -> tuple[Array, Array]:
    """The rows with a value, and with a time later than all before."""
    known = np.isfinite(values).all(axis=1) & (np.diff(np.maximum.accumulate(time), prepend=-np.inf) > 0)
    return time[known], values[known]
