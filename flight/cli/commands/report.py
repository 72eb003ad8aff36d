import gc
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from flight.cli.log_options import LOGS_HELP, BodyOption, ColumnsOption
from flight.cli.output import say
from flight.errors import InputError


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help=LOGS_HELP)],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE.html", help="The page to write. Figures and tables go into the folder FILE-files."
        ),
    ] = Path("report.html"),
    pdf: Annotated[bool, typer.Option("--pdf", help="Save each figure as PDF as well as SVG.")] = False,
    style_file: Annotated[
        Path | None,
        typer.Option("--style", metavar="FILE.mplstyle", help="A matplotlib style, which wins over ours."),
    ] = None,
    no_titles: Annotated[
        bool, typer.Option("--no-titles", help="Leave the titles out of the figures.")
    ] = False,
    no_paper: Annotated[
        bool, typer.Option("--no-paper", help="Leave the paper's values out of the figures and LaTeX tables.")
    ] = False,
    labels: Annotated[
        list[str] | None,
        typer.Option(
            "--label", metavar="CONTROLLER=TEXT", help="The name to show for a controller. May be repeated."
        ),
    ] = None,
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
    from flight.analysis.report.restyle import user_style
    from flight.cli.reporting import disagreement, report_on

    style = user_style(style_file, not no_titles, not no_paper, dict(map(_label, labels or ())))
    logs = readable(found, load, paths, skipped)
    disagreeing = report_on(logs, out, reload=load, pdf=pdf, style=style, skipped=skipped)
    for reason in skipped:
        say(f"left out: {reason}")
    print(f"Report: {out}\nFigures and tables: {files_folder(out)}")
    if disagreeing:
        say(disagreement(disagreeing))
        raise typer.Exit(1)


def _label(option: str) -> tuple[str, str]:
    controller, equals, text = option.partition("=")
    if not equals:
        raise InputError(f"--label {option:.60}: should be CONTROLLER=TEXT, such as mps=MPS")
    return controller.strip(), text.strip()
