"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ParamsOption = Annotated[
    Path | None,
    typer.Option("--params", metavar="FILE", help="A partial YAML file to lay over the defaults."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ControllersOption = Annotated[
    list[str] | None,
    typer.Option(
        "--controller",
        metavar="C",
        help="continuous, benchmark, mps, hysteresis, mps-robust, hold-plus or hold-minus; may be repeated.",
    ),
]
