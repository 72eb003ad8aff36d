"""What the report's figures share. Margins are fixed, as automatic layout would draw each figure twice."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flight.analysis.common.style import COLUMN, FAINT, mark_simulated, plain

Look = dict[str, Any]  # keyword arguments of an artist

LEGEND_ROW = 0.135  # inches
_TOP, _BOTTOM, _RIGHT = 0.26, 0.38, 0.12  # inches


def panels(
    title: str,
    simulated: bool,
    legend: Sequence[Line2D],
    heights: Sequence[float],
    columns: int = 1,
    width: float = COLUMN,
    left: float = 0.62,
) -> tuple[Figure, list[Axes]]:
    """A titled figure with a row of panels for each of `heights`. Lengths are in inches."""
    gap = 0.13
    per_row = int(width / (0.36 + 0.053 * max((len(str(key.get_label())) for key in legend), default=0)))
    top = _TOP + LEGEND_ROW * math.ceil(len(legend) / max(per_row, 1))
    height = top + sum(heights) + gap * (len(heights) - 1) + _BOTTOM
    figure = Figure((width, height))
    figure.set(label=title + ", simulated" * simulated, gid="wide" if width > COLUMN else "narrow")
    figure.text(0.04 / width, 1 - 0.05 / height, plain(title), va="top", weight="bold")
    if simulated:
        mark_simulated(figure)
    if legend:
        corner = 0, 1 - 0.17 / height
        figure.legend(
            handles=legend, ncols=max(per_row, 1), loc="upper left", bbox_to_anchor=corner, borderaxespad=0
        )
    span = (width - left - _RIGHT + gap) / columns
    axes, bottom = [], height - top + gap
    for tall in heights:
        bottom -= tall + gap
        for column in range(columns):
            box = (left + column * span) / width, bottom / height, (span - gap) / width, tall / height
            axes.append(figure.add_axes(box))
            # Left unplaced, even an empty label has every tick measured.
            axes[-1].xaxis.set_label_coords(0.5, 0)
            axes[-1].yaxis.set_label_coords(0, 0.5)
    return figure, axes


def stack(
    axes: Sequence[Axes],
    labels: Sequence[str],
    x_label: str,
    limits: tuple[float, float],
    whole: bool = False,
) -> None:
    """Labels panels that lie one above the other on the same x axis, which may count in `whole` numbers."""
    low, high = limits[0], max(limits[1], limits[0] + 1e-3)
    ticks = [
        tick
        for tick in few_ticks(7, integer=whole, min_n_ticks=1).tick_values(low, high)
        if low <= tick <= high
    ]
    for ax, label in zip(axes, labels, strict=True):
        ax.set(xlim=(low, high), xticks=ticks if ax is axes[-1] else [], ylabel=label)
        ax.yaxis.set_label_coords(-0.35 * ax.figure.dpi / ax.bbox.width, 0.5)
        if ax is not axes[-1]:
            rule(ax, ticks, 0.4)
    label_x(axes[-1], x_label)


def label_x(ax: Axes, label: str) -> None:
    ax.set_xlabel(label)
    ax.xaxis.set_label_coords(0.5, -0.2 * ax.figure.dpi / ax.bbox.height)


def rule(ax: Axes, places: Iterable[float], width: float) -> None:
    """Upright grid lines without ticks, which are most of what a figure costs."""
    lines = [[(x, 0), (x, 1)] for x in places]
    grid = LineCollection(lines, color=FAINT, linewidth=width, zorder=0.5, transform=ax.get_xaxis_transform())
    ax.add_collection(grid, autolim=False)


def few_ticks(count: int = 4, **options: Any) -> MaxNLocator:
    return MaxNLocator(count, steps=[1, 2, 5, 10], **options)


def key(label: str, **look: Any) -> Line2D:
    """An entry of the legend."""
    return Line2D([], [], label=plain(label), **look)
