"""Pools the runs of each case, controller and variant, and compares them with the benchmark's."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from flight.analysis.common.runs import Case, Named, Run
from flight.analysis.common.variants import Values, series_name, value_order
from flight.controllers.catalogue import BUILT_IN


@dataclass(frozen=True)
class Group:
    """The runs of one case, controller and variant. The figures are of Γ_exp, over the runs that count."""

    case: Case
    controller: str
    runs: list[Run]
    costs: list[float]
    mean: float | None
    deviation: float | None  # the empirical standard deviation; None below two runs
    saving: float | None  # 1 − mean / the benchmark's mean for the case; None for the benchmark
    delivered_saving: float | None = None  # the same of Γ_delivered
    benchmark: "Group | None" = None  # what the savings are against

    @property
    def variant(self) -> Values:
        return self.runs[0].variant

    @property
    def series(self) -> str:
        return self.runs[0].series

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
    members: dict[tuple[Case, str, str], list[Run]] = defaultdict(list)
    for run in runs:
        members[run.case, run.controller, run.series].append(run)
    groups = [_group(case, controller, own) for (case, controller, _), own in members.items()]
    cases = list(dict.fromkeys(group.case for group in groups))
    cases.sort(key=lambda case: (math.inf,) if isinstance(case, Named) else (abs(case[1]), *case))
    places = {case: place for place, case in enumerate(cases)}
    groups.sort(key=lambda group: (places[group.case], series_order(group)))
    benchmarks = {(group.case, group.series): group for group in groups if group.controller == "benchmark"}
    # A controller is compared with the benchmark that has its values of the keys that affect both.
    shared = next((list(group.variant) for group in benchmarks.values()), [])

    def benchmark_of(group: Group) -> Group | None:
        variant = {key: group.variant[key] for key in shared if key in group.variant}
        return benchmarks.get((group.case, series_name("benchmark", variant)))

    return [_against(group, benchmark_of(group)) for group in groups]


def _group(case: Case, controller: str, runs: list[Run]) -> Group:
    costs = [run.gamma_exp or 0.0 for run in runs if run.counts]
    deviation = float(np.std(costs, ddof=1)) if len(costs) > 1 else None
    return Group(case, controller, runs, costs, fmean(costs) if costs else None, deviation, None)


def _against(group: Group, benchmark: Group | None) -> Group:
    if benchmark is None or benchmark is group:
        return group

    def saving(metric: str) -> float | None:
        own, other = group.mean_of(metric), benchmark.mean_of(metric)
        return 1 - own / other if own is not None and other else None

    savings = saving("gamma_exp"), saving("gamma_delivered")
    return replace(group, saving=savings[0], delivered_saving=savings[1], benchmark=benchmark)


def series_order(group: Group) -> tuple[Any, ...]:
    return controller_order(group.controller), [value_order(value) for value in group.variant.values()]


def controller_order(controller: str) -> tuple[int, str]:
    """A sort key: the paper's two first."""
    labels = ["benchmark", "mps", *BUILT_IN, controller]
    return labels.index(controller), controller
