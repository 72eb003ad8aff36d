"""A chart as a figure for print: one of our flights, or a log of other software."""

import math
import textwrap

from matplotlib.figure import Figure

from flight.analysis.common.style import PAGE, plain
from flight.analysis.report.chart import Chart, Series, envelope
from flight.analysis.report.drawing import Look, few_ticks, key, panels, stack

_BINS = 1200  # across the page: finer than print shows
_SHADE = 0.12
_LEGEND_WIDTH = 1.45  # inches


def chart_figure(title: str, chart: Chart, simulated: bool) -> Figure:
    legend = [
        key(band.name, color=band.colour, alpha=2 * _SHADE, linewidth=6, solid_capstyle="butt")
        for band in chart.bands
    ]
    if chart.marks:
        legend.append(key("warning or error", color=chart.marks[0].colour, linewidth=0.6))
    heights = [max(0.62, 0.115 * len(panel.series)) for panel in chart.panels]  # with room for its legend
    figure, axes = panels(title, simulated, legend, heights, width=PAGE, left=0.74, right=_LEGEND_WIDTH)
    for ax, panel in zip(axes, chart.panels, strict=True):
        for one in panel.series:
            ax.plot(*envelope(one.time, one.values, _BINS), label=plain(one.name), **_look(one))
        if len(panel.series) > 1:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.2)
        across = ax.get_xaxis_transform()
        for band in chart.bands:
            spans = [(start, end - start) for start, end in band.spans]
            ax.broken_barh(spans, (0, 1), color=band.colour, alpha=_SHADE, linewidth=0, transform=across)
        for mark in chart.marks:
            ax.axvline(mark.time, color=mark.colour, linewidth=0.6)
        if panel.from_zero:
            ax.set_ylim(0, min(1.05 * ax.get_ylim()[1], panel.ceiling or math.inf))
        ax.yaxis.set_major_locator(few_ticks())
    labels = (f"{panel.label} ({panel.unit})" if panel.unit else panel.label for panel in chart.panels)
    stack(axes, [plain(textwrap.fill(label, 15)) for label in labels], "time (s)", chart.span)
    return figure


def _look(series: Series) -> Look:
    return {
        "color": series.colour,
        "linewidth": 1.8 if series.wide else 0.65,
        "linestyle": (0, (4, 2)) if series.dashed else "-",
    }
