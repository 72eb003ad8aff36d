"""Options that several commands share."""

from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from flight.cli.output import say
from flight.controllers.catalogue import BUILT_IN

if TYPE_CHECKING:
    from flight.params import Params
    from flight.params.layers import Layer

LAB_FILE = Path("lab.yaml")  # what `flight calibrate` writes by default

ParamsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--params",
        metavar="FILE",
        help="A YAML file with the parameters to change. May be repeated; later files win.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="One parameter, such as mps.horizon=0.2. May be repeated, and wins over --params.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ControllersOption = Annotated[
    list[str] | None,
    typer.Option(
        "--controller",
        metavar="NAME",
        help=f"A FILE.py of your own, or one of {', '.join(BUILT_IN)}. May be repeated.",
    ),
]
FilesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--controller", metavar="FILE.py", help="Put a controller of your own on board. May be repeated."
    ),
]


def given_layers(files: list[Path] | None, settings: list[str] | None) -> "list[Layer]":
    from flight.params.layers import command_line_layers

    layers = command_line_layers(files, settings)
    for layer in layers[: len(files or ())]:
        if not any(value for key, value in layer.content.items() if key != "format_version"):
            say(f"warning: {layer.source}: is empty, or has only comments, so it sets no parameter")
    return layers


def given_params(files: list[Path] | None, settings: list[str] | None) -> "Params":
    """The parameters that `--params` and `--set` describe."""
    from flight.params import layered_params

    return layered_params(given_layers(files, settings))


def lab_params(files: list[Path] | None, settings: list[str] | None) -> "Params":
    """The same for a real vehicle, where a forgotten calibration also means the wrong geofence."""
    if not files and LAB_FILE.is_file():
        say(f"warning: the calibration and the geofence in {LAB_FILE} are not used; add --params {LAB_FILE}")
    return given_params(files, settings)


class StrictCommand(TyperCommand):
    """Warns of two different values for an option that takes one. Typer would keep the last in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        collector = copy(self)
        collector.params = [copy(each) for each in self.params]
        options = (each for each in collector.params if isinstance(each, TyperOption))
        single = [option for option in options if not (option.multiple or option.is_flag)]
        for option in single:
            option.multiple = True
        given, _, _ = collector.make_parser(ctx).parse_args(list(args))
        for option in single:
            values = list(dict.fromkeys(given.get(option.name or "", ())))
            if len(values) > 1:
                last = given[option.name or ""][-1]
                dropped = ", ".join(value for value in values if value != last)
                say(f"warning: {option.opts[0]} takes one value, so {last} is used and {dropped} is not")
        return super().parse_args(ctx, args)
