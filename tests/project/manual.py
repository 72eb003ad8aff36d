"""Reads the code blocks of the manual.

A block is an example file if the text before it ends with the file's name and a colon. A block that begins
with HARDWARE is not run. A command that is meant to fail ends with a comment such as `# exits with 1`.
"""

import re
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "logs/README.md", *sorted(ROOT.glob("docs/*.md"))]
HARDWARE = "# Needs hardware."
SCRIPT = "python -m scripts."  # such a line is run by test_scripts.py

_BLOCK = re.compile(r"(?:`([\w-]+\.\w+)`:\s+)?^ *```(\w+)\n(.*?)^ *```", re.M | re.S)


class Block(NamedTuple):
    file: str
    language: str
    text: str

    @property
    def commands(self):
        """The arguments of each `flight` command, and its exit status."""
        found = []
        for line in self.text.splitlines() if self.language == "sh" else ():
            words, status = shlex.split(line, comments=True), re.search(r"# exits with (\d)", line)
            if words and words[0] in ("flight", "scripts/flight"):
                found.append((words[1:], int(status[1]) if status else 0))
        return found

    @property
    def needs_hardware(self):
        return self.text.startswith(HARDWARE)

    @property
    def needs_server(self):
        return self.text.startswith("flight serve")


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return [
        Block(file, language, textwrap.dedent(text)) for file, language, text in _BLOCK.findall(read(page))
    ]
