"""Pools the runs of each case, controller and variant, and compares them with the benchmark's."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from flight.analysis.common.runs import Case, Named, Run
from flight.analysis.common.statistics import Costs, Saving, mean_saving
from flight.analysis.common.variants import Values, grouped, series_name, value_order
from flight.controllers.catalogue import BUILT_IN


@dataclass(frozen=True)
class Group:
    """The runs of one case, controller and variant. Its figures are over the runs that count."""

    case: Case
    controller: str
    series: str  # the controller with its variant
    runs: list[Run]
    benchmark: "Group | None" = None  # what its savings are against; None for the benchmark itself

    @property
    def variant(self) -> Values:
        return self.runs[0].variant

    @cached_property
    def costs(self) -> list[float]:
        return self.each("gamma_exp")

    @property
    def mean(self) -> float | None:
        return self.mean_of("gamma_exp")

    @property
    def deviation(self) -> float | None:
        """The sample standard deviation of Γ_exp."""
        return float(np.std(self.costs, ddof=1)) if len(self.costs) > 1 else None

    @cached_property
    def saving(self) -> Saving | None:
        return saving_of([self], "gamma_exp")

    @cached_property
    def delivered_saving(self) -> Saving | None:
        return saving_of([self], "gamma_delivered")

    @property
    def turns(self) -> list[int]:
        """The whole turns that its runs made, each number once."""
        return sorted({round(yaw / 360) for yaw in self.each("net_yaw_deg")})

    @property
    def differs(self) -> bool | None:
        """Whether some run ended at another number of turns than some run of the benchmark."""
        other = self.benchmark.turns if self.benchmark else []
        return len({*self.turns, *other}) > 1 if self.turns and other else None

    @property
    def always_better(self) -> bool | None:
        """Whether its worst run cost less than the benchmark's best."""
        return max(self.costs) < min(self.benchmark.costs) if self.benchmark and self.saving else None

    def each(self, metric: str) -> list[Any]:
        """A metric of the runs that count. Empty unless all have it, as a mean of some would mislead."""
        values = [getattr(run, metric) for run in self.runs if run.counts]
        return [] if None in values else values

    def mean_of(self, metric: str) -> float | None:
        return fmean(values) if (values := self.each(metric)) else None


def group_runs(runs: Iterable[Run]) -> list[Group]:
    """Pairs in order of ψ0 and ω0, then the other references as first flown, and in each the benchmark first.

    The runs must be comparable.
    """
    members = grouped(runs, lambda run: (run.case, run.controller, run.series))
    groups = [Group(*key, own) for key, own in members.items()]
    cases = list(dict.fromkeys(group.case for group in groups))
    cases.sort(key=lambda case: (math.inf,) if isinstance(case, Named) else (abs(case[1]), *case))
    places = {case: place for place, case in enumerate(cases)}
    groups.sort(key=lambda group: (places[group.case], series_order(group)))
    benchmarks = {(group.case, group.series): group for group in groups if group.controller == "benchmark"}
    # A controller is compared with the benchmark that has its values of the keys that affect both.
    shared = next((list(group.variant) for group in benchmarks.values()), [])

    def compared(group: Group) -> Group:
        variant = {key: group.variant[key] for key in shared if key in group.variant}
        benchmark = benchmarks.get((group.case, series_name("benchmark", variant)))
        return group if benchmark is group else replace(group, benchmark=benchmark)

    return [compared(group) for group in groups]


def beside_benchmark(groups: Sequence[Group], metric: str) -> list[tuple[Costs, Costs]]:
    """A metric of each group's runs and of its benchmark's. Empty if any run lacks it."""
    pairs = [(group.each(metric), group.benchmark.each(metric)) for group in groups if group.benchmark]
    return [*pairs] if all(own and benchmark for own, benchmark in pairs) else []


def saving_of(groups: Sequence[Group], cost: str) -> Saving | None:
    """The mean over the groups. A cost of zero, which only a damaged log has, gives none."""
    pairs = beside_benchmark(groups, cost)
    return mean_saving(pairs) if pairs and all(any(costs) for pair in pairs for costs in pair) else None


def series_order(group: Group) -> tuple[Any, ...]:
    return controller_order(group.controller), [value_order(value) for value in group.variant.values()]


def controller_order(controller: str) -> tuple[int, str]:
    """A sort key: the paper's two first."""
    labels = ["benchmark", "mps", *BUILT_IN, controller]
    return labels.index(controller), controller
