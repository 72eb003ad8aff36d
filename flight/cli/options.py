"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from flight.control.names import Selector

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
        help=f"One of {', '.join(each.label for each in Selector)}; may be repeated.",
    ),
]
