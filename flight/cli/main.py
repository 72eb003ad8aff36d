"""The entry point: gathers the commands and turns the user's mistakes into one line and status 2."""

import gc
import sys

import typer

from flight.cli.commands import check, export, fly, identify, init, replay, report, serve, sim, sweep
from flight.cli.output import say
from flight.errors import InputError

app = typer.Typer(
    help="Fly, simulate and replay yaw-tracking experiments with model predictive selection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (sim, sweep, check, fly, serve, replay, report, export, identify, init):
    app.command(module.__name__.rpartition(".")[2])(module.command)


def main() -> None:
    # A console in a legacy code page must not turn σ and Γ into a crash.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="flight")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except OSError as error:  # such as standard output on a full disk
        say(f"error: {error}")
        sys.stdout = None  # or the exit would try to write the rest again
        sys.exit(2)
    finally:
        gc.freeze()  # the collection at exit would spend most of a second on numba and matplotlib
