"""A report as every command writes it: with dry runs, and its warnings on the screen too."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flight.analysis.report import write_report
from flight.cli.output import say
from flight.logbook.log import Log
from flight.plural import counted


def report_on(logs: Iterable[Log], out: Path, **options: Any) -> list[Path]:
    """Gives the logs with which the mirror disagrees. The `options` are those of `write_report`."""
    flown = write_report(logs, out, simulate=_simulate, warn=lambda text: say(f"warning: {text}"), **options)
    return [one.path for one in flown if one.mismatch]


def disagreement(logs: list[Path]) -> str:
    """What to say of the logs that `report_on` gave."""
    return (
        f"the mirror disagrees with {counted(len(logs), 'log')}, first with {logs[0]}; it may be damaged, or "
        "from other firmware. flight replay shows the first sample that differs"
    )


def _simulate(log: Log) -> Log:
    from flight.cli.compiling import announce_simulator
    from flight.mission.simulation import simulate_again

    announce_simulator()
    return simulate_again(log)
