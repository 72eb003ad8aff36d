"""Arguments and options of the commands that read logs."""

from pathlib import Path
from typing import Annotated

import typer

LogsArgument = Annotated[
    list[Path], typer.Argument(metavar="LOG...", help="ULog, uSD or CSV files, or folders of them.")
]
ColumnsOption = Annotated[
    Path | None,
    typer.Option("--columns", metavar="MAP.yaml", help="Which columns hold which signal, and in what unit."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]
