import gc
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from flight.cli.log_options import LOGS_HELP, BodyOption, ColumnsOption
from flight.cli.output import say


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help=LOGS_HELP)],
    out: Annotated[
        Path, typer.Option(metavar="FILE.html", help="The page. Figures and tables go into FILE-files.")
    ] = Path("report.html"),
    pdf: Annotated[bool, typer.Option("--pdf", help="Save each figure as PDF as well as SVG.")] = False,
    columns: ColumnsOption = None,
    body: BodyOption = None,
) -> None:
    """Write one self-contained page about logs, with its figures and tables."""
    from flight.logbook.columns import load_columns
    from flight.logbook.load import find_logs, load_log

    gc.disable()  # the figures' many small objects would keep it busy for a tenth of the time
    if columns:
        load_columns(columns)  # so that a bad map is not blamed on the logs
    found, load, skipped = find_logs(paths, say), partial(load_log, columns=columns, body=body), list[str]()

    from flight.analysis.report.folder import files_folder
    from flight.analysis.report.intake import readable
    from flight.cli.reporting import report_on

    disagreeing = report_on(readable(found, load, paths, skipped), out, reload=load, pdf=pdf, skipped=skipped)
    for reason in skipped:
        say(f"left out: {reason}")
    print(f"Report: {out}\nFigures and tables: {files_folder(out)}")
    if disagreeing:
        say(f"the mirror disagrees with {len(disagreeing)} of the logs, first with {disagreeing[0]}")
        raise typer.Exit(1)
