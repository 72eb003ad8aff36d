"""Least squares on signals in time, with errors that allow for neighbouring residuals being alike."""

from dataclasses import dataclass

import numpy as np

from flight.logbook.log import Array

BLOCKS = 16
OUTLIER = 3.0  # times the median residual: a sample this far off counts half
_REWEIGHTINGS = 4


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    errors: Array  # standard errors
    residuals: Array  # the length of each sample's residual


def regress(regressors: Array, targets: Array) -> Regression:
    """Of vectors: `regressors` is samples × components × unknowns. Outliers are given little weight."""
    weights = np.ones(len(targets))
    for _ in range(_REWEIGHTINGS):
        table = np.concatenate([regressors, targets[..., None]], axis=2) * np.sqrt(weights)[:, None, None]
        solutions = solve(leave_one_out(block_products(table)))
        residuals = np.linalg.norm(targets - regressors @ solutions[0], axis=1)
        weights = 1 / (1 + (residuals / (OUTLIER * np.median(residuals) + np.finfo(float).tiny)) ** 2)
    return Regression(solutions[0], jackknife_error(solutions[1:]), residuals)


def block_products(table: Array) -> Array:
    """XᵀX of each block of time. The first axis of `table` is time, and the last its columns."""
    blocks = (block.reshape(-1, table.shape[-1]) for block in np.array_split(table, BLOCKS))
    return np.array([block.T @ block for block in blocks])


def leave_one_out(products: Array) -> Array:
    """The sum over all blocks, and then the sums without each in turn."""
    total = products.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - products])


def solve(sums: Array) -> Array:
    """The coefficients that explain the last column. Columns are scaled alike first, whatever their units."""
    size = np.sqrt(np.einsum("...ii->...i", sums[..., :-1, :-1]).clip(1e-100))
    normal = sums[..., :-1, :-1] / size[..., None] / size[..., None, :]
    # The ridge lets a column that the data cannot tell apart show as a large error, and not as none.
    ridged = normal + 1e-10 * np.eye(size.shape[-1])
    return np.linalg.solve(ridged, (sums[..., :-1, -1] / size)[..., None])[..., 0] / size


def jackknife_error(without_each: Array) -> Array:
    """From the results without each block. Widened as by Student's t, as the blocks are few."""
    return without_each.std(axis=0) * (BLOCKS - 1) / np.sqrt(BLOCKS - 3)
