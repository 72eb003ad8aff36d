from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.cli.log_options import BodyOption, ColumnsOption, ForceOption
from flight.cli.output import say
from flight.errors import InputError, suggestion
from flight.files import check_target, write_text

if TYPE_CHECKING:
    from flight.logbook.log import Log


def command(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="A ULog, uSD or CSV file, or a ROS bag.")],
    csv: Annotated[Path, typer.Option("--csv", metavar="FILE", help="The file to write.")],
    stream: Annotated[
        str | None, typer.Option("--stream", metavar="NAME", help="Another stream than the main one.")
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
    name = _stream_named(stream, log) if stream else log.main
    write_text(csv, csv_text(log.streams[name]))
    for warning in log.warnings:
        say(f"warning: {warning}")
    others = listed([other for other in log.streams if other != name])
    rows = len(log.streams[name]["time"])
    say(f"{csv}: {rows:,} rows of {name}" + (f" (--stream also offers {others})" if others else ""))


def _stream_named(name: str, log: "Log") -> str:
    """A topic that lists bodies, such as /tf, is a stream for each, and stands for that of the chosen one."""
    members = [each for each in log.streams if each.startswith(f"{name}:")]
    chosen = [each for each in members if each == log.main or each == f"{name}:{log.body}"] or members
    if name in log.streams or len(chosen) == 1:
        return name if name in log.streams else chosen[0]
    raise InputError(f"{log.path}: has no stream {name!r}; {suggestion(name, members or log.streams):.2000}")
