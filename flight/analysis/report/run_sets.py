"""Sorts our logs into sets of comparable runs, and compares the controllers within each."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flight.analysis.common.runs import Group, Pair, controller_order, group_runs
from flight.analysis.common.statistics import Costs, Saving, mean_saving
from flight.analysis.fitting.in_flight import MAX_LOGS, SeenInFlight, seen_in_flight
from flight.analysis.report import paper
from flight.analysis.report.flown import Flown


@dataclass(frozen=True)
class Comparison:
    """One controller at one pair, against the benchmark there."""

    group: Group
    saving: Saving | None
    turns: list[int]  # the whole turns that its runs made, each once
    differs: bool | None  # some run came home another way than some run of the benchmark
    always_better: bool | None  # its worst run cost less than the benchmark's best
    published: float | None  # the paper's Γ_exp
    delivered_saving: Saving | None = None

    @property
    def pair(self) -> Pair:
        return self.group.pair


@dataclass(frozen=True)
class Finding:
    """One controller against the benchmark, over all pairs that both flew."""

    controller: str
    pairs: int
    saving: Saving
    differing: int  # pairs at which the two chose differently ...
    always_better: int  # ... and at how many of those its worst run beat the benchmark's best
    delivered_saving: Saving | None  # these two only if every run of those pairs has the figure
    settling_s: tuple[float, float] | None  # its own and the benchmark's, as means of the pairs' means


class RunSet:
    """Runs from one backend whose parameters differ in nothing that bears on the cost."""

    def __init__(self, number: int, flown: list[Flown]) -> None:
        self.number, self.flown = number, flown
        self.params, self.simulated = flown[0].params, flown[0].run.simulated
        self.like_paper = paper.same_weights(self.params)
        groups = group_runs(one.run for one in flown)
        self._benchmarks = {group.pair: group for group in groups if group.controller == "benchmark"}
        self.comparisons = [self._compare(group) for group in groups]
        self.pairs = list(dict.fromkeys(comparison.pair for comparison in self.comparisons))
        self.controllers = sorted({group.controller for group in groups}, key=controller_order)

    @cached_property
    def findings(self) -> list[Finding]:
        findings = []
        for controller in self.controllers:
            own = [one for one in self.comparisons if one.group.controller == controller and one.saving]
            if own:
                saving = mean_saving([(one.group.costs, self._benchmarks[one.pair].costs) for one in own])
                better = [one.always_better for one in own if one.differs]
                groups = [one.group for one in own]
                delivered, times = (self._beside(groups, key) for key in ("gamma_delivered", "settling_s"))
                more = mean_saving(delivered) if delivered else None, _means(times) if times else None
                findings.append(Finding(controller, len(own), saving, len(better), better.count(True), *more))
        return findings

    @cached_property
    def in_flight(self) -> SeenInFlight:
        take_offs_first = sorted(self.flown, key=lambda one: one.info.get("maneuver") != 1)
        return seen_in_flight([one.load() for one in take_offs_first[:MAX_LOGS]], self.params.mocap)

    @property
    def undelivered(self) -> float | None:
        """The share of the benchmark's Γ_exp that is not in its Γ_delivered."""
        groups = [group for group in self._benchmarks.values() if group.mean]
        delivered = [group.mean_of("gamma_delivered") or 0.0 for group in groups]
        return (
            1 - sum(delivered) / sum(group.mean or 0.0 for group in groups)
            if groups and all(delivered)
            else None
        )

    @property
    def repeated(self) -> int:
        """Runs whose cost equals an earlier one's to the last digit: copies, or the same seed again."""
        return sum(len(one.group.costs) - len(set(one.group.costs)) for one in self.comparisons)

    @property
    def unsettled(self) -> int:
        return sum(one.run.counts and one.run.settling_s is None for one in self.flown)

    def values_of(self, setting: str) -> Counter[str]:
        return Counter(one.settings[setting] for one in self.flown)

    def flown_at(self, pair: Pair) -> dict[str, list[Flown]]:
        """By controller. The run that stands for each comes first: that of median cost, if any counts."""
        chosen = {}
        for controller in self.controllers:
            own = [one for one in self.flown if (one.run.pair, one.run.controller) == (pair, controller)]
            counted = sorted((one for one in own if one.run.counts), key=lambda one: one.run.gamma_exp or 0)
            if counted:
                chosen[controller] = [counted.pop((len(counted) - 1) // 2), *counted]
            elif own:
                chosen[controller] = [max(own, key=lambda one: one.run.max_tilt_deg is not None)]
        return chosen

    def _compare(self, group: Group) -> Comparison:
        pair = group.pair
        published = paper.COSTS.get(pair, {}).get(group.controller) if self.like_paper else None
        turns = _turns(group)
        if group.saving is None or not group.mean:
            return Comparison(group, None, turns, None, None, published)
        benchmark = self._benchmarks[pair]
        differs = len({*turns, *_turns(benchmark)}) > 1 if turns and _turns(benchmark) else None
        saving = mean_saving([(group.costs, benchmark.costs)])
        better, delivered = max(group.costs) < min(benchmark.costs), self._beside([group], "gamma_delivered")
        return Comparison(
            group, saving, turns, differs, better, published, mean_saving(delivered) if delivered else None
        )

    def _beside(self, groups: list[Group], metric: str) -> list[tuple[Costs, Costs]]:
        """A metric of each group's runs and of the benchmark's at its pair. Empty if any run lacks it."""
        pairs = [(group.each(metric), self._benchmarks[group.pair].each(metric)) for group in groups]
        return [*pairs] if all(own and benchmark for own, benchmark in pairs) else []


def sort_into_sets(flown: list[Flown]) -> list[RunSet]:
    """Real flights first."""
    members = defaultdict(list)
    for one in sorted(flown, key=lambda one: one.run.simulated):
        # Limits only end flights, and no real flight reads the simulator's settings.
        ignored = ("limits.", "firmware") + (() if one.run.simulated else ("simulator.", "plant."))
        members[tuple(item for item in one.settings.items() if not item[0].startswith(ignored))].append(one)
    return [RunSet(number, own) for number, own in enumerate(members.values(), 1)]


def differing_settings(flown: list[Flown]) -> list[str]:
    names = flown[0].settings if flown else ()
    return [name for name in names if len({one.settings[name] for one in flown}) > 1]


def _means(pairs: list[tuple[Costs, Costs]]) -> tuple[float, float]:
    own, benchmark = np.mean([(np.mean(own), np.mean(benchmark)) for own, benchmark in pairs], axis=0)
    return float(own), float(benchmark)


def _turns(group: Group) -> list[int]:
    yaws = (run.net_yaw_deg for run in group.runs if run.counts)
    return sorted({round(yaw / 360) for yaw in yaws if yaw is not None})
