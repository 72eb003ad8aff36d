"""Judging selectors over a sweep: against the benchmark, and against the better σ in hindsight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.control.layout import Rows
from flight.control.names import Selector
from flight.controllers.catalogue import Controller
from flight.logbook.log import Array

REFERENCES = (Selector.BENCHMARK, Selector.HOLD_PLUS, Selector.HOLD_MINUS)
# Tolerances, as ratios of Γ_exp. For scale: repeats of the paper's pairs scatter by 1 to 8 % (simulated).
NEAR_HINDSIGHT, NEAR_BENCHMARK = 1.10, 1.05


@dataclass(frozen=True)
class Judgement:
    """One selector's flights. Every array is by pair and repeat; an aborted flight costs infinity."""

    selector: Controller
    cost: Array
    benchmark: Array
    hindsight: Array
    round_is_better: Array  # hindsight chose σ = −1
    turns: Array  # whole turns in the direction of the spin; NaN if aborted
    settling: Array
    tilt: Array
    delta: float
    delivered: Array  # Γ_delivered; NaN if aborted
    benchmark_delivered: Array

    @property
    def near_hindsight(self) -> Array:
        return np.isfinite(self.cost) & (self.cost <= NEAR_HINDSIGHT * self.hindsight + self.delta)

    @property
    def worse_than_benchmark(self) -> Array:
        return self.cost > NEAR_BENCHMARK * self.benchmark + self.delta

    @property
    def added_turn(self) -> Array:
        """Both directions end at 0 or 1 turns. Any other count is a turn that nobody asked for."""
        return (self.turns < 0) | (self.turns > 1)

    def summary(self) -> dict[str, Any]:
        settled = self.settling[np.isfinite(self.settling)]
        finished = np.isfinite(self.cost) & np.isfinite(self.hindsight)
        best = self.hindsight[finished].sum()
        both = np.isfinite(self.delivered + self.benchmark_delivered)
        delivered, benchmark = self.delivered[both].sum(), self.benchmark_delivered[both].sum()
        return {
            "controller": self.selector.label,
            "flights": self.cost.size,
            "near_hindsight": int(self.near_hindsight.sum()),
            "worse_than_benchmark": int(self.worse_than_benchmark.sum()),
            "added_turn": int(self.added_turn.sum()),
            "unsettled": self.cost.size - settled.size,
            "cost_over_hindsight": self.cost[finished].sum() / best if best else None,
            "delivered_over_benchmark": delivered / benchmark if benchmark else None,
            "median_settling_s": np.median(settled) if settled.size else None,
            "longest_settling_s": settled.max() if settled.size else None,
            "max_tilt_deg": self.tilt.max(),
        }


def judge(scores: Rows, selectors: Sequence[Controller], omega0: Array, delta: float) -> list[Judgement]:
    """`scores` are by pair, repeat and selector, and must include the REFERENCES. `omega0` is by pair."""
    by_selector = {selector: scores[..., index] for index, selector in enumerate(selectors)}
    costs = {key: np.where(rows["completed"], rows["gamma_exp"], np.inf) for key, rows in by_selector.items()}
    benchmark, plus, minus = (costs[reference] for reference in REFERENCES)
    return [
        Judgement(
            selector,
            costs[selector],
            benchmark,
            np.minimum(plus, minus),
            minus < plus,
            np.rint(rows["net_yaw_deg"] / 360) * np.sign(omega0)[:, None],
            rows["settling_s"],
            rows["max_tilt_deg"],
            delta,
            rows["gamma_delivered"],
            by_selector[Selector.BENCHMARK]["gamma_delivered"],
        )
        for selector, rows in by_selector.items()
    ]
