"""One self-contained HTML page about any logs, with its figures and tables as files beside it."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from flight.analysis.common.style import Style, styled
from flight.analysis.report.dry_run import Simulate
from flight.analysis.report.flown import Flown
from flight.analysis.report.folder import check_page, files_folder, store
from flight.analysis.report.gallery import Gallery
from flight.analysis.report.intake import Reload, take_in
from flight.analysis.report.page import render
from flight.analysis.report.run_sets import RunSet, sort_into_sets
from flight.analysis.report.tables import csv_files
from flight.errors import InputError, suggestion
from flight.logbook.log import Log

__all__ = ["report_figure", "write_report"]


# A damaged log holds any bit pattern; what is not finite is left blank.
@np.errstate(all="ignore")
def write_report(
    logs: Iterable[Log],
    out: Path,
    *,
    reload: Reload | None = None,
    pdf: bool = False,
    style: Style | None = None,
    skipped: Sequence[str] = (),
    simulate: Simulate | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> list[Flown]:
    """Writes the page `out` and the folder <stem>-files beside it, and gives what was found in our own logs.

    With `reload`, only a few logs are in memory at a time. `skipped` are the reasons why other logs were left
    out; it is read after the last of `logs`. With `simulate`, flown maneuvers get a dry run. `warn` is told
    where a flight contradicts the `mocap` settings.
    """
    check_page(out)
    found = take_in(logs, reload)
    if not (found.flown or found.foreign):
        raise InputError(f"{out}: there is no log to report on")
    sets, gallery = sort_into_sets(found.flown), Gallery(simulate)
    with _styled(style, sets):
        contents = gallery.plan(sets, found.foreign, found.flights)
        files = gallery.draw(("svg", "pdf") if pdf else ("svg",))
        files |= csv_files(contents.sets, {one.name: one.summary for one in contents.foreign})
        html = render(contents, skipped, files_folder(out).name, files)
    store(out, html, files)
    for text in (text for runs in sets for text in runs.in_flight.warnings):
        warn(text)
    return found.flown


@np.errstate(all="ignore")
def report_figure(name: str, logs: Iterable[Log], reload: Reload, style: Style, simulate: Simulate) -> Figure:
    """The figure that a report on these logs would save under this name."""
    found = take_in(logs, reload)
    sets, gallery = sort_into_sets(found.flown), Gallery(simulate if "dry-run" in name else None)
    with _styled(style, sets):
        gallery.plan(sets, found.foreign, found.flights)
        if name not in gallery.pictures:
            known = suggestion(name, gallery.pictures) if gallery.pictures else "they have none"
            raise InputError(f"name: these logs have no figure {name!r:.60}; {known}")
        figure = gallery.pictures[name].draw()
        figure.draw_without_rendering()  # ticks take their look when they are first drawn
    # Otherwise a notebook shows a figure only once pyplot has been used.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=150)
    return content.getvalue()


@contextmanager
def _styled(style: Style | None, sets: list[RunSet]) -> Iterator[None]:
    """The controllers and their variants each get a colour, and may have a display name."""
    style = style or Style()
    # What the figures draw comes first, and so gets the first colours of a style.
    names = [name for runs in sets for name in runs.series]
    names += dict.fromkeys(one.run.controller for runs in sets for one in runs.flown)
    for name in style.labels.keys() - set(names):
        known = suggestion(name, dict.fromkeys(names)) if names else "they hold no maneuver"
        raise InputError(f"label: these logs have no controller {name!r:.60}; {known}")
    try:
        with styled(style, names):
            yield
    except RuntimeError as error:  # matplotlib's, when LaTeX is missing or fails
        if not style.settings.get("text.usetex"):
            raise
        raise InputError(
            f"style: text.usetex needs a LaTeX that can set the figures: {error!s:.600}"
        ) from None
