"""The main process's end of the relay: starts it, collects what it reports, and sees that it ends."""

import math
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from flight.errors import InputError
from flight.lab.messages import Answer, Health, Probed, Report, SentPose, Trouble, drain
from flight.lab.threads import Pipe, start
from flight.rig.console import Console
from flight.rig.interfaces import PoseStatus
from flight.rig.link_meter import Echo

NAME = "the process for radio and motion capture"
ANSWER_TIMEOUT = 30.0  # s: a last resort, as the relay bounds its own waits
CLOSE_TIMEOUT = 2.0  # s: lets an emergency stop be repeated
EXIT_TIMEOUT = 1.0  # s from the end of its pipe to its own

# Beyond the reach of the terminal's Ctrl-C, Ctrl-Z and Ctrl-Break: on Windows, in a hidden console.
_APART: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NO_WINDOW}
_CRASHES = {"SIGSEGV", "SIGBUS", "SIGABRT", "0xC0000005", "0xC0000409"}  # the last two are Windows's
_TRACKER = "tracker: "  # so the VRPN client prints each body that the server lists, even a hidden one
_WATCHDOG = "Timeout ("  # so begins the relay's watchdog


class Remote:
    def __init__(self, epoch: float, crash_hint: str | None) -> None:
        self.trouble: str | None = None  # the first thing that failed in the relay
        self.console, self._epoch = Console(), epoch  # its lines are timed from the epoch
        self.listed: set[str] = set()  # the bodies that a VRPN server has
        self.report = Report(time.perf_counter(), PoseStatus(None, math.inf, 0.0), Health(), [], [])
        self.sent: deque[SentPose] = deque()
        self.packets: deque[tuple[float, bytes]] = deque()
        self.echoes: deque[Echo] = deque()
        self._reported_at = math.inf  # when the last report came
        self._gaps: deque[float] = deque(maxlen=1000)  # before each report since `stall` was last called
        self.probed: deque[Probed] = deque()
        self._answers: SimpleQueue[Answer | None] = SimpleQueue()
        self._crash_hint, self._last_words, self._timed_out = crash_hint, "", False
        self._process = subprocess.Popen(
            [sys.executable, "-m", "flight.lab.relay"],
            cwd=Path(__file__).parents[2],  # so that it finds this very copy of the package
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **_APART,
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._pipe = Pipe(self._process.stdout, self._process.stdin)
        self._listener = start(self._listen, self._process.stderr)
        start(self._collect)

    def tell(self, method: str, *arguments: object) -> None:
        """Calls a method of the Relay, without waiting."""
        self._pipe.send((method, *arguments))

    def answer(self) -> Any:
        """The relay's answer to `connect` or `prepare`. Raises InputError for a refusal, or for none."""
        try:
            answer = self._answers.get(timeout=ANSWER_TIMEOUT)
        except Empty:
            hangs = f"{NAME} has not answered for {ANSWER_TIMEOUT:g} s; replug the dongle, and try again"
            raise InputError(self.trouble or hangs) from None
        if answer is None or answer.refusal:
            raise InputError(self.trouble or (answer and answer.refusal))
        return answer.result

    def stall(self) -> float:
        """The relay reports whatever happens in the lab, so a gap means that it or we did not run."""
        silence = 0.0 if self.trouble else time.perf_counter() - self._reported_at
        return max(0.0, silence, *drain(self._gaps))

    def close(self) -> None:
        self._pipe.close()
        try:
            self._process.wait(CLOSE_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()

    def _collect(self) -> None:
        while message := self._pipe.receive():
            if isinstance(message, Report):
                self.sent.extend(message.sent)
                self.echoes.extend(message.echoes)
                self.packets.extend(message.packets)
                for arrival, data in message.console:
                    self.console.hear(arrival - self._epoch, data)
                self.report, now = message, time.perf_counter()
                self._gaps.append(now - self._reported_at)
                self._reported_at = now
            elif isinstance(message, Probed):
                self.probed.append(message)
            elif isinstance(message, Trouble):
                self.trouble = f"{NAME} failed: {message.text}"
            else:
                self._answers.put(message)
        self.trouble = self.trouble or self._cause_of_death()
        self._answers.put(None)

    def _listen(self, printed: IO[bytes]) -> None:
        with printed:
            for data in printed:
                line = data.decode(errors="replace").strip()
                self._timed_out |= line.startswith(_WATCHDOG)
                if line.startswith(_TRACKER):
                    self.listed = self.listed | {line.removeprefix(_TRACKER)}
                elif line:
                    self._last_words = line

    def _cause_of_death(self) -> str:
        self._listener.join(EXIT_TIMEOUT)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_TIMEOUT)
        if self._timed_out:
            return "--mocap: the server does not answer; check its address, and that it streams"
        if killer := _killer(self._process.returncode or 0):
            hint = f": {self._crash_hint}" if self._crash_hint and killer in _CRASHES else ""
            return f"{NAME} was killed by {killer}{hint}"
        return f"{NAME} ended: {self._last_words or 'it gave no reason'}"


def _killer(status: int) -> str | None:
    """The signal, or Windows's exception, for which an exit status stands."""
    if status < 0:
        return next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    return f"0x{status:X}" if status >= 0xC0000000 else None
