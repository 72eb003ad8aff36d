"""Least squares for equations that are linear in all but the motor lag, which they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from flight.analysis.fitting.regression import block_products, jackknife_error, leave_one_out, solve
from flight.control.names import PERIOD
from flight.logbook.log import Array

LAGS = np.geomspace(0.02, 0.25, 15)  # s: those at which the rotors are simulated
_FINE = np.linspace(np.log(LAGS[0]), np.log(LAGS[-1]), 2000)

Band = tuple[float, float]  # Hz; from 0, only the mean is taken out

_SETTLING = round(0.3 / PERIOD)  # steps in which the rotors forget how they were assumed to begin
_ENDING = round(0.1 / PERIOD)  # steps that the filter distorts
_THINNING = 5


def products_in(band: Band, tables: Sequence[Sequence[Array]]) -> Array:
    """Of one equation's columns, flight by flight. Filtered forwards and backwards, which delays nothing."""
    # The usual odd padding would turn the noise of an end sample into a step.
    padding = {"padtype": "even", "padlen": _SETTLING * 3}
    filtered = [signal.sosfiltfilt(_filter(band), np.array(columns), **padding).T for columns in tables]
    kept = [table[_SETTLING:-_ENDING:_THINNING] for table in filtered]
    return block_products(np.vstack([table - table.mean(axis=0) for table in kept])) / sum(map(len, kept))


@cache
def _filter(band: Band) -> Array:
    low, high = band
    return signal.butter(2, band if low else high, "bandpass" if low else "low", fs=1 / PERIOD, output="sos")


class LagFit:
    """One equation. Every array begins with the result from all the data, followed by the jackknife's."""

    def __init__(self, products: Sequence[Array], instruments: int = 0) -> None:
        """`products` are those for each of LAGS. The first columns may be instruments.

        The controller answers every gust, so its commands and the misfit go together, which misleads plain
        least squares. Instruments are signals that no gust can change: only what follows them is fitted.
        """
        whole = np.array([leave_one_out(each) for each in products])
        sums = followed = whole[..., instruments:, instruments:]
        if instruments:
            across = whole[..., :instruments, instruments:]
            followed = across.swapaxes(-1, -2) @ np.linalg.solve(
                whole[..., :instruments, :instruments], across
            )
        coefficients = solve(followed)
        self.spread = float(np.sqrt(followed[0, 0, -1, -1]))  # of what is explained
        self._coefficients = CubicSpline(np.log(LAGS), coefficients)
        self._r_squared = CubicSpline(np.log(LAGS), _explained(sums, coefficients)[:, 0])
        self.lags = np.exp(
            _FINE[CubicSpline(np.log(LAGS), _explained(followed, coefficients))(_FINE).argmax(0)]
        )

    def r_squared(self, lag: float) -> float:
        return min(float(self._r_squared(np.log(lag))), 1.0)

    def coefficients(self, lags: Array) -> Array:
        return np.array([self._coefficients(np.log(lag))[index] for index, lag in enumerate(lags)])


def _explained(sums: Array, coefficients: Array) -> Array:
    misfit = np.concatenate([coefficients, -np.ones_like(coefficients[..., :1])], axis=-1)
    return 1 - np.einsum("...i,...ij,...j", misfit, sums, misfit) / sums[..., -1, -1].clip(1e-100)


@dataclass(frozen=True)
class Lag:
    values: Array  # s: from all the data, and then the jackknife's
    disagreement: float  # s: between the equations, beyond their noise

    @property
    def error(self) -> float:
        return float(np.hypot(jackknife_error(self.values[1:]), self.disagreement))


def shared_lag(fits: Sequence[LagFit]) -> Lag:
    """The weighted mean of the equations' lags, with random effects after DerSimonian and Laird."""
    lags = np.log([fit.lags for fit in fits])
    variances = jackknife_error(lags[:, 1:].T) ** 2 + (_FINE[1] - _FINE[0]) ** 2
    weights, between = 1 / variances, 0.0
    if len(fits) > 1:
        scatter = weights @ (lags[:, 0] - np.average(lags[:, 0], weights=weights)) ** 2
        between = max(scatter - (len(fits) - 1), 0) / (weights.sum() - weights @ weights / weights.sum())
    weights = 1 / (variances + between)
    values = np.exp(np.average(lags, axis=0, weights=weights))
    return Lag(values, float(values[0] * np.sqrt(between * (weights @ weights)) / weights.sum()))
