"""Ways to wait with a bound, and to hand work over without waiting at all."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any


def start(work: Callable[..., object], *arguments: object) -> threading.Thread:
    """On a thread that cannot keep the program alive."""
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


@contextmanager
def surviving() -> Iterator[None]:
    """Reports an exception as if it had ended the thread, and goes on: a landing may need this thread."""
    try:
        yield
    except Exception:
        threading.excepthook(threading.ExceptHookArgs((*sys.exc_info(), threading.current_thread())))


def wait_for(condition: Callable[[], object], timeout: float, interval: float = 0.01) -> bool:
    deadline = time.perf_counter() + timeout
    while not condition():
        if time.perf_counter() > deadline:
            return False
        time.sleep(interval)
    return True


class Outbox:
    """Runs sends that may block. Of each kind only the newest waits, so a slow link builds no backlog."""

    def __init__(self, last: Collection[str] = ()) -> None:
        """They go in the order of posting, but the kinds `last` only while no other waits."""
        self._last = last
        self._waiting: dict[str, Callable[[], None]] = {}
        self._posted = threading.Condition()
        start(self._run)

    def post(self, kind: str, send: Callable[[], None]) -> None:
        with self._posted:
            self._waiting[kind] = send
            self._posted.notify()

    def _run(self) -> None:
        while True:
            with self._posted:
                self._posted.wait_for(lambda: self._waiting)
                send = self._waiting.pop(min(self._waiting, key=lambda kind: kind in self._last))
            with surviving():
                send()


class Pipe:
    """Carries objects between our two processes. Sending never blocks, and is safe in a signal handler."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._unsent: SimpleQueue[object] = SimpleQueue()
        start(self._write)

    def send(self, message: object) -> None:
        self._unsent.put(message)

    def close(self) -> None:
        """After what was sent so far, the other side receives None."""
        self.send(None)

    def receive(self) -> Any:
        """The next message, or None once the other side has closed or died."""
        try:
            return pickle.load(self._incoming)
        except (EOFError, pickle.UnpicklingError):
            self._incoming.close()
            return None

    def _write(self) -> None:
        with suppress(OSError), self._outgoing:
            while (message := self._unsent.get()) is not None:
                pickle.dump(message, self._outgoing)
                self._outgoing.flush()
