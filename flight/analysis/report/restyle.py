"""A user's matplotlib style file, and what it takes for that style to win over the figures' own choices."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, Formatter, FuncFormatter

from flight.analysis.common.style import INK, Style, current_style, relative_size
from flight.analysis.report.latex import escaped
from flight.errors import InputError
from flight.files import decode_text, read_bytes

MAX_STYLE_BYTES = 2**20
MAX_LABEL = 60  # characters: a longer name leaves a legend no room
# Beyond these a figure is of no use, and may take all of the memory.
_RANGES = {"font.size": (3, 30), "figure.figsize": (2, 30)}  # points, inches


def user_style(path: Path | None, titles: bool, paper: bool, labels: Mapping[str, str]) -> Style:
    for name, text in labels.items():
        if not (isinstance(text, str) and 0 < len(text) <= MAX_LABEL and text.isprintable()):
            raise InputError(f"label: {name!s:.60}: should be one line of 1 to {MAX_LABEL} characters")
    return Style(_read_style(path) if path else {}, titles, paper, labels)


def _read_style(path: Path) -> dict[Any, Any]:
    """Only the settings that the file names."""
    text = decode_text(read_bytes(path, MAX_STYLE_BYTES), path)
    # Matplotlib parses only files, and only in UTF-8. It logs what it cannot read, and goes on.
    with TemporaryDirectory() as folder, _logged() as complaints, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        copy = Path(folder, "style")
        copy.write_text(text, "utf-8")
        settings: dict[Any, Any] = dict(matplotlib.rc_params_from_file(copy, use_default_template=False))
    if problems := [record.getMessage() for record in complaints if "Duplicate key" not in str(record.msg)]:
        problem = problems[0].strip().splitlines()[0].replace(repr(copy), str(copy))
        raise InputError(f"{path}: is not a matplotlib style: {problem.replace(f' in file {copy}', ''):.300}")
    for key, (low, high) in _RANGES.items():
        value = settings.get(key, low)
        if not low <= (value[0] if isinstance(value, list) else value) <= high:
            raise InputError(f"{path}: {key}: should be from {low} to {high}, got {value}")
    settings.pop("backend", None)  # it is no part of a look
    return settings


def restyle(figure: Figure) -> None:
    """Our lines are thick or thin on purpose, so the style scales them all. Its text colour is our ink."""
    settings: Mapping[str, Any] = current_style().settings
    if not settings:
        return
    width, size = relative_size("lines.linewidth"), relative_size("lines.markersize")
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    keys = [line for legend in legends for line in legend.get_lines()]
    for line in [*keys, *(line for ax in figure.axes for line in ax.lines)]:
        line.set(linewidth=width * line.get_linewidth(), markersize=size * line.get_markersize())
    for lines in figure.findobj(LineCollection):
        if lines.get_gid() != "grid":
            lines.set(linewidth=[width * each for each in lines.get_linewidths()])  # type: ignore[attr-defined]
    artist: Any
    for artist in figure.findobj(lambda each: isinstance(each, Line2D | Text)):
        if isinstance(artist.get_color(), str) and artist.get_color() == INK:
            artist.set_color(matplotlib.rcParams["text.color"])
    if settings.get("text.usetex"):
        _escape_for_latex(figure)


def _escape_for_latex(figure: Figure) -> None:
    """With text.usetex, LaTeX sets all text, and a name must not become a command."""

    def safe(text: str) -> str:
        return "\n".join(map(escaped, text.replace(r"\$", "$").split("\n")))

    def safe_tick(given: Formatter, value: float, place: int) -> str:
        return safe(given(value, place))

    for text in figure.findobj(Text):
        text.set_text(safe(text.get_text()))
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if isinstance(given := axis.get_major_formatter(), FixedFormatter | FuncFormatter):
            axis.set_major_formatter(FuncFormatter(partial(safe_tick, given)))


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    logger, handler = logging.getLogger("matplotlib"), BufferingHandler(MAX_STYLE_BYTES)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
