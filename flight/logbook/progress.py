"""How far a log has been read. Readers call `advance`, which does nothing unless someone listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# Given the log and the share that is read: 0 at the start, and None at the end, even after a failure.
Watcher = Callable[[Path, float | None], None]

watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_path: ContextVar[Path | None] = ContextVar("path", default=None)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    token = _path.set(path)
    advance(0.0)
    try:
        yield
    finally:
        advance(None)
        _path.reset(token)


def advance(share: float | None) -> None:
    if (tell := watcher.get()) and (path := _path.get()):
        tell(path, share)
