"""What a log may cost. Each limit is checked before the work that it bounds."""

import io
import sys
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from flight.errors import InputError

MAX_BYTES = 2**30  # over an hour and a half of a simulated flight at 500 Hz
MAX_CELLS = 2**27  # 1 GiB as numbers
MAX_EXPANSION = 100  # numbers compress about fivefold

_FREE_BYTES, _FREE_CELLS = 2**26, 2**22  # what a file may always come to, however small it is
_CELLS_PER_BYTE = 4  # rows that are filled up with empty cells cost memory, and nothing in the file
_PIECE = 2**20
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"  # comes with rosbags
_MODULES = {"gzip": "gzip", "bz2": "bz2", "lz4": "lz4.frame", "zstd": _ZSTD}
_MARKS = {b"\x1f\x8b\x08": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}


def check_cells(cells: int, size: int, path: Path) -> None:
    """Refuses a table of so many `cells` from `size` bytes or characters."""
    limit = min(MAX_CELLS, max(_FREE_CELLS, _CELLS_PER_BYTE * size))
    if cells > limit:
        whose = "" if limit == MAX_CELLS else " for a file of its size, as most of them are missing"
        raise InputError(
            f"{path}: its table has {cells:,} cells, more than the limit of {limit:,} cells{whose}; "
            "save fewer rows or columns"
        )


def compression_of(start: bytes) -> str | None:
    return next((method for mark, method in _MARKS.items() if start.startswith(mark)), None)


class Expander:
    """Decompresses the parts of a log of `size` bytes, and stops as soon as they pass its allowance."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._left = self._allowance = _FREE_BYTES + MAX_EXPANSION * size

    def whole(self, packed: bytes, method: str) -> bytes:
        expanded = io.BytesIO()
        for piece in self.pieces(io.BytesIO(packed), method):
            if expanded.tell() + len(piece) > MAX_BYTES:
                raise InputError(f"{self._path}: expands to more than the limit of {MAX_BYTES >> 20} MiB")
            expanded.write(piece)
        return expanded.getvalue()

    def pieces(self, packed: io.BufferedIOBase, method: str) -> Iterator[bytes]:
        if method not in _MODULES:
            raise InputError(f"{self._path}: is compressed with {method!r:.20}, which cannot be read")
        module = import_module(_MODULES[method])
        damage = (OSError, EOFError, RuntimeError, zlib.error, getattr(module, "ZstdError", OSError))
        try:
            with module.open(packed, "rb") as file:
                while piece := file.read(_PIECE):
                    self._left -= len(piece)
                    if self._left < 0:
                        raise InputError(
                            f"{self._path}: expands to more than the limit of {self._allowance >> 20:,} MiB, "
                            f"which is {_FREE_BYTES >> 20} MiB and {MAX_EXPANSION} times its size"
                        )
                    yield piece
        except damage as error:
            raise DamagedError(f"{self._path}: its {method} data is cut short or damaged: {error}") from None


class DamagedError(InputError):
    """Unlike a limit, damage need not cost what was read before it."""
