"""Least squares for a model that is linear in all but the motor lag, with errors from a block bootstrap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from flight.analysis.flights import STEP, Flight
from flight.logbook.log import Array

LAGS = np.geomspace(0.02, 0.25, 64)  # s

_BLOCKS = 24
_RESAMPLES = 200
_SETTLING = round(0.2 / STEP)  # samples in which the lag forgets that it began at rest

# From a flight and its lagged motor commands: the regressors, and last what they are to explain.
Model = Callable[[Flight, Array], Sequence[Array]]


@dataclass(frozen=True)
class Fit:
    coefficients: Array
    errors: Array  # standard errors of the coefficients
    lag: float  # s
    lag_error: float
    r_squared: float


def fit(model: Model, flights: Sequence[Flight], lags: Array) -> Fit:
    """The best fit over `lags`, with a constant of its own for each flight.

    Neighbouring residuals are alike, so the usual errors would be far too small. These come from fitting
    again to random draws of whole blocks of time.
    """
    products = np.array([_block_products(model, flights, lag) for lag in lags])
    draws = np.random.default_rng(0).multinomial(_BLOCKS, np.full(_BLOCKS, 1 / _BLOCKS), _RESAMPLES)
    sums = np.einsum("db,lbij->dlij", np.vstack([np.ones(_BLOCKS), draws]), products)
    moments, total = sums[..., :-1, -1], sums[..., -1, -1]
    coefficients = np.einsum("dlij,dlj->dli", np.linalg.pinv(sums[..., :-1, :-1], hermitian=True), moments)
    explained = (coefficients * moments).sum(axis=-1) / np.maximum(total, np.finfo(float).tiny)
    best = explained.argmax(axis=1)
    winners = np.column_stack([coefficients[np.arange(len(best)), best], lags[best]])
    # Half the width of the middle 68 %, as a draw that misses the maneuver gives nonsense.
    errors = np.ptp(np.percentile(winners[1:], [16, 84], axis=0), axis=0) / 2
    return Fit(
        winners[0, :-1], errors[:-1], float(lags[best[0]]), float(errors[-1]), float(explained[0].max())
    )


def _block_products(model: Model, flights: Sequence[Flight], lag: float) -> Array:
    tables = [np.column_stack(model(flight, _lagged(flight.motors, lag)))[_SETTLING:] for flight in flights]
    centred = np.vstack([table - table.mean(axis=0) for table in tables])
    return np.array([block.T @ block for block in np.array_split(centred, _BLOCKS)])


def _lagged(values: Array, lag: float) -> Array:
    """Through 1/(lag·s + 1), by the bilinear transform, which adds no delay of its own."""
    ratio = 2 * lag / STEP
    return signal.lfilter([1, 1], [1 + ratio, 1 - ratio], values - values[0], axis=0) + values[0]
