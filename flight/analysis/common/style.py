"""The look of every figure: sized for a two-column paper, with one colour and marker for each controller."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from flight.control.names import Selector

COLUMN, PAGE = 3.5, 7.16  # inches: the widths of an IEEE column and page
INK, MUTED, FAINT, WASH, CAUTION = "#1c2430", "#667085", "#e4e7ec", "#f5f6f8", "#a15c07"

# By the controller's number. Red and blue are the paper's. Markers tell them apart without colour.
_COLOURS = (
    *("#d98e04", "#d1352b", "#1f63c6", "#8e4bb5", "#0a9b7d", "#8a5a3c", "#4aa8d8", "#d6249f"),
    *("#6b8e0b", "#12305e", "#f0703c", "#0b6670", "#7d1538", "#9a8cf0", "#b3a125", "#3d3d3d"),
)
_LOOKS = {each.label: (_COLOURS[each], "^sovP><X*phd8HD+"[each]) for each in Selector}

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # comes with matplotlib, so figures are the same everywhere
    "font.size": 7,
    "text.color": INK,
    "text.usetex": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 7,
    "axes.titley": 1.0,  # fixed, as finding a place for it measures every tick
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.1,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "path",
    "svg.hashsalt": "flight",  # the same figure gives the same bytes
}


def styled() -> AbstractContextManager[None]:
    """Draw and save figures within this."""
    return matplotlib.rc_context(_SETTINGS)


def colour(controller: str) -> str:
    return _LOOKS.get(controller, (MUTED, "x"))[0]


def marker(controller: str) -> str:
    return _LOOKS.get(controller, (MUTED, "x"))[1]


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def mark_simulated(figure: Figure) -> None:
    """In the top right corner, so that the mark travels with the figure."""
    y = 1 - 0.06 / figure.get_figheight()
    figure.text(0.985, y, "SIMULATED", ha="right", va="top", size=6, color=CAUTION)
