"""Shows how far a long read has come, on standard error."""

import sys
import time
from pathlib import Path

from flight.cli.output import printable, say

_PATIENCE = 1.0  # s before anything is shown
_REDRAW, _NEW_LINE = 0.2, 5.0  # s between updates on a terminal, and in a file or pipe


class ReadProgress:
    def __init__(self) -> None:
        self._due = 0.0
        self._drawn = 0  # characters on the terminal's line

    def __call__(self, path: Path, share: float | None) -> None:
        now = time.monotonic()
        if not share:
            self._due = now + _PATIENCE
            if self._drawn:
                self._draw("")
        elif now >= self._due:
            line, is_terminal = f"reading {path.name:.50}: {min(share, 1):.0%}", sys.stderr.isatty()
            self._due = now + (_REDRAW if is_terminal else _NEW_LINE)
            (self._draw if is_terminal else say)(line)

    def _draw(self, line: str) -> None:
        print(f"\r{printable(line):{self._drawn}}", end="\r", file=sys.stderr, flush=True)
        self._drawn = len(line)
