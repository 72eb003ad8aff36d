"""The operator's hands in flight: signals and the space bar."""

import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from flight.mission.operator import Request

# A launcher may pass on the Ctrl-C that the terminal has already delivered. No finger is this quick.
ECHO = 0.03  # s
# Being told to end, losing the terminal and Ctrl-Z would each leave the vehicle without a host.
_LANDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGBREAK")
_SPECIAL_KEYS = (b"\x00", b"\xe0")  # on Windows, the first of the two codes of an arrow or function key


class Controls:
    """A request is never taken back."""

    def __init__(self) -> None:
        self._request = Request.NONE
        self._first_interrupt = math.inf
        self._typed: Callable[[], bytes] = bytes

    def request(self) -> Request:
        if b" " in self._typed():
            self._request = Request.CUT
        return self._request

    @contextmanager
    def listening(self, keyboard: bool) -> Iterator[None]:
        with ExitStack() as stack:
            for name in _LANDING_SIGNALS:
                if number := getattr(signal, name, None):
                    stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            if keyboard and has_keyboard():
                self._typed = stack.enter_context(_keys())
            yield
            self._typed = bytes

    def _on_signal(self, number: int, _frame: object) -> None:
        if self._request is Request.NONE:
            self._request = Request.LAND
        if number == signal.SIGINT:
            now = time.monotonic()
            self._first_interrupt = min(self._first_interrupt, now)
            if now - self._first_interrupt > ECHO:
                self._request = Request.CUT


def has_keyboard() -> bool:
    """A background job has none: touching the terminal would suspend it."""
    try:
        if not (sys.stdin and sys.stdin.isatty()):
            return False
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # it is not our controlling terminal, so it has no say over jobs
        return True


@contextmanager
def _keys() -> Iterator[Callable[[], bytes]]:
    """A function that gives what has been typed since its last call, without waiting."""
    if sys.platform == "win32":
        import msvcrt

        def pressed() -> bytes:
            keys = b""
            while msvcrt.kbhit():
                if (key := msvcrt.getch()) in _SPECIAL_KEYS:
                    msvcrt.getch()  # its second code may be that of a space
                else:
                    keys += key
            return keys

        pressed()  # a space typed before take-off means nothing
        yield pressed
    else:
        import select
        import termios
        import tty

        stdin = sys.stdin.fileno()

        def typed() -> bytes:
            with suppress(OSError):  # the terminal has gone, and SIGHUP has commanded a landing
                if select.select([stdin], [], [], 0)[0]:
                    return os.read(stdin, 256)
            return b""

        before = termios.tcgetattr(stdin)
        tty.setcbreak(stdin, termios.TCSANOW)
        termios.tcflush(stdin, termios.TCIFLUSH)  # a space typed before take-off means nothing
        try:
            yield typed
        finally:
            with suppress(termios.error):
                termios.tcsetattr(stdin, termios.TCSANOW, before)
