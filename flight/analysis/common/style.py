"""The look of every figure: sized for a two-column paper, with one colour and marker for each controller."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from flight.control.names import NUMBERED

COLUMN, PAGE = 3.5, 7.16  # inches: the widths of an IEEE column and page
INK, MUTED, FAINT, WASH, CAUTION = "#1c2430", "#667085", "#e4e7ec", "#8893ad16", "#a15c07"

# By the controller's number. Red and blue are the paper's. Markers tell them apart without colour.
_COLOURS = (
    *("#d98e04", "#d1352b", "#1f63c6", "#8e4bb5", "#0a9b7d", "#8a5a3c", "#4aa8d8", "#d6249f"),
    *("#6b8e0b", "#12305e", "#f0703c", "#0b6670", "#7d1538", "#9a8cf0", "#b3a125", "#3d3d3d"),
)
_MARKERS = "^sovP><X*phd8HD+"
# A style's sizes scale our lines once they are drawn, and its cycle is dealt out to the controllers.
_APPLIED_BY_US = ("lines.linewidth", "lines.markersize", "axes.prop_cycle")
_UNKNOWN = MUTED, "x", "-"
_SPARE_ORDER = (3, 0, 4, 6, 7, 2, 5, 8, 9, 10, 11, 12, 13, 14, 15)  # the most distinct first; never the red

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


@dataclass(frozen=True)
class Style:
    """A user's wishes for figures and tables."""

    settings: Mapping[Any, Any] = field(default_factory=dict)  # matplotlib's, which win over ours
    titles: bool = True
    paper: bool = True  # whether the paper's values are marked
    labels: Mapping[str, str] = field(default_factory=dict)  # display names, by controller


Looks = dict[str, tuple[str, str, Any]]  # colour, marker and line style, by controller

_current = ContextVar[tuple[Style, Looks]]("style")


@contextmanager
def styled(style: Style | None = None, controllers: Iterable[str] = ()) -> Iterator[None]:
    """Draw and save figures within this. Each of the `controllers` gets a colour of its own."""
    style = style or Style()
    token = _current.set((style, _looks(controllers, style.settings)))
    try:
        with matplotlib.rc_context(_settings(style.settings)):
            yield
    finally:
        _current.reset(token)


def current_style() -> Style:
    return _in_force()[0]


def colour(controller: str) -> str:
    return _in_force()[1].get(controller, _UNKNOWN)[0]


def marker(controller: str) -> str:
    return _in_force()[1].get(controller, _UNKNOWN)[1]


def line(controller: str) -> dict[str, Any]:
    """The look of its curves. A style for printing in black tells them apart by their dashes."""
    return {"color": colour(controller), "linestyle": _in_force()[1].get(controller, _UNKNOWN)[2]}


def display_name(controller: str) -> str:
    """Also of a variant, such as `mps (horizon 0.2)`."""
    labels, (name, bracket, values) = current_style().labels, controller.rpartition(" (")
    return labels.get(controller) or (labels[name] + bracket + values if name in labels else controller)


def relative_size(setting: str) -> float:
    """The style's value of a size, over ours."""
    return current_style().settings.get(setting, _SETTINGS[setting]) / _SETTINGS[setting]


def text_scale() -> float:
    """How much more room the style's text takes than ours."""
    names = ("font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
    settings: Any = matplotlib.rcParams
    return max(FontProperties(size=settings[name]).get_size() for name in names) / _SETTINGS["font.size"]


def _settings(own: Mapping[Any, Any]) -> dict[Any, Any]:
    """Ours under the user's. Our sizes of text follow their font.size, and our font fills gaps in theirs."""
    scale = own.get("font.size", _SETTINGS["font.size"]) / _SETTINGS["font.size"]
    sizes = ("axes.titlesize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize")
    settings = _SETTINGS | {name: scale * _SETTINGS[name] for name in sizes}
    settings |= {name: value for name, value in own.items() if name not in _APPLIED_BY_US}
    if family := own.get("font.family", ["sans-serif"] * ("font.sans-serif" in own)):
        settings["font.family"] = [*family, _SETTINGS["font.family"]]
    return settings


def _in_force() -> tuple[Style, Looks]:
    return _current.get(None) or (Style(), _looks((each.label for each in NUMBERED), {}))


def _looks(controllers: Iterable[str], settings: Mapping[Any, Any]) -> Looks:
    """Ours always have the same look. Variants and users' controllers get those that are left.

    A style's own cycle of colours, markers and line styles is dealt out in the order of the controllers.
    """
    names, ours = list(dict.fromkeys(controllers)), {each.label: int(each) for each in NUMBERED}
    taken = {ours.get(name) for name in names}
    spare = cycle(number for number in _SPARE_ORDER if number not in taken)
    numbers = {name: ours[name] if name in ours else next(spare) for name in names}
    return {
        name: (
            to_hex(own.get("color", _COLOURS[number])),
            own.get("marker", _MARKERS[number]),
            own.get("linestyle", "-"),
        )
        for (name, number), own in zip(numbers.items(), cycle(settings.get("axes.prop_cycle", [{}])))
    }


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def mark_simulated(figure: Figure) -> None:
    """In the top right corner, so that the mark travels with the figure."""
    y = 1 - 0.06 / figure.get_figheight()
    figure.text(0.985, y, "SIMULATED", ha="right", va="top", size=6 * text_scale(), color=CAUTION)
