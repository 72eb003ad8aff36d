from pathlib import Path
from typing import Annotated

import typer

from flight.cli.log_options import BodyOption, ColumnsOption, ForceOption
from flight.cli.output import say
from flight.files import check_target, write_text


def command(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="A ULog, uSD or CSV file, or a ROS bag.")],
    csv: Annotated[Path, typer.Option("--csv", metavar="FILE", help="The file to write.")],
    stream: Annotated[
        str | None,
        typer.Option(
            "--stream", metavar="NAME", help="The stream to write, such as record; by default the main one."
        ),
    ] = None,
    columns: ColumnsOption = None,
    body: BodyOption = None,
    force: ForceOption = False,
) -> None:
    """Write one stream of a log as CSV."""
    from flight.logbook.bodies import SeveralBodiesError, listed
    from flight.logbook.export import csv_text
    from flight.logbook.load import load_log

    check_target(csv, [path], force)
    try:
        log = load_log(path, columns, body=body)
    except SeveralBodiesError:
        if stream is None:
            raise
        log = load_log(path, columns, body=stream)  # the name of a stream says which is meant
    name = log.stream_name(stream or None)
    write_text(csv, csv_text(log.streams[name]))
    for warning in log.warnings:
        say(f"warning: {warning}")
    others = listed([other for other in log.streams if other != name])
    rows = len(log.streams[name]["time"])
    say(f"{csv}: {rows:,} rows of {name}" + (f" (--stream also offers {others})" if others else ""))
