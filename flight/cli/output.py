"""What commands print. Names and reasons come from files and from the network, and must stay text."""

import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def printable(text: str) -> str:
    """One line that cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def say(*lines: str) -> None:
    """A remark for the user, kept out of standard output."""
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def print_table(title: str, headings: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(title=printable(title), title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    table.show_edge, table.pad_edge, table.collapse_padding = False, False, True
    for heading in headings:
        table.add_column(heading, justify="left" if heading == "controller" else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)

    def width() -> int:
        return console.measure(table, options=console.options.update_width(1000)).maximum

    # A figure is never folded. A wide table loses its padding, then folds long names, then passes the edge.
    if width() > console.width:
        table.padding = 0
    if width() > console.width:
        for column in table.columns:
            column.max_width = len("controller") if column.header == "controller" else None
    console.width = max(console.width, width())
    console.print(table)
    console.print()


def print_json(content: dict[str, Any]) -> None:
    json.dump(_plain(content), sys.stdout, indent=2, allow_nan=False)  # in pieces: a sweep's is large
    print()


def _plain(value: Any) -> Any:
    """What JSON can hold: NumPy values unwrapped, paths as text, and null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
