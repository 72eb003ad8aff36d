"""One self-contained HTML page about any logs, with its figures and tables as files beside it."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from flight.analysis.common.style import styled
from flight.analysis.report.dry_run import Simulate
from flight.analysis.report.folder import check_page, files_folder, store
from flight.analysis.report.gallery import Gallery
from flight.analysis.report.page import render
from flight.analysis.report.study import Flown, examine, sort_into_sets
from flight.analysis.report.tables import csv_files
from flight.errors import InputError
from flight.logbook.log import Log

__all__ = ["write_report"]


# A damaged log holds any bit pattern; what is not finite is left blank.
@np.errstate(all="ignore")
def write_report(
    logs: list[Log],
    out: Path,
    *,
    pdf: bool = False,
    skipped: Sequence[str] = (),
    simulate: Simulate | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> list[Flown]:
    """Writes the page `out` and the folder <stem>-files beside it, and gives what was found in our own logs.

    `skipped` are the reasons why other logs were left out, for the page to tell. With `simulate`, flown
    maneuvers get a dry run. `warn` is told where a flight contradicts the `mocap` settings.
    """
    if not logs:
        raise InputError(f"{out}: there is no log to report on")
    check_page(out)
    examined = [(name, log, examine(name, log)) for name, log in zip(_short_names(logs), logs, strict=True)]
    flown = [found for _, _, found in examined if found]
    others = [(name, log) for name, log, found in examined if not found]
    sets, gallery = sort_into_sets(flown), Gallery(("svg", "pdf") if pdf else ("svg",), simulate)
    with styled():
        views = [gallery.draw_set(runs, f"set{runs.number}-" if len(sets) > 1 else "") for runs in sets]
        foreign = [gallery.draw_foreign(number, *other) for number, other in enumerate(others, 1)]
    tables = csv_files(views, {one.name: one.summary for one in foreign})
    store(out, render(views, foreign, skipped, files_folder(out).name), gallery.files | tables)
    for text in (text for runs in sets for text in runs.in_flight.warnings):
        warn(text)
    return flown


def _short_names(logs: list[Log]) -> list[str]:
    """Without the folders that all share, which a page that is passed on need not give away."""
    paths = [log.path.resolve().parts for log in logs]
    folders = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return ["/".join(parts[shared:]) for parts in paths]
