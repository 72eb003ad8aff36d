"""The terminal as a guide to the motions by hand."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from flight.calibration.guide import Guide
from flight.cli.output import say
from flight.cli.terminal import Terminal

_HIDDEN = "the cameras do not see it: uncover the markers"


class TerminalGuide(Terminal, Guide):
    _live: Live | None = None
    _said = ""

    def instruct(self, text: str) -> None:
        say(text)

    @contextmanager
    def handling(self) -> Iterator[None]:
        if not self._console.is_interactive:
            yield
            return
        with Live(console=self._console, auto_refresh=False) as self._live:
            yield

    def show_motions(self, shares: Mapping[str, float], hidden: bool) -> None:
        missing = [motion for motion, share in shares.items() if share < 1]
        advice = _HIDDEN if hidden else "" if missing else "keep it moving"
        if self._live:
            grid = Table.grid(padding=(0, 2))
            for motion, share in shares.items():
                grid.add_row(motion, ProgressBar(1, share, width=24), f"{share:.0%}" if share < 1 else "done")
            self._live.update(Group(grid, Text(advice, "yellow")), refresh=True)
        elif (line := advice or f"still missing: {'; '.join(missing)}") != self._said:
            self._said = line
            say(line)
