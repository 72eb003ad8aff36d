"""The operator at a terminal. In flight a thread does all printing, so a slow screen delays no command."""

import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live

from flight.cli import live_view
from flight.cli.compiling import announce
from flight.cli.controls import Controls, has_keyboard
from flight.cli.output import say
from flight.control.batch import evaluate_law
from flight.errors import InputError
from flight.logbook.log import Event
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.forecast import Forecast
from flight.mission.campaign.variant_checks import warnings_about
from flight.mission.operator import Operator, Progress, Request
from flight.mission.preflight.checks import Check

REFRESH = 0.1  # s
PLAIN_INTERVAL = 2.0  # s between status lines where there is no terminal
CANNOT_ASK = "there is no terminal to ask before starting the motors; give --yes to fly"


def ask(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


class Terminal(Operator):
    """Writes to standard error only. If not `detailed`, it shows just progress and what went wrong."""

    def __init__(self, detailed: bool, ask: bool = False) -> None:
        self._detailed, self._ask = detailed, ask
        self._console = Console(stderr=True)
        self._controls = Controls()
        self._events: deque[Event] = deque()
        self._progress: Progress | None = None

    def introduce(self, campaign: Campaign) -> None:
        total, left = len(campaign.maneuvers), len(campaign.pending())
        if not left:
            say(f"The campaign in {campaign.folder} is complete. To fly it again, choose another --out.")
        elif left < total:
            say(f"Resuming the campaign in {campaign.folder}: {total - left} of {total} maneuvers are done.")
        for warning in warnings_about(campaign.experiment, campaign.params):
            say(f"warning: {warning}")

    def checked(self, checks: Sequence[Check]) -> None:
        if self._detailed:
            self._console.print(live_view.checklist(checks), soft_wrap=True)
            if all(check.passed for check in checks):
                announce(evaluate_law, "the mirror")

    def foresee(self, forecast: Forecast) -> None:
        if self._detailed:
            say(str(forecast))

    def confirm(self, question: str) -> bool:
        if not self._ask:
            return True
        if not has_keyboard():
            raise InputError(CANNOT_ASK)
        return ask(question)

    @contextmanager
    def attending(self) -> Iterator[None]:
        over = threading.Event()
        screen = threading.Thread(target=self._display, args=(over,), name="screen", daemon=True)
        with self._controls.listening(keyboard=self._detailed):
            screen.start()
            try:
                yield
            finally:
                over.set()
                screen.join(2.0)

    def request(self) -> Request:
        return self._controls.request()

    def show(self, progress: Progress) -> None:
        self._progress = progress

    def tell(self, event: Event) -> None:
        if self._detailed or event.level != "info":
            self._events.append(event)

    def _display(self, over: threading.Event) -> None:
        with suppress(OSError):  # the terminal or the pipe has gone; the flight needs neither
            if self._console.is_interactive:
                self._display_live(over)
            else:
                self._display_lines(over)

    def _display_live(self, over: threading.Event) -> None:
        view = live_view.flight_panel if self._detailed else live_view.progress_bar
        untouched = {"redirect_stdout": False, "redirect_stderr": False}
        with Live(console=self._console, auto_refresh=False, transient=True, **untouched) as live:  # type: ignore[arg-type]
            for progress in self._refreshes(over):
                live.update(view(progress), refresh=True)

    def _display_lines(self, over: threading.Event) -> None:
        line = live_view.flight_line if self._detailed else live_view.progress_line
        due = time.monotonic() + PLAIN_INTERVAL
        for progress in self._refreshes(over):
            if time.monotonic() >= due:
                due = time.monotonic() + PLAIN_INTERVAL
                self._console.print(line(progress), soft_wrap=True)

    def _refreshes(self, over: threading.Event) -> Iterator[Progress]:
        """Prints the events as they come, and gives the newest progress ten times a second."""
        ended = False
        while not ended:
            ended = over.wait(REFRESH)
            while self._events:
                self._console.print(live_view.event_line(self._events.popleft()), soft_wrap=True)
            if self._progress:
                yield self._progress
