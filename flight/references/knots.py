"""From the rows of a table to the knots that the vehicle can hold.

Between jumps a table means the monotone cubic through its rows. If the vehicle has room, each row becomes a
knot at the nearest step of the controller. Otherwise a spline with fewer knots is fitted to that curve, which
also smooths measured data.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator, make_lsq_spline

from flight.control.names import PERIOD
from flight.control.trajectory import MAX_KNOTS
from flight.references.base import MAX_RATE
from flight.references.timed import MAX_DURATION, MIN_DURATION, Floats, Knot, hermite

Steps = NDArray[Any]

MAX_CHANGE_DEG = 0.5
MAX_YAW_DEG = 100_000  # more than the fastest reference turns in the longest time; float32 holds it to 0.01°
_TOLERANCES_DEG = (MAX_CHANGE_DEG - 0.01, 0.25, 0.1, 0.05, 0.02)  # the first leaves room for rounding
_NOISE_PEAK = 5.0  # standard deviations: a tighter fit would follow the noise, with large accelerations


class RowError(ValueError):
    """What is wrong with a table, and at which of its rows, from 0."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def table_knots(time: Floats, yaw: Floats) -> tuple[Knot, ...]:
    """`time` is in seconds and `yaw` in radians. The reference begins at the first row. Raises RowError."""
    with np.errstate(over="ignore", invalid="ignore"):  # such a table is refused for its length
        time = np.round(time - time[0], 9)  # times that differ only by rounding are the same
        _check_rows(time, yaw)
    stretches = [_Stretch(time[rows], yaw[rows], rows) for rows in _between_jumps(time, yaw)]
    fits = _every_row(stretches) or _fitted(stretches)
    for stretch, fit in zip(stretches, fits, strict=True):
        rates = np.abs(hermite(fit.knots, stretch.steps).rate)
        if rates.max() > MAX_RATE * 1.001:  # a ramp at the limit itself may be flown
            raise _too_fast(stretch.row_at(rates.argmax()), rates.max())
    knots = np.concatenate([fit.knots for fit in fits]).tolist()
    return tuple((round(step), round(angle, 5), round(rate, 3)) for step, angle, rate in knots)


def _check_rows(time: Floats, yaw: Floats) -> None:
    spans, turns = np.diff(time), np.abs(np.diff(yaw))
    if (late := np.flatnonzero(spans < 0)).size:
        raise RowError(late[0] + 1, f"the time goes back by {-spans[late[0]]:g} s; sort the rows by time")
    if time[-1] > MAX_DURATION + PERIOD / 4:
        raise RowError(
            int(np.argmax(time > MAX_DURATION)),
            f"the table lasts {time[-1]:g} s, and the limit is {MAX_DURATION:g} s; is time_s in seconds?",
        )
    if time[-1] < MIN_DURATION - PERIOD / 4:
        raise RowError(
            len(time) - 1, f"the table lasts {time[-1]:g} s, and the minimum is {MIN_DURATION:g} s"
        )
    if (far := np.flatnonzero(np.abs(yaw) > math.radians(MAX_YAW_DEG))).size:
        raise RowError(far[0], f"the yaw is beyond the limit of ±{MAX_YAW_DEG:,}°")
    # The allowance is for noise between rows that are close in time, which the fit removes.
    steep = (spans > 0) & (turns > MAX_RATE * spans + 2 * math.radians(MAX_CHANGE_DEG))
    if (fast := np.flatnonzero(steep)).size:
        raise _too_fast(fast[0] + 1, turns[fast[0]] / spans[fast[0]], wraps=turns[fast[0]] > 1.5 * math.pi)


def _too_fast(row: int, rate: float, wraps: bool = False) -> RowError:
    cure = "unwrap yaw_deg, so that 179 is followed by 181 and not by -179" if wraps else "turn more slowly"
    return RowError(
        row,
        f"the table needs a yaw rate of {rate:.1f} rad/s here, and the limit is {MAX_RATE:g} rad/s; {cure}, "
        "or make a jump by giving two rows the same time",
    )


def _between_jumps(time: Floats, yaw: Floats) -> list[Steps]:
    """The rows of each stretch. A row that repeats the one before it is left out."""
    rows = np.flatnonzero(np.concatenate([[True], (np.diff(time) != 0) | (np.diff(yaw) != 0)]))
    stretches = np.split(rows, np.flatnonzero(np.diff(time[rows]) == 0) + 1)
    if len(stretches[0]) == 1:  # the table begins with a jump
        del stretches[0]
    if len(stretches) > MAX_KNOTS // 2:
        raise RowError(
            stretches[MAX_KNOTS // 2][0],
            f"the table has more than the limit of {MAX_KNOTS // 2 - 1} jumps; two rows with the same time "
            "make a jump, so time_s may need more decimals",
        )
    for each in stretches:
        if round(time[each[0]] / PERIOD) == round(time[each[-1]] / PERIOD):
            after = "the end of the table" if each is stretches[-1] else "the next jump"
            raise RowError(
                each[-1],
                f"the yaw of this row is never flown, as {after} follows within {PERIOD * 1000:g} ms; "
                "two rows with the same time make a jump, and a later row must follow them",
            )
    return stretches


@dataclass(frozen=True)
class _Fit:
    knots: Floats  # rows of `Knot`
    errors: Floats  # rad, at the `steps` of its stretch


class _Stretch:
    """The curve from one jump to the next. Both are moved to the nearest step of the controller."""

    def __init__(self, time: Floats, yaw: Floats, rows: Steps) -> None:
        self._rows, self._row_steps, self._curve = rows, time / PERIOD, PchipInterpolator(time, yaw)
        self.nearest = np.unique(np.rint(self._row_steps))
        first, last = self.nearest[[0, -1]]
        # Thirds of a step are enough to determine a cubic between any two knots.
        grid = np.linspace(first, last, 3 * round(last - first) + 1)
        self.steps = np.union1d(grid, self._row_steps.clip(first, last))
        self._yaw = self._curve(self._inside(self.steps))
        self.noise = _noise(time, yaw)

    def __len__(self) -> int:
        return len(self._rows)

    def row_at(self, index: Any) -> int:
        return int(self._rows[np.abs(self._row_steps - self.steps[index]).argmin()])

    def through_rows(self) -> _Fit:
        time = self._inside(self.nearest)
        return self._compared(self.nearest, self._curve(time), self._curve(time, 1))

    def fit(self, at: Steps) -> _Fit:
        """The least-squares spline with knots `at` these steps."""
        spline = make_lsq_spline(self.steps, self._yaw, np.pad(at, 3, mode="edge"), method="norm-eq")
        return self._compared(at, spline(at), spline(at, 1) / PERIOD)

    def refined(self, fit: _Fit, tolerance: float, max_knots: int) -> _Fit:
        """Halves every interval whose error is beyond `tolerance`, until none is or there are too many."""
        while len(at := fit.knots[:, 0]) <= max_knots:
            ends = np.searchsorted(at, self.steps[fit.errors > tolerance]).clip(1)
            finer = np.union1d(at, (at[ends - 1] + at[ends]) // 2)
            if len(finer) == len(at):
                break
            fit = self.fit(finer)
        return fit

    def _inside(self, steps: Floats) -> Floats:
        """Seconds. Dense rows are not extrapolated, as their last cubic may be far shorter than a step."""
        before, after = np.diff(self._row_steps)[[0, -1]] / 10
        return steps.clip(self._row_steps[0] - before, self._row_steps[-1] + after) * PERIOD

    def _compared(self, at: Steps, yaw: Floats, rate: Floats) -> _Fit:
        knots = np.column_stack([at, yaw, rate])
        return _Fit(knots, np.abs(hermite(knots, self.steps).yaw - self._yaw))


def _noise(time: Floats, yaw: Floats) -> float:
    """The standard deviation of the rows about a smooth curve, from their fourth divided differences."""
    if len(time) < 20:
        return 0.0
    times, yaws = (np.lib.stride_tricks.sliding_window_view(each, 5) for each in (time, yaw))
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(5)).prod(axis=2)
    scatter = (weights * yaws).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return float(np.median(np.abs(scatter)) / 0.6745)  # the median of |x| for a normal distribution


def _every_row(stretches: list[_Stretch]) -> list[_Fit] | None:
    if sum(map(len, stretches)) > MAX_KNOTS or any(len(each.nearest) < len(each) for each in stretches):
        return None
    fits = [each.through_rows() for each in stretches]
    return fits if _worst(fits) <= _TOLERANCES_DEG[0] else None


def _fitted(stretches: list[_Stretch]) -> list[_Fit]:
    """As close as the knots and the noise allow."""
    coarsest = [each.fit(each.nearest[[0, -1]]) for each in stretches]
    fits = _refined(stretches, coarsest, math.radians(_TOLERANCES_DEG[0]), 2 * MAX_KNOTS)
    if _count(fits) > MAX_KNOTS:  # halving makes up to twice the knots that are needed
        share = (MAX_KNOTS - 2 * len(fits)) / (_count(fits) - 2 * len(fits))
        fits = [each.fit(_thinned(fit.knots[:, 0], share)) for each, fit in zip(stretches, fits, strict=True)]
    if _worst(fits) > _TOLERANCES_DEG[0]:
        stretch, fit = max(zip(stretches, fits, strict=True), key=lambda each: each[1].errors.max())
        raise RowError(
            stretch.row_at(fit.errors.argmax()),
            f"reducing the table to the {MAX_KNOTS:,} knots that the vehicle holds would change it by "
            f"{_worst(fits):.2f}° here, and the limit is {MAX_CHANGE_DEG:g}°; smooth it, or split it in two",
        )
    noise = _NOISE_PEAK * max(each.noise for each in stretches)
    for tolerance in _TOLERANCES_DEG[1:]:
        finer = _refined(stretches, fits, max(math.radians(tolerance), noise), MAX_KNOTS)
        if _count(finer) > MAX_KNOTS or _worst(finer) > _TOLERANCES_DEG[0]:
            break
        fits = finer
    return fits


def _refined(stretches: list[_Stretch], fits: list[_Fit], tolerance: float, max_knots: int) -> list[_Fit]:
    return [each.refined(fit, tolerance, max_knots) for each, fit in zip(stretches, fits, strict=True)]


def _thinned(at: Steps, share: float) -> Steps:
    """So large a share of the inner knots, dense where they were dense."""
    places = np.linspace(0, len(at) - 1, int(share * (len(at) - 2)) + 2)
    return np.unique(np.rint(np.interp(places, np.arange(len(at)), at)))


def _count(fits: list[_Fit]) -> int:
    return sum(len(fit.knots) for fit in fits)


def _worst(fits: list[_Fit]) -> float:
    """In degrees."""
    return math.degrees(max(fit.errors.max() for fit in fits))
