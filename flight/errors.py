"""Failures that are the user's to fix. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or a refused preflight (exit status 2). The text names the file, the field and the cause."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """What to say after rejecting `word`: the nearest choice, or else all of them."""
    known = list(choices)
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"
