"""The entry point: gathers the commands and turns the user's mistakes into one line and status 2."""

import gc
import sys
from typing import Annotated

import typer

from flight.cli.commands import (
    calibrate,
    check,
    export,
    faults,
    firmware,
    fly,
    identify,
    init,
    replay,
    report,
    serve,
    sim,
    sweep,
)
from flight.cli.options import StrictCommand
from flight.cli.output import say
from flight.errors import InputError
from flight.version import PROGRAM

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_FLYING = (sim, sweep, calibrate, check, fly, serve)
for module in (*_FLYING, replay, report, export, identify, init, firmware, faults):
    # A summary that is given is wrapped; one that is left to typer is cut off at the terminal's edge.
    summary = (module.command.__doc__ or "").partition("\n")[0]
    app.command(module.__name__.rpartition(".")[2], cls=StrictCommand, short_help=summary)(module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(PROGRAM)
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Fly, simulate and replay yaw-tracking experiments with model predictive selection."""
    # Imports and compiling make objects that last. Commands that keep real time want short collections.
    if context.invoked_subcommand in ("sim", "sweep"):
        gc.set_threshold(100_000)
    from flight.cli.read_progress import ReadProgress
    from flight.logbook import progress

    progress.watcher.set(ReadProgress())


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
