"""How much one controller saves over another, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

CONFIDENCE = 0.95

Costs = Sequence[float]


@dataclass(frozen=True)
class Saving:
    """Shares of the benchmark's cost. There is no interval unless every group has two runs."""

    value: float
    low: float | None = None
    high: float | None = None


def mean_saving(pairs: Sequence[tuple[Costs, Costs]]) -> Saving:
    """1 − mean(costs) / mean(benchmark's costs), averaged over pairs of (costs, benchmark's costs).

    The interval is Welch's, on the logarithm of the mean ratio, so it never passes 100 %.
    """
    ratios = np.array([np.mean(costs) / np.mean(benchmark) for costs, benchmark in pairs])
    ratio = float(ratios.mean())
    groups = [costs for pair in pairs for costs in pair]
    sizes = np.array([len(costs) for costs in groups])
    if sizes.min() < 2:
        return Saving(1 - ratio)
    spreads = np.array([np.std(costs, ddof=1) / np.mean(costs) for costs in groups])
    variances = (np.repeat(ratios / ratios.sum(), 2) * spreads) ** 2 / sizes
    if not variances.any():
        return Saving(1 - ratio, 1 - ratio, 1 - ratio)
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    factor = math.exp(_student(freedom) * math.sqrt(variances.sum()))
    return Saving(1 - ratio, 1 - ratio * factor, 1 - ratio / factor)


def mean_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The mean, and the ends of Student's interval for it. With one value, all three are that value."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2:
        return mean, mean, mean
    half = _student(count - 1) * float(np.std(values, ddof=1)) / math.sqrt(count)
    return mean, mean - half, mean + half


def _student(freedom: float) -> float:
    from scipy.special import stdtrit  # here, as the results of a single run should not wait for it

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
