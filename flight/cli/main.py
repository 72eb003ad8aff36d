"""The entry point: gathers the commands and turns the user's mistakes into one line and status 2."""

import importlib
import pkgutil
import sys

import typer

from flight.cli import commands
from flight.errors import InputError

app = typer.Typer(
    help="Fly, simulate and replay yaw-tracking experiments with model predictive selection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)
for module in pkgutil.iter_modules(commands.__path__):
    app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)


def main() -> None:
    try:
        app(prog_name="flight")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
