"""A table that is defined once, and shown both on the page and as LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

_LONGEST_LINE = 30  # characters: longer text is wrapped on paper


@dataclass(frozen=True)
class Cell:
    """What a column's `show` gives where plain text is not enough."""

    text: str
    bad: bool = False
    link: str | None = None  # within the page
    colour: str | None = None  # of a dot before the text


@dataclass(frozen=True)
class Column:
    heading: str  # may hold line breaks, Γ_exp and Γ_delivered
    value: Callable[[Any], Any]  # of a row; the column sorts by it. None is shown as a dash
    show: Callable[[Any], str | Cell] = str  # of that value
    look: str = ""  # any of: text (aligned left), prose (wrapped), code, strong, quiet
    of_paper: bool = False  # it holds the paper's values


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its files
    title: str
    columns: Sequence[Column]
    rows: Sequence[Any]
    pinned: int = 1  # the first columns, which stay in view while the others scroll

    def __post_init__(self) -> None:
        """A column without any value is left out."""
        filled = [one for one in self.columns if any(one.value(row) is not None for row in self.rows)]
        object.__setattr__(self, "columns", filled or self.columns)

    @property
    def width(self) -> int:
        """In characters, with room between the columns. The page chooses the size of its type by this."""
        total = 0
        for at, column in enumerate(self.columns):
            texts = [*column.heading.split("\n"), *(row[at][0].text for row in self.cells)]
            total += 1 + min(max(map(len, texts)), _LONGEST_LINE)
        return total

    @cached_property
    def cells(self) -> list[list[tuple[Cell, int | None]]]:
        """By row, each with its rank in its column."""
        return [list(row) for row in zip(*map(self._cells_of, self.columns), strict=True)]

    def _cells_of(self, column: Column) -> list[tuple[Cell, int | None]]:
        values = [column.value(row) for row in self.rows]
        ordered = sorted(
            {*values} - {None}, key=lambda value: (type(value) is str, type(value) is tuple, value)
        )
        ranks = {value: rank for rank, value in enumerate(ordered)}
        shown = ("–" if value is None else column.show(value) for value in values)
        return [
            (Cell(cell) if isinstance(cell, str) else cell, ranks.get(value))
            for cell, value in zip(shown, values, strict=True)
        ]
