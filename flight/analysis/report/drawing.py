"""What the report's figures share. Margins are fixed, as automatic layout would draw each figure twice."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flight.analysis.style import COLUMN, mark_simulated, plain

Look = dict[str, Any]  # keyword arguments of an artist

LEGEND_ROW = 0.135  # inches
_TOP, _BOTTOM, _RIGHT = 0.26, 0.38, 0.08  # inches


def panels(
    title: str,
    simulated: bool,
    legend: Sequence[Line2D],
    heights: Sequence[float],
    columns: int = 1,
    width: float = COLUMN,
    left: float = 0.55,
) -> tuple[Figure, list[Axes]]:
    """A titled figure with a row of panels for each of `heights`. Lengths are in inches."""
    gap = 0.13
    per_row = int(width / (0.36 + 0.053 * max((len(str(key.get_label())) for key in legend), default=0)))
    top = _TOP + LEGEND_ROW * math.ceil(len(legend) / max(per_row, 1))
    height = top + sum(heights) + gap * (len(heights) - 1) + _BOTTOM
    figure = Figure((width, height))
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
    return figure, axes


def stack(axes: Sequence[Axes], labels: Sequence[str], x_label: str, limits: tuple[float, float]) -> None:
    """Labels panels that lie one above the other on the same x axis."""
    for ax, label in zip(axes, labels, strict=True):
        if limits[0] < limits[1]:
            ax.set_xlim(limits)
        ax.set_ylabel(label)
        ax.yaxis.set_label_coords(
            -0.4 / (ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi), 0.5
        )
        ax.tick_params(labelbottom=ax is axes[-1])
    axes[-1].set_xlabel(x_label)


def few_ticks(count: int = 4, **options: Any) -> MaxNLocator:
    return MaxNLocator(count, **{"steps": [1, 2, 5, 10], **options})


def key(label: str, **look: Any) -> Line2D:
    """An entry of the legend."""
    return Line2D([], [], label=plain(label), **look)
