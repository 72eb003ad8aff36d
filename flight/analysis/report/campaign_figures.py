"""The figures of a whole set of runs. All but the last have a row for each pair."""

import math
from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flight.analysis.common.groups import Group
from flight.analysis.common.runs import Named
from flight.analysis.common.statistics import CONFIDENCE, Saving
from flight.analysis.common.style import (
    COLUMN,
    INK,
    MUTED,
    PAGE,
    WASH,
    colour,
    current_style,
    display_name,
    marker,
    plain,
    text_scale,
)
from flight.analysis.report import paper
from flight.analysis.report.drawing import Look, few_ticks, key, label_x, panels, rule, stack
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.words import case_name, power_of_ten

Mark = tuple[float, float, float, float]  # row, value, and the two ends of its bar

_PUBLISHED: Look = {"marker": "D", "markerfacecolor": "white", "markeredgewidth": 0.8, "linestyle": "none"}
# Each metric with its label, and the factor that gives it in that unit.
_METRICS = {
    "gamma_delivered": ("Γ delivered\n(×10⁻⁶)", 1e6),
    "settling_s": ("settling time\n(s)", 1),
    "saturated_share": ("saturated\n(%)", 100),
    "rotor_energy_j": ("rotor energy\n(J)", 1),
    "max_altitude_error_m": ("height error\n(cm)", 100),
    "max_tilt_deg": ("tilt\n(°)", 1),
}


def cost_figure(runs: RunSet) -> Figure:
    """Fig. 6."""
    published = [
        (one, cost) for one in runs.at_pairs if (cost := runs.published(one)) and current_style().paper
    ]
    legend = _keys(runs.series) + [key("paper", color=MUTED, **_PUBLISHED)] * bool(published)
    figure, (ax,) = _rows_figure("Cost: mean ± standard deviation", runs, legend)
    ax.set_xscale("log")
    for controller in runs.series:
        own = [one for one in runs.at_pairs if one.series == controller and one.mean]
        each = np.array([(cost, _row(runs, one)) for one in own for cost in one.costs]).reshape(-1, 2)
        ax.plot(*each.T, "|", color=colour(controller), alpha=0.35, markersize=7, markeredgewidth=0.5)
        _draw_marks(ax, controller, [_spread(_row(runs, one), one.costs) for one in own])
    for one, cost in published:
        ax.plot(cost, _row(runs, one), color=colour(one.series), **_PUBLISHED)
    low, high = np.log10(ax.get_xlim())
    decades = range(math.floor(low), math.ceil(high) + 1)
    ax.set_xticks([10.0**exponent for exponent in decades], map(power_of_ten, decades))
    ax.minorticks_off()
    between = np.outer(10.0 ** np.array(decades[:-1]), range(2, 10)).ravel()
    rule(ax, between, 0.6)
    ax.set_xlim(10.0 ** decades[0], 10.0 ** decades[-1])
    label_x(ax, "Γₑₓₚ (N²·m²·s)")
    return figure


def saving_figure(runs: RunSet) -> Figure:
    controllers, mean_row = [finding.series for finding in runs.findings], len(runs.pairs)
    published = (
        _published_savings(runs) if runs.like_paper and "mps" in controllers and current_style().paper else {}
    )
    legend = _keys(controllers) + [key("paper", color=MUTED, **_PUBLISHED)] * bool(published)
    title = f"Saving, with {100 * CONFIDENCE:g} % interval"
    # With one pair, the row of the mean lies outside the panel.
    figure, (ax,) = _rows_figure(title, runs, legend, last_row="mean of pairs" * (mean_row > 1))
    ax.axvline(0, color=MUTED, linewidth=0.6)
    lanes = controllers + ["paper"] * bool(published)
    for finding in runs.findings:
        own = [one for one in runs.at_pairs if one.series == finding.series]
        marks = [_interval(_row(runs, one, lanes), one.saving) for one in own if one.saving]
        mean = _interval(mean_row + _lane(lanes, finding.series), finding.saving)
        _draw_marks(ax, finding.series, [*marks, mean])
    for row, saving in published.items():
        ax.plot(100 * saving, row + _lane(lanes, "paper"), color=colour("mps"), **_PUBLISHED)
    ax.xaxis.set_major_locator(few_ticks(6))
    label_x(ax, "Γₑₓₚ saved over the benchmark (%)")
    return figure


def metrics_figure(runs: RunSet) -> Figure:
    title = "Beyond Γₑₓₚ: mean ± standard deviation"
    figure, axes = _rows_figure(title, runs, _keys(runs.series), columns=len(_METRICS))
    for ax, (metric, (label, scale)) in zip(axes, _METRICS.items(), strict=True):
        for series in runs.series:
            own = [one for one in runs.at_pairs if one.series == series and one.each(metric)]
            _draw_marks(ax, series, [_spread(_row(runs, one), one.each(metric), scale) for one in own])
        ax.xaxis.set_major_locator(few_ticks(max(round(4 / text_scale()), 2), prune="upper"))
        ax.set_xlim(0, 1.12 * ax.get_xlim()[1])  # from zero, so that a small difference looks small
        label_x(ax, label)
    return figure


def health_figure(runs: RunSet) -> Figure:
    title = "Battery, link and poses: the worst moment of each run"
    figure, axes = panels(title, runs.simulated, [], [0.48] * 4, width=PAGE)
    rows = [astuple(one.health) for one in runs.flown]
    columns = (np.array(rows, float) * (1, 100, 1, 1e3)).T
    numbers = np.arange(1, len(rows) + 1)
    for ax, values in zip(axes, columns, strict=True):
        ax.plot(numbers, values, ".", color=INK, markersize=3, clip_on=False)
        ax.margins(y=0.2)
        ax.yaxis.set_major_locator(few_ticks(3))
    for ax in axes[1:]:
        ax.set_ylim(0, 1.1 * max(ax.get_ylim()[1], 1))
    labels = ["battery\n(V)", "link\n(%)", "pose rate\n(Hz)", "pose age\n(ms)"]
    stack(axes, labels, "run, in the order of the logs", (0.5, len(rows) + 0.5), whole=True)
    return figure


def _published_savings(runs: RunSet) -> dict[int, float]:
    """By row of the figure."""
    costs = {row: paper.COSTS[pair] for row, pair in enumerate(runs.pairs) if pair in paper.COSTS}
    mean = {len(runs.pairs): paper.MEAN_SAVING} if paper.is_its_campaign(runs.flown) else {}
    return {row: 1 - cost["mps"] / cost["benchmark"] for row, cost in costs.items()} | mean


def _rows_figure(
    title: str, runs: RunSet, legend: list[Line2D], columns: int = 1, last_row: str = ""
) -> tuple[Figure, list[Axes]]:
    names = [plain(case_name(pair)) for pair in runs.pairs] + [last_row] * bool(last_row)
    height = max(1.0, (len(runs.pairs) + 0.5) * (0.14 + 0.1 * len(runs.series)))
    left = 0.16 + 0.052 * max(map(len, names))
    width, lines = (PAGE, 2) if columns > 1 else (COLUMN, 1)
    figure, axes = panels(title, runs.simulated, legend, [height], columns, width, left, label_lines=lines)
    bands = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in range(0, len(names), 2)]
    for ax in axes:
        shading = PolyCollection(bands, color=WASH, linewidth=0, zorder=0, transform=ax.get_yaxis_transform())
        ax.add_collection(shading, autolim=False)
        ax.set(ylim=(len(names) - 0.5, -0.5), yticks=[])
        ax.grid(False, axis="y")
    axes[0].set_yticks(range(len(names)), names, color=INK)
    return figure, axes


def _draw_marks(ax: Axes, controller: str, marks: list[Mark]) -> None:
    if marks:
        rows, values, lows, highs = np.array(marks).T
        ax.hlines(rows, lows, highs, colour(controller), linewidth=1)
        ax.plot(values, rows, marker(controller), color=colour(controller), markersize=3.2)


def _spread(row: float, values: list[float], scale: float = 1) -> Mark:
    mean, deviation = float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    return row, scale * mean, scale * (mean - deviation), scale * (mean + deviation)


def _interval(row: float, saving: Saving) -> Mark:
    low, high = (saving.value if end is None else end for end in (saving.low, saving.high))
    return row, 100 * saving.value, 100 * low, 100 * high


def _row(runs: RunSet, group: Group, lanes: list[str] | None = None) -> float:
    assert not isinstance(group.case, Named)
    return runs.pairs.index(group.case) + _lane(lanes or runs.series, group.series)


def _lane(names: list[str], name: str) -> float:
    """Where within its row a mark goes."""
    return 0.8 * ((names.index(name) + 0.5) / len(names) - 0.5)


def _keys(controllers: list[str]) -> list[Line2D]:
    return [
        key(display_name(name), color=colour(name), marker=marker(name), linestyle="none")
        for name in controllers
    ]
