"""What the report's figures share. Margins are fixed, as automatic layout would draw each figure twice."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flight.analysis.common.style import COLUMN, current_style, mark_simulated, plain, text_scale

Look = dict[str, Any]  # keyword arguments of an artist

LEGEND_ROW = 0.135  # inches
_TITLE, _TOP, _BOTTOM, _RIGHT = 0.17, 0.09, 0.38, 0.12  # inches
_WIDE = 5.0  # inches: a style's figure of this width is a page, and a narrower one is a column


def panels(
    title: str,
    simulated: bool,
    legend: Sequence[Line2D],
    heights: Sequence[float],
    columns: int = 1,
    width: float = COLUMN,
    left: float = 0.62,
    right: float = _RIGHT,
    label_lines: int = 1,
) -> tuple[Figure, list[Axes]]:
    """A titled figure with a row of panels for each of `heights`, and room for `label_lines` below them.

    Lengths are in inches at our size of text. All but the width grow with a style's text.
    """
    style, scale, wide = current_style(), text_scale(), width > COLUMN
    inches = _width(width)
    width, gap = max(inches / scale, left + right + 0.5 * columns), 0.13  # as if the text were our size
    per_row = int(width / (0.36 + 0.053 * max((len(str(key.get_label())) for key in legend), default=0)))
    # The title stands beside the mark of simulated results, or below it if the figure is too narrow.
    below = style.titles and simulated and 0.056 * len(title) + 0.6 > width
    heading = _TITLE * ((style.titles or simulated) + below)
    top = heading + _TOP + LEGEND_ROW * math.ceil(len(legend) / max(per_row, 1))
    height = top + sum(heights) + gap * (len(heights) - 1) + _BOTTOM + LEGEND_ROW * (label_lines - 1)
    figure = Figure((width * scale, height * scale))
    figure.set_layout_engine("none")  # whatever the style says, as the panels are placed by hand
    figure.set(label=title + ", simulated" * simulated, gid="wide" if wide else "narrow")
    if style.titles:
        figure.text(0.04 / width, 1 - (0.05 + _TITLE * below) / height, plain(title), va="top", weight="bold")
    if simulated:
        mark_simulated(figure)
    if legend:
        corner = 0, 1 - heading / height
        figure.legend(
            handles=legend, ncols=max(per_row, 1), loc="upper left", bbox_to_anchor=corner, borderaxespad=0
        )
    span = (width - left - right + gap) / columns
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


def _width(ours: float) -> float:
    wanted = current_style().settings.get("figure.figsize", [COLUMN])[0]
    return wanted if wanted >= _WIDE else wanted * ours / COLUMN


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
        ax.set(xlim=(low, high), xticks=ticks if ax is axes[-1] else [])
        label_y(ax, label)
        if ax is not axes[-1]:
            rule(ax, ticks)
    label_x(axes[-1], x_label)


def label_x(ax: Axes, label: str) -> None:
    ax.set_xlabel(label)
    ax.xaxis.set_label_coords(0.5, -0.2 * text_scale() * ax.figure.dpi / ax.bbox.height)


def label_y(ax: Axes, label: str, inches: float = 0.35) -> None:
    """That far from the axis."""
    ax.set_ylabel(label)
    ax.yaxis.set_label_coords(-inches * text_scale() * ax.figure.dpi / ax.bbox.width, 0.5)


def rule(ax: Axes, places: Iterable[float], weight: float = 1.0) -> None:
    """Upright grid lines without ticks, which are most of what a figure costs."""
    look: Look = {name: rcParams[f"grid.{name}"] for name in ("color", "linestyle", "alpha")}  # type: ignore[index]
    grid = LineCollection([[(x, 0), (x, 1)] for x in places if rcParams["axes.grid"]], **look)
    grid.set(
        linewidth=weight * rcParams["grid.linewidth"],
        zorder=0.5,
        transform=ax.get_xaxis_transform(),
        gid="grid",
    )
    ax.add_collection(grid, autolim=False)


def few_ticks(count: int = 4, **options: Any) -> MaxNLocator:
    return MaxNLocator(count, steps=[1, 2, 5, 10], **options)


def key(label: str, **look: Any) -> Line2D:
    """An entry of the legend."""
    return Line2D([], [], label=plain(label), **look)
