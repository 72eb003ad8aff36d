"""Arguments and options of the commands that read logs."""

from pathlib import Path
from typing import Annotated

import typer

LOGS_HELP = "ULog, uSD or CSV files, ROS bags, or folders of them."

LogsArgument = Annotated[list[Path], typer.Argument(metavar="LOG", help=LOGS_HELP)]
ColumnsOption = Annotated[
    Path | None,
    typer.Option(
        "--columns",
        metavar="MAP.yaml",
        help="A file that says which columns hold which signal, and in what unit.",
    ),
]
BodyOption = Annotated[
    str | None,
    typer.Option("--body", metavar="NAME", help="The rigid body to read, if the log has several."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]
