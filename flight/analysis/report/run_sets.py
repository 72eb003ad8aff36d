"""Sorts our logs into sets of comparable runs, and compares the controllers within each."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from flight.analysis.common.groups import Group, beside_benchmark, group_runs, saving_of, series_order
from flight.analysis.common.runs import Case, Named
from flight.analysis.common.variants import Conditions, differing_keys, grouped, place, varied_keys
from flight.analysis.fitting.in_flight import MAX_LOGS, SeenInFlight, seen_in_flight
from flight.analysis.report import paper
from flight.analysis.report.flown import Flown


class Finding:
    """One series against the benchmark, from its groups at all pairs that both flew."""

    def __init__(self, groups: list[Group]) -> None:
        self.controller, self.variant, self.series = groups[0].controller, groups[0].variant, groups[0].series
        self.pairs = len(groups)
        saving = saving_of(groups, "gamma_exp")
        assert saving, "each of the groups has one"
        self.saving, self.delivered_saving = saving, saving_of(groups, "gamma_delivered")
        # The pairs at which the two turned different ways, and those of them at which it was always better.
        self.differing = sum(bool(group.differs) for group in groups)
        self.always_better = sum(bool(group.differs and group.always_better) for group in groups)
        # Its own and the benchmark's, as means of the pairs' means. None unless every run settled.
        times = [(np.mean(own), np.mean(other)) for own, other in beside_benchmark(groups, "settling_s")]
        self.settling_s: list[float] | None = np.mean(times, axis=0).tolist() if times else None


class RunSet:
    """Runs from one backend that may be compared. A series is one variant of one controller."""

    def __init__(self, number: int, flown: list[Flown]) -> None:
        self.number, self.flown = number, flown
        self.simulated = flown[0].simulated
        self.like_paper = all(map(paper.same_weights, {one.params.mps: one.params for one in flown}.values()))
        self.groups = groups = group_runs(one.run for one in flown)
        self.at_pairs = [group for group in groups if not isinstance(group.case, Named)]
        cases = dict.fromkeys(group.case for group in groups)
        self.references = [case for case in cases if isinstance(case, Named)]
        self.pairs = [case for case in cases if not isinstance(case, Named)]
        self.series = list(dict.fromkeys(group.series for group in sorted(groups, key=series_order)))
        self.varied = varied_keys(group.variant for group in groups)

    @cached_property
    def findings(self) -> list[Finding]:
        compared = grouped((group for group in self.at_pairs if group.saving), attrgetter("series"))
        return [Finding(compared[series]) for series in self.series if series in compared]

    @cached_property
    def in_flight(self) -> SeenInFlight:
        """Of the newest calibration, if the set has several."""
        mocap = max(reversed(self.flown), key=lambda one: str(one.info.get("started", ""))).params.mocap
        own = (one for one in self.flown if one.params.mocap == mocap)
        take_offs_first = sorted(own, key=lambda one: one.info.get("maneuver") != 1)
        return seen_in_flight([one.load() for one in take_offs_first[:MAX_LOGS]], mocap)

    @property
    def lab(self) -> list[tuple[float, float | None, float, str | None]]:
        """For latency, roll, pitch and yaw: the setting, what was seen, its error, and why it is unknown."""
        seen = self.in_flight
        stated = seen.settings.latency, *seen.settings.body_rotation_deg
        values = seen.latency.value, *(seen.rotation_deg or stated[1:])
        return [
            (setting, None if found.refusal else value, found.standard_error, found.refusal)
            for setting, value, found in zip(stated, values, (seen.latency, *seen.turns), strict=True)
        ]

    @property
    def undelivered(self) -> float | None:
        """The share of the benchmark's Γ_exp that is not in its Γ_delivered."""
        groups = [group for group in self.at_pairs if group.controller == "benchmark" and group.mean]
        delivered = [group.mean_of("gamma_delivered") or 0.0 for group in groups]
        if not (groups and all(delivered)):
            return None
        return 1 - sum(delivered) / sum(group.mean or 0.0 for group in groups)

    @property
    def repeated(self) -> int:
        """Runs whose cost equals an earlier one's to the last digit: copies, or the same seed again."""
        return sum(len(group.costs) - len(set(group.costs)) for group in self.groups)

    @property
    def unsettled(self) -> int:
        return sum(run.counts and run.settling_s is None for group in self.at_pairs for run in group.runs)

    def published(self, group: Group) -> float | None:
        """The paper's Γ_exp for the same pair and controller."""
        if isinstance(group.case, Named) or not self.like_paper:
            return None
        return paper.COSTS.get(group.case, {}).get(group.series)

    def name_of(self, reference: Named) -> str:
        """With the start of its digest, if another reference has the same name."""
        is_shared = sum(other.name == reference.name for other in self.references) > 1
        return f"{reference.name} ({reference.digest[:6]})" if is_shared else reference.name

    def values_of(self, setting: str) -> Counter[str]:
        return Counter(one.settings.get(setting, "") for one in self.flown)

    def flown_at(self, case: Case) -> dict[str, list[Flown]]:
        """By series. The run that stands for each comes first: that of median cost, if any counts."""
        members = grouped((one for one in self.flown if one.run.case == case), attrgetter("run.series"))
        chosen = {}
        for series in self.series:
            own = members.get(series, [])
            counted = sorted((one for one in own if one.run.counts), key=lambda one: one.run.gamma_exp or 0)
            if counted:
                chosen[series] = [counted.pop((len(counted) - 1) // 2), *counted]
            elif own:
                chosen[series] = [max(own, key=lambda one: one.run.max_tilt_deg is not None)]
        return chosen


def sort_into_sets(flown: list[Flown]) -> list[RunSet]:
    """Real flights first. Each run's variant becomes what tells it from the others of its set."""
    flown = sorted(flown, key=attrgetter("simulated"))
    placed = place([Conditions.of(one.info, one.params) for one in flown])
    sets: dict[Hashable, list[Flown]] = {}
    for one, where in zip(flown, placed, strict=True):
        sets.setdefault(where.set_key, []).append(replace(one, run=replace(one.run, variant=where.variant)))
    return [RunSet(number, own) for number, own in enumerate(sets.values(), 1)]


def differing_settings(flown: list[Flown]) -> list[str]:
    return differing_keys([one.settings for one in flown])
