"""The figures of a parameter study: results against each varied key, and maps over two keys."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from flight.analysis.common.groups import Group
from flight.analysis.common.runs import Named
from flight.analysis.common.statistics import CONFIDENCE, mean_interval
from flight.analysis.common.style import COLUMN, INK, PAGE, colour, display_name, marker, plain
from flight.analysis.common.variants import as_written, differing_keys, grouped, series_name, value_order
from flight.analysis.report.drawing import Look, few_ticks, key, label_x, label_y, panels
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.words import case_name, file_stem

MAX_PLOTS = 30  # of a set
MAX_CURVES = 12  # of one controller in a plot: more cannot be told apart
MAX_TICKS = 8
MAX_WRITTEN_CELLS = 6  # along a side of a map, up to which each cell shows its value

_MARKERS = "os^vDP<X>*hd"
# Each metric with its label, and the factor that gives it in that unit.
_METRICS = {
    "gamma_exp": ("Γₑₓₚ (×10⁻⁶)", 1e6),
    "gamma_delivered": ("Γ delivered (×10⁻⁶)", 1e6),
    "settling_s": ("settling time (s)", 1.0),
    "rms_error_deg": ("RMS error (°)", 1.0),
}


@dataclass(frozen=True)
class Plot:
    stem: str
    draw: Callable[..., Figure]
    groups: list[Group]  # all of one case
    keys: tuple[str, ...]  # one for curves, and two for a map
    simulated: bool

    @property
    def metrics(self) -> dict[str, tuple[str, float]]:
        """A pair is judged by its settling, and any other reference by its error."""
        left_out = "settling_s" if isinstance(self.groups[0].case, Named) else "rms_error_deg"
        return {metric: shown for metric, shown in _METRICS.items() if metric != left_out}


def plan_study(runs: RunSet) -> list[Plot]:
    """For each case, a plot for each key with several values, and a map for each controller with two keys."""
    by_case, plots = grouped(runs.groups, lambda group: group.case), []
    for case, groups in by_case.items():
        number = f"{runs.references.index(case) + 1}_" if isinstance(case, Named) else ""
        suffix = number + file_stem(case_name(case)) if len(by_case) > 1 else ""
        for stem, draw, shown, keys in _plots_at(groups) if any(group.costs for group in groups) else ():
            plots.append(Plot("_".join(filter(None, [stem, suffix])), draw, shown, keys, runs.simulated))
    return plots


def _plots_at(
    groups: list[Group],
) -> Iterator[tuple[str, Callable[..., Figure], list[Group], tuple[str, ...]]]:
    for name in dict.fromkeys(name for group in groups for name in group.variant):
        if len(_values_of(groups, name)) > 1:
            yield f"study_{file_stem(name)}", curves_figure, groups, (name,)
    for controller, own in grouped(groups, lambda group: group.controller).items():
        if len(keys := differing_keys([group.variant for group in own])) == 2:
            yield f"map_{file_stem(controller)}", map_figure, own, tuple(keys)


def curves_figure(plot: Plot) -> Figure:
    """A curve for each controller and for each value of the other keys. One that ignores the key is level."""
    (varied,) = plot.keys
    values, curves = _values_of(plot.groups, varied), _curves(plot.groups, varied)
    is_numeric = all(type(value) in (int, float) for value in values)
    places = {value: value if is_numeric else place for place, value in enumerate(values)}
    legend = [key(name, **look) for name, look, _ in curves]
    title = f"{case_name(plot.groups[0].case)}: mean, {100 * CONFIDENCE:g} % interval"
    figure, axes = panels(title, plot.simulated, legend, [1.0] * len(plot.metrics), width=COLUMN)
    ticks = values[:: -(-len(values) // MAX_TICKS)]
    for ax, (metric, (label, scale)) in zip(axes, plot.metrics.items(), strict=True):
        for _, look, groups in curves:
            x = [places.get(group.variant[varied]) for group in groups if varied in group.variant]
            _draw_curve(ax, x, scale * np.array([_mean(group, metric) for group in groups]).T, look)
        if is_numeric and _is_geometric(values):
            ax.set_xscale("log")
        ax.set_xticks([places[value] for value in ticks], map(_tick, ticks))
        ax.minorticks_off()
        ax.tick_params(labelbottom=ax is axes[-1])
        ax.set_xlim(_with_margins(ax, places[values[0]], places[values[-1]]))
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])  # from zero, so that a small difference looks small
        ax.yaxis.set_major_locator(few_ticks())
        label_y(ax, label)
    label_x(axes[-1], plain(varied))
    return figure


def map_figure(plot: Plot) -> Figure:
    """The means of one controller. A cell without a mean is left blank."""
    across, up = plot.keys
    columns, rows = (_values_of(plot.groups, name) for name in plot.keys)
    first = plot.groups[0]
    title = f"{display_name(first.controller)} at {case_name(first.case)}: means"
    figure, axes = panels(title, plot.simulated, [], [1.9], len(plot.metrics), PAGE, left=0.75)
    for ax, (metric, (label, scale)) in zip(axes, plot.metrics.items(), strict=True):
        means = np.full((len(rows), len(columns)), np.nan)
        for group in plot.groups:
            if across in group.variant and up in group.variant:
                cell = rows.index(group.variant[up]), columns.index(group.variant[across])
                means[cell] = scale * _mean(group, metric)[0]
        _draw_map(ax, means, label)
        for axis, values in ((ax.xaxis, columns), (ax.yaxis, rows if ax is axes[0] else [])):
            shown = range(0, len(values), -(-len(values) // (MAX_TICKS - 3)) or 1)
            axis.set_ticks([place + 0.5 for place in shown], [_tick(values[place]) for place in shown])
        label_x(ax, plain(across))
    label_y(axes[0], plain(up), 0.55)
    return figure


def _draw_map(ax: Axes, means: Any, label: str) -> None:
    """The colour bar takes the top of the panel's place."""
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, width, 0.8 * height))
    ax.grid(False)
    known = means[np.isfinite(means)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    low = min(low, high / 2)  # so that the scatter between runs does not fill the whole scale
    norm = LogNorm(low, high) if 0 < 10 * low < high else Normalize(low, high)
    mesh = ax.pcolormesh(means, cmap="viridis", norm=norm)
    bar = ax.figure.add_axes((left + 0.5 * width, bottom + 0.92 * height, 0.44 * width, 0.04 * height))
    ax.figure.colorbar(mesh, bar, orientation="horizontal").outline.set_visible(False)
    bar.minorticks_off()
    bar.set_xticks([low, high], [f"{value:.3g}" for value in (low, high)])
    ax.figure.text(left, bottom + 0.94 * height, label, va="center")
    for (row, column), mean in np.ndenumerate(means) if max(means.shape) <= MAX_WRITTEN_CELLS else ():
        ink = "white" if np.isfinite(mean) and norm(mean) < 0.6 else INK
        text = f"{mean:.3g}" if np.isfinite(mean) else "–"
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size="small")


def _values_of(groups: Sequence[Group], name: str) -> list[Any]:
    return sorted({group.variant[name] for group in groups if name in group.variant}, key=value_order)


def _curves(groups: Sequence[Group], varied: str) -> list[tuple[str, Look, list[Group]]]:
    """The name, the look and the groups of each. The curves of one controller go from dark to light."""
    members: dict[str, dict[str, list[Group]]] = defaultdict(lambda: defaultdict(list))
    for group in groups:
        others = {name: value for name, value in group.variant.items() if name != varied}
        members[group.controller][series_name(display_name(group.controller), others)].append(group)
    curves = []
    for controller, named in members.items():
        shown = list(named)[:: -(-len(named) // MAX_CURVES)]
        for number, name in enumerate(shown):
            own = sorted(named[name], key=lambda group: value_order(group.variant.get(varied)))
            look: Look = {"color": _shade(colour(controller), number, len(shown))}
            look["marker"] = marker(controller) if len(shown) == 1 else _MARKERS[number]
            if varied not in own[0].variant:
                look |= {"marker": "none", "linestyle": (0, (4, 2))}
            curves.append((name, look, own))
    return curves


def _shade(own: str, number: int, count: int) -> Any:
    shades = LinearSegmentedColormap.from_list("", ["black", own, "white"])
    return own if count == 1 else shades(0.25 + 0.5 * number / (count - 1))


def _draw_curve(ax: Axes, x: list[Any], means: Any, look: Look) -> None:
    """`means` has three rows: the means, and the two ends of their intervals."""
    mean, low, high = means
    if x:
        ax.vlines(x, low, high, color=look["color"], linewidth=0.8)
        ax.plot(x, mean, markersize=3.2, **look)
    elif np.isfinite(mean[0]):
        ax.axhspan(low[0], high[0], color=look["color"], alpha=0.12, linewidth=0)
        ax.axhline(mean[0], **look)
        ax.update_datalim([(0, high[0])], updatex=False)


def _mean(group: Group, metric: str) -> tuple[float, float, float]:
    return mean_interval(values) if (values := group.each(metric)) else (np.nan, np.nan, np.nan)


def _is_geometric(values: list[float]) -> bool:
    """Whether the values lie more evenly on a logarithmic axis than on a linear one."""
    if len(values) < 3 or values[0] <= 0:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.min() / logarithmic.sum() > linear.min() / linear.sum())


def _with_margins(ax: Axes, first: float, last: float) -> tuple[float, float]:
    if ax.get_xscale() == "log":
        factor = (last / first) ** 0.06
        return first / factor, last * factor
    return first - 0.06 * (last - first), last + 0.06 * (last - first)


def _tick(value: Any) -> str:
    return plain(f"{value:.4g}" if type(value) is float else as_written(value))
