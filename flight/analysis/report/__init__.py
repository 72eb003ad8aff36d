"""One self-contained HTML page about any logs, with its figures and tables as files beside it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from flight.analysis.common.style import Style, styled
from flight.analysis.report.dry_run import Simulate
from flight.analysis.report.flown import Flown
from flight.analysis.report.folder import check_page, files_folder, store
from flight.analysis.report.gallery import Gallery
from flight.analysis.report.intake import Reload, take_in
from flight.analysis.report.page import render
from flight.analysis.report.run_sets import RunSet, sort_into_sets
from flight.analysis.report.tables import csv_files
from flight.errors import InputError
from flight.logbook.log import Log

__all__ = ["write_report"]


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
    flown, others = take_in(logs, reload)
    if not (flown or others):
        raise InputError(f"{out}: there is no log to report on")
    sets, gallery = sort_into_sets(flown), Gallery(simulate)
    with styled(style, [name for runs in sets for name in _coloured(runs)]):
        views, foreign = gallery.plan(sets, others)
        files = gallery.draw(("svg", "pdf") if pdf else ("svg",))
        files |= csv_files(views, {one.name: one.summary for one in foreign})
        html = render(views, foreign, skipped, files_folder(out).name, files)
    store(out, html, files)
    for text in (text for runs in sets for text in runs.in_flight.warnings):
        warn(text)
    return flown


def _coloured(runs: RunSet) -> list[str]:
    """The names that need a colour: the controllers, and their variants."""
    return [one.group.controller for one in runs.comparisons] + runs.series
