"""Sorts our logs into sets of comparable runs, and compares the controllers within each."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flight.analysis.common.groups import Group, group_runs, series_order
from flight.analysis.common.runs import Case, Named, Pair
from flight.analysis.common.statistics import Costs, Saving, mean_saving
from flight.analysis.common.variants import Conditions, Values, differing_keys, place, varied_keys
from flight.analysis.fitting.in_flight import MAX_LOGS, SeenInFlight, seen_in_flight
from flight.analysis.report import paper
from flight.analysis.report.flown import Flown


@dataclass(frozen=True)
class Comparison:
    """One controller at one pair, against the benchmark there."""

    pair: Pair
    group: Group
    saving: Saving | None
    turns: list[int]  # the whole turns that its runs made, each once
    differs: bool | None  # some run came home another way than some run of the benchmark
    always_better: bool | None  # its worst run cost less than the benchmark's best
    published: float | None  # the paper's Γ_exp
    delivered_saving: Saving | None = None


@dataclass(frozen=True)
class Finding:
    """One controller against the benchmark, over all pairs that both flew."""

    controller: str
    variant: Values
    series: str  # the two together
    pairs: int
    saving: Saving
    differing: int  # pairs at which the two chose differently ...
    always_better: int  # ... and at how many of those its worst run beat the benchmark's best
    delivered_saving: Saving | None  # these two only if every run of those pairs has the figure
    settling_s: tuple[float, float] | None  # its own and the benchmark's, as means of the pairs' means


class RunSet:
    """Runs from one backend that may be compared. A series is one variant of one controller."""

    def __init__(self, number: int, flown: list[Flown]) -> None:
        self.number, self.flown = number, flown
        self.simulated = flown[0].run.simulated
        self.like_paper = all(map(paper.same_weights, {one.params.mps: one.params for one in flown}.values()))
        self.groups = groups = group_runs(one.run for one in flown)
        self.comparisons = [self._compare(one.case, one) for one in groups if not isinstance(one.case, Named)]
        self._benchmarks = [one.group for one in self.comparisons if one.group.controller == "benchmark"]
        self.references = list(dict.fromkeys(one.case for one in groups if isinstance(one.case, Named)))
        self.pairs = list(dict.fromkeys(comparison.pair for comparison in self.comparisons))
        self.series = list(dict.fromkeys(group.series for group in sorted(groups, key=series_order)))
        self.varied = varied_keys(group.variant for group in groups)

    @cached_property
    def findings(self) -> list[Finding]:
        compared = defaultdict(list)
        for one in self.comparisons:
            if one.saving:
                compared[one.group.series].append(one)
        return [self._finding(compared[series]) for series in self.series if series in compared]

    def _finding(self, own: list[Comparison]) -> Finding:
        groups, better = [one.group for one in own], [one.always_better for one in own if one.differs]
        delivered, times = (self._beside(groups, key) for key in ("gamma_delivered", "settling_s"))
        return Finding(
            controller=groups[0].controller,
            variant=groups[0].variant,
            series=groups[0].series,
            pairs=len(own),
            saving=mean_saving(self._beside(groups, "gamma_exp")),
            differing=len(better),
            always_better=better.count(True),
            delivered_saving=mean_saving(delivered) if delivered else None,
            settling_s=_means(times) if times else None,
        )

    @cached_property
    def in_flight(self) -> SeenInFlight:
        """Of the newest calibration, if the set has several."""
        mocap = max(reversed(self.flown), key=lambda one: str(one.info.get("started", ""))).params.mocap
        own = (one for one in self.flown if one.params.mocap == mocap)
        take_offs_first = sorted(own, key=lambda one: one.info.get("maneuver") != 1)
        return seen_in_flight([one.load() for one in take_offs_first[:MAX_LOGS]], mocap)

    @property
    def undelivered(self) -> float | None:
        """The share of the benchmark's Γ_exp that is not in its Γ_delivered."""
        groups = [group for group in self._benchmarks if group.mean]
        delivered = [group.mean_of("gamma_delivered") or 0.0 for group in groups]
        return (
            1 - sum(delivered) / sum(group.mean or 0.0 for group in groups)
            if groups and all(delivered)
            else None
        )

    @property
    def repeated(self) -> int:
        """Runs whose cost equals an earlier one's to the last digit: copies, or the same seed again."""
        return sum(len(group.costs) - len(set(group.costs)) for group in self.groups)

    @property
    def unsettled(self) -> int:
        return sum(
            run.counts and run.settling_s is None for one in self.comparisons for run in one.group.runs
        )

    def name_of(self, reference: Named) -> str:
        """With the start of its digest, if another reference has the same name."""
        is_shared = sum(other.name == reference.name for other in self.references) > 1
        return f"{reference.name} ({reference.digest[:6]})" if is_shared else reference.name

    def values_of(self, setting: str) -> Counter[str]:
        return Counter(one.settings.get(setting, "") for one in self.flown)

    def flown_at(self, case: Case) -> dict[str, list[Flown]]:
        """By series. The run that stands for each comes first: that of median cost, if any counts."""
        chosen, members = {}, defaultdict(list)
        for one in self.flown:
            if one.run.case == case:
                members[one.run.series].append(one)
        for series in self.series:
            own = members[series]
            counted = sorted((one for one in own if one.run.counts), key=lambda one: one.run.gamma_exp or 0)
            if counted:
                chosen[series] = [counted.pop((len(counted) - 1) // 2), *counted]
            elif own:
                chosen[series] = [max(own, key=lambda one: one.run.max_tilt_deg is not None)]
        return chosen

    def _compare(self, pair: Pair, group: Group) -> Comparison:
        published = (
            paper.COSTS.get(pair, {}).get(group.controller) if self.like_paper and not group.variant else None
        )
        turns = _turns(group)
        benchmark = group.benchmark
        if benchmark is None or group.saving is None or not group.mean:
            return Comparison(pair, group, None, turns, None, None, published)
        differs = len({*turns, *_turns(benchmark)}) > 1 if turns and _turns(benchmark) else None
        saving = mean_saving([(group.costs, benchmark.costs)])
        better, delivered = max(group.costs) < min(benchmark.costs), self._beside([group], "gamma_delivered")
        return Comparison(
            pair,
            group,
            saving,
            turns,
            differs,
            better,
            published,
            mean_saving(delivered) if delivered else None,
        )

    def _beside(self, groups: list[Group], metric: str) -> list[tuple[Costs, Costs]]:
        """A metric of each group's runs and of the benchmark's at its pair. Empty if any run lacks it."""
        pairs = [(group.each(metric), group.benchmark.each(metric)) for group in groups if group.benchmark]
        return [*pairs] if all(own and benchmark for own, benchmark in pairs) else []


def sort_into_sets(flown: list[Flown]) -> list[RunSet]:
    """Real flights first. Each run's variant becomes what tells it from the others of its set."""
    members, flown = defaultdict(list), sorted(flown, key=lambda one: one.run.simulated)
    for one, placed in zip(flown, place([Conditions.of(one.info, one.params) for one in flown]), strict=True):
        members[placed.set_key].append(replace(one, run=replace(one.run, variant=placed.variant)))
    return [RunSet(number, own) for number, own in enumerate(members.values(), 1)]


def differing_settings(flown: list[Flown]) -> list[str]:
    return differing_keys([one.settings for one in flown])


def _means(pairs: list[tuple[Costs, Costs]]) -> tuple[float, float]:
    own, benchmark = np.mean([(np.mean(own), np.mean(benchmark)) for own, benchmark in pairs], axis=0)
    return float(own), float(benchmark)


def _turns(group: Group) -> list[int]:
    yaws = (run.net_yaw_deg for run in group.runs if run.counts)
    return sorted({round(yaw / 360) for yaw in yaws if yaw is not None})
