"""Writes the logs of one flight, one after the other, so that no trouble with the disk stops the commands."""

import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from queue import Queue
from typing import Any

from flight.control.layout import Rows
from flight.logbook.log import Event
from flight.logbook.ulog.writer import ULogWriter
from flight.params import Params

STALL_TIMEOUT = 5.0  # s that one write may take


class Recorder:
    """Does each job at once, and never raises for the disk's sake. A simulated clock waits for it."""

    def __init__(self, params: Params) -> None:
        self._params = params
        self._writer: ULogWriter | None = None
        self._path: Path | None = None
        self._failure: str | None = None
        self._standing: list[Event] = []

    @property
    def trouble(self) -> str | None:
        """Why the log is no longer whole."""
        return self._failure

    @property
    def busy(self) -> bool:
        return False

    def open(self, path: Path, info: Mapping[str, Any], params: Params | None = None) -> None:
        """`params` are those of the log's maneuver, where they differ from the flight's."""

        def job() -> None:
            self._close_log()
            self._path = path
            self._writer = ULogWriter(path, params or self._params, info)

        self._submit(job)
        for event in self._standing:
            self.event(event)

    def write(self, streams: Mapping[str, Rows]) -> None:
        def job(writer: ULogWriter) -> None:
            if not self._failure:
                for name, rows in streams.items():
                    writer.write(name, rows)

        self._on_log(job)

    def event(self, event: Event) -> None:
        self._on_log(lambda writer: writer.event(event.time, event.level, event.text))

    def standing_event(self, event: Event) -> None:
        """One that every later log of this flight begins with too, so that each can be read by itself."""
        self._standing.append(event)
        self.event(event)

    def note(self, key: str, value: Any) -> None:
        self._on_log(lambda writer: writer.note(key, value))

    def conclude(self, reason: str | None) -> None:
        """Notes the outcome. A log with a hole is never completed, so that its maneuver is flown again."""

        def job(writer: ULogWriter) -> None:
            cause = reason or self._failure
            writer.note("outcome", "aborted" if cause else "completed")
            writer.note("reason", cause)
            self._secure(writer)

        self._on_log(job)

    def close(self) -> None:
        self._submit(self._close_log)

    def _on_log(self, job: Callable[[ULogWriter], None]) -> None:
        self._submit(lambda: job(self._writer) if self._writer else None)

    def _close_log(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _secure(self, writer: ULogWriter) -> None:
        """A simulated maneuver is cheaper to repeat after a power cut than to guard from one."""

    def _submit(self, job: Callable[[], None]) -> None:
        try:
            job()
        except OSError as error:
            self._failure = self._failure or self._unwritable(error.strerror)

    def _unwritable(self, cause: object) -> str:
        return f"the log {self._path} cannot be written: {cause}; use a local disk with room for --out"


class BackgroundRecorder(Recorder):
    """Does the jobs in a thread, as the wall clock waits for nobody."""

    def __init__(self, params: Params) -> None:
        super().__init__(params)
        self._jobs: Queue[Callable[[], None] | None] = Queue()
        self._began: float | None = None  # the job in hand
        # A daemon, so that a disk that hangs cannot keep the program from ending.
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        began = self._began
        if began is not None and time.monotonic() - began > STALL_TIMEOUT:
            return self._unwritable(f"the disk has stalled for {STALL_TIMEOUT:g} s")
        return self._failure

    @property
    def busy(self) -> bool:
        return self._jobs.unfinished_tasks > 0

    def close(self) -> None:
        super().close()
        self._jobs.put(None)
        self._thread.join(2 * STALL_TIMEOUT)

    def _secure(self, writer: ULogWriter) -> None:
        writer.flush()

    def _submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def _work(self) -> None:
        while job := self._jobs.get():
            self._began = time.monotonic()
            super()._submit(job)
            self._began = None
            self._jobs.task_done()
