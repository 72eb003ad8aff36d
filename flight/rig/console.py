"""The firmware's console: the only place where it says why it stopped, or would not start."""

import re
from collections import deque
from typing import NamedTuple

LONGEST_LINE = 200  # bytes; the rest begins a new line
BACKLOG = 500  # lines kept until they are taken
MAX_FAILURES = 3  # the first name the part; the later ones only the modules that hold it
RATE_WARNINGS = 3  # that are remembered

_BANNER, _PASSED = "is up and running!", "Self test passed!"
_HARMLESS = r"(Storage check|Verification) \[FAIL"  # of a blank EEPROM, which the firmware then formats
CRASH = re.compile(r"Assert failed|Hardfault|after watchdog timeout")  # of the boot before
_FAILURE = re.compile(rf"{CRASH.pattern}|\[FAIL|ERROR")
_SUMMARY = re.compile(r"NormalStart \[FAIL")  # follows the line on the assert or the watchdog
_RATE_OFF = re.compile(r"(prediction|loop) rate (is )?off")
_RADIO_FIRMWARE = re.compile(r"NRF51 version: (.+?)( \(.*)?$")
_WARNING = re.compile(rf"{_HARMLESS}|WARNING|State out of bounds|Locked, reboot|Crashed, recovery")


class Line(NamedTuple):
    time: float  # of arrival
    level: str  # as an event's: info, warning or error
    text: str


class Console:
    def __init__(self) -> None:
        self.boots = 0  # that it has reported
        self.radio_firmware: str | None = None  # the nRF51's version
        self.rate_warnings: tuple[Line, ...] = ()
        self._lines: deque[Line] = deque(maxlen=BACKLOG)
        self._failures: list[str] = []
        self._unfinished = b""

    @property
    def alarm(self) -> str | None:
        """What the present boot has said of an assert or a failed test."""
        return "; ".join(self._failures) or None

    def hear(self, time: float, data: bytes) -> None:
        """Takes a packet, which may end in the middle of a line or of a character."""
        *whole, rest = (self._unfinished + data).split(b"\n")
        if len(rest) > LONGEST_LINE:
            whole, rest = [*whole, rest], b""
        self._unfinished = rest
        for line in whole:
            # No control character may reach the terminal.
            if text := "".join(filter(str.isprintable, line.decode(errors="replace"))).strip():
                self._add(time, text)

    def take(self) -> list[Line]:
        """The lines since the last call. Another thread may be adding more."""
        return [self._lines.popleft() for _ in range(len(self._lines))]

    def _add(self, time: float, text: str) -> None:
        if _BANNER in text:
            self.boots, self._failures = self.boots + 1, []
        if _PASSED in text:
            self._failures = []
        failure = _FAILURE.search(text) and not re.search(_HARMLESS, text)
        repeats = text in self._failures or _SUMMARY.search(text)
        if failure and not repeats and len(self._failures) < MAX_FAILURES:
            self._failures.append(text)
        line = Line(time, "error" if failure else "warning" if _WARNING.search(text) else "info", text)
        self._lines.append(line)
        if _RATE_OFF.search(text):
            self.rate_warnings = (*self.rate_warnings, line)[-RATE_WARNINGS:]
        if version := _RADIO_FIRMWARE.search(text):
            self.radio_firmware = version[1]
