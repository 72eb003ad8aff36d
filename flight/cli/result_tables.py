"""The results of a campaign, as tables in the terminal."""

from itertools import groupby
from operator import attrgetter
from statistics import fmean

from flight.analysis.common.groups import Group, group_runs
from flight.analysis.common.runs import Named, Run
from flight.analysis.common.statistics import Saving
from flight.analysis.common.variants import as_written, varied_keys
from flight.cli.output import print_table, printable

_COST_HEADINGS = ("runs", "Γ_exp\nN²·m²·s", "saving", "Γ_deliv.\nN²·m²·s", "saving")
_PAIR_HEADINGS = (*_COST_HEADINGS, "settles\nafter", "net\nyaw")
# The heading and the format of each figure. A reference shows those that any of its runs has.
_TRACKING = {
    "rms_error_deg": ("RMS\nerror", "{:.2f}°"),
    "max_error_deg": ("max\nerror", "{:.1f}°"),
    "rise_time_s": ("rise\ntime", "{:.2f} s"),
    "overshoot_deg": ("over-\nshoot", "{:.1f}°"),
    "settling_s": ("settles\nafter", "{:.2f} s"),
    "gain": ("gain", "{:.3f}"),
    "phase_deg": ("phase", "{:.1f}°"),
    "bandwidth_hz": ("band-\nwidth", "{:.2f} Hz"),
}


def print_results(title: str, runs: list[Run]) -> None:
    """Each reference has a table. The pairs share one, unless a study needs the room for its keys."""
    groups, keys = group_runs(runs), varied_keys(run.variant for run in runs)
    shared = [
        [f"{case[0]:g}", f"{case[1]:g}°", each.controller, *_pair_figures(each)]
        for each in groups
        if not keys and not isinstance(case := each.case, Named)
    ]
    if shared:
        print_table(title, ("ω0\nrad/s", "ψ0", "controller", *_PAIR_HEADINGS), shared)
    headings = "controller", *(printable(key).replace(".", ".\n") for key in keys)

    def names(group: Group) -> list[str]:
        return [group.controller, *(as_written(group.variant.get(key, "")) for key in keys)]

    for case, members in groupby(groups, attrgetter("case")):
        own = list(members)
        if isinstance(case, Named):
            metrics = _shown_metrics(own)
            rows = ([*names(each), *_tracking_figures(each, metrics)] for each in own)
            added = (_TRACKING[metric][0] for metric in metrics)
            print_table(f"{title}: {case.name}", (*headings, *_COST_HEADINGS, *added), rows)
        elif keys:
            rows = ([*names(each), *_pair_figures(each)] for each in own)
            print_table(f"{title} at {case[0]:g} rad/s, {case[1]:g}°", (*headings, *_PAIR_HEADINGS), rows)


def _shown_metrics(groups: list[Group]) -> list[str]:
    """A sine or a chirp has no jump to settle from."""
    runs = [run for group in groups for run in group.runs if run.counts]
    is_wave = any(run.gain or run.bode for run in runs)
    known = [metric for metric in _TRACKING if any(getattr(run, metric) is not None for run in runs)]
    return [metric for metric in known if not (is_wave and metric == "settling_s")]


def _tracking_figures(group: Group, metrics: list[str]) -> list[str]:
    if group.mean is None:
        return ["0", "aborted"]
    means = ((_TRACKING[metric][1], group.mean_of(metric)) for metric in metrics)
    return [*_costs(group, group.mean), *("–" if mean is None else form.format(mean) for form, mean in means)]


def _pair_figures(group: Group) -> list[str]:
    if group.mean is None:
        return ["0", "aborted"]
    settling = group.mean_of("settling_s")
    return [
        *_costs(group, group.mean),
        "never" if settling is None else f"{settling:.2f} s",
        f"{round(fmean(group.each('net_yaw_deg')))}°" if len(group.turns) == 1 else "varies",
    ]


def _costs(group: Group, mean: float) -> list[str]:
    return [
        str(len(group.costs)),
        _cost(mean) + (f" ± {group.deviation / mean:.1%}" if group.deviation else ""),
        _share(group.saving),
        _cost(group.mean_of("gamma_delivered")),
        _share(group.delivered_saving),
    ]


def _cost(cost: float | None) -> str:
    return "" if cost is None else f"{cost:.2e}"


def _share(saving: Saving | None) -> str:
    return "" if saving is None else f"{round(saving.value, 3) + 0:.1%}"  # never -0.0%
