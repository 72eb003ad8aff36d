"""The choice among the bodies of a motion-capture export or a bag."""

from collections.abc import Collection
from pathlib import Path

from flight.errors import InputError

_LISTED = 60


class SeveralBodiesError(InputError):
    """The log holds several, and none was named."""


def pick_body(bodies: Collection[str], wanted: str | None, path: Path) -> str:
    """`bodies` is not empty. Case and a leading slash matter only where they tell two apart."""
    if wanted is None:
        if len(bodies) > 1:
            raise SeveralBodiesError(
                f"{path}: holds {len(bodies):,} bodies; pick one with --body: {listed(bodies)}"
            )
        return next(iter(bodies))
    alike = [name for name in bodies if name.strip("/").casefold() == wanted.strip("/ ").casefold()]
    if wanted not in bodies and len(alike) != 1:
        raise InputError(f"{path}: --body: has no body {wanted!r:.60}; it holds {listed(bodies)}")
    return wanted if wanted in bodies else alike[0]


def listed(names: Collection[str]) -> str:
    shown = ", ".join(name[:80] for name in list(names)[:_LISTED])
    return shown + (f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else "")
