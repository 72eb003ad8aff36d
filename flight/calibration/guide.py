"""The person who holds the vehicle, as the calibration sees them."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext

from flight.mission.operator import Operator


class Guide(Operator):
    """Tells nobody anything."""

    def instruct(self, text: str) -> None:
        """What to do now, or what to know."""

    def handling(self) -> AbstractContextManager[object]:
        """Entered for as long as the vehicle is to be moved by hand."""
        return nullcontext()

    def show_motions(self, shares: Mapping[str, float], hidden: bool) -> None:
        """How much of each motion has been seen, from 0 to 1, and whether the body is hidden just now."""
