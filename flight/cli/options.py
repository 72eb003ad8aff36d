"""Options and output that several commands share."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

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


def say(text: str) -> None:
    """A remark for the user, kept out of standard output."""
    print(text, file=sys.stderr, flush=True)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """What JSON can hold: NumPy values unwrapped, paths as text, and null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
