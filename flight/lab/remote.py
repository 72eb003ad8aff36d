"""The main process's end of the relay: starts it, collects what it reports, and sees that it ends."""

import math
import subprocess
import sys
import tempfile
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from flight.errors import InputError
from flight.lab.messages import Answer, Health, Report, SentPose
from flight.lab.threads import Pipe, start
from flight.rig.interfaces import PoseStatus

NAME = "the process for radio and motion capture"
ANSWER_TIMEOUT = 30.0  # s: a last resort, as the relay bounds its own waits
CLOSE_TIMEOUT = 2.0  # s: lets an emergency stop be repeated


class Remote:
    def __init__(self) -> None:
        self.report = Report(time.perf_counter(), PoseStatus(None, math.inf, 0.0), Health(), [], [], None)
        self.sent: deque[SentPose] = deque()
        self.packets: deque[tuple[float, bytes]] = deque()
        self.download: tuple[int, bytes | float] = (0, 0.0)
        self._answers: SimpleQueue[Answer | None] = SimpleQueue()
        self._noise = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self._process = subprocess.Popen(
            [sys.executable, "-m", "flight.lab.relay"],
            cwd=Path(__file__).parents[2],  # so that it finds this very copy of the package
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._noise,
            start_new_session=True,  # beyond the reach of the terminal's Ctrl-C and Ctrl-Z
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._pipe = Pipe(self._process.stdout, self._process.stdin)
        start(self._collect)

    def tell(self, method: str, *arguments: object) -> None:
        """Calls a method of the Relay, without waiting."""
        self._pipe.send((method, *arguments))

    def answer(self) -> Any:
        """The relay's answer to `connect` or `prepare`. Raises InputError for a refusal, or for none."""
        try:
            answer = self._answers.get(timeout=ANSWER_TIMEOUT)
        except Empty:
            raise InputError(f"{NAME} hangs; try again") from None
        if answer is None:
            raise InputError(self._cause_of_death())
        if answer.refusal:
            raise InputError(answer.refusal)
        return answer.result

    def close(self) -> None:
        self._pipe.close()
        try:
            self._process.wait(CLOSE_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._noise.close()

    def _collect(self) -> None:
        while message := self._pipe.receive():
            if isinstance(message, Report):
                self.sent.extend(message.sent)
                self.packets.extend(message.packets)
                self.download = message.download or self.download
                self.report = message
            else:
                self._answers.put(message)
        self.report = replace(self.report, poses=replace(self.report.poses, rejection=f"{NAME} ended"))
        self._answers.put(None)

    def _cause_of_death(self) -> str:
        self._noise.seek(0)
        lines = self._noise.read().decode(errors="replace").strip().splitlines()
        if any(line.startswith("Timeout (") for line in lines):  # the words of the relay's watchdog
            return "--mocap: the server does not answer; check its address, and that it streams"
        return f"{NAME} ended: {lines[-1] if lines else 'it was killed'}"
