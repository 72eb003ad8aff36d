"""A report as every command writes it: with dry runs, and its warnings on the screen too."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flight.analysis.report import write_report
from flight.cli.output import say
from flight.logbook.log import Log


def report_on(logs: Iterable[Log], out: Path, **options: Any) -> list[Path]:
    """Gives the logs with which the mirror disagrees. The `options` are those of `write_report`."""
    flown = write_report(logs, out, simulate=_simulate, warn=lambda text: say(f"warning: {text}"), **options)
    return [one.path for one in flown if one.disagrees]


def _simulate(log: Log) -> Log:
    from flight.cli.compiling import announce_simulator
    from flight.mission.simulation import simulate_again

    announce_simulator()
    return simulate_again(log)
