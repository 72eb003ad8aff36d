"""Where the C sources are, and how the C code holds our records."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.layout import Record
from flight.translator.source import without_comments

SOURCES = Path(__file__).parent / "src"


def source_files() -> list[Path]:
    """Without anything else that lies there, such as the objects of a build or a file manager's index."""
    return sorted([SOURCES / "Kbuild", *SOURCES.glob("*.[ch]")])


@cache
def step_digest() -> str:
    """Changes with anything that the step computes or remembers, and not with its comments."""
    texts = [(SOURCES / name).read_text(encoding="utf-8") for name in ("types.h", "step.c", "predict.c")]
    return hashlib.sha256(without_comments("".join(texts)).encode()).hexdigest()[:16]


def single_precision(layout: np.dtype[Any]) -> np.dtype[Any]:
    """A record as the C code holds it."""
    if layout.base.names:
        fields = [(name, single_precision(layout.base[name])) for name in layout.base.names]
        return np.dtype((np.dtype(fields, align=True), layout.shape))
    return np.dtype(("f4" if layout.base.kind == "f" else layout.base, layout.shape))


def c_bytes(row: Record) -> bytes:
    return np.array(row).astype(single_precision(row.dtype)).tobytes()
