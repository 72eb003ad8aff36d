"""The person at the terminal, as the flight procedure sees them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from enum import Enum, auto

from flight.logbook.log import Event
from flight.mission.campaign.experiment import Maneuver
from flight.mission.campaign.forecast import Forecast
from flight.mission.observation import Observation
from flight.mission.preflight.checks import Check


class Request(Enum):
    NONE = auto()
    LAND = auto()
    CUT = auto()


@dataclass(frozen=True)
class Progress:
    seen: Observation
    maneuver: Maneuver | str  # or what is flown in place of one
    done: int  # maneuvers of the campaign
    total: int
    arrived: float | None  # the share of the record, while the rest is awaited after Stage 3
    mirrored: int  # samples recomputed by the host
    mismatches: int


class Operator:
    """Nobody: agrees to fly and asks for nothing. In flight no method may block, or commands would stop."""

    def checked(self, checks: Sequence[Check]) -> None:
        """Preflight is over, whether or not it passed."""

    def foresee(self, forecast: Forecast) -> None:
        """Comes just before `confirm`."""

    def confirm(self, question: str) -> bool:
        return True

    def attending(self) -> AbstractContextManager[object]:
        """Entered before the motors start, and left once the vehicle is down."""
        return nullcontext()

    def request(self) -> Request:
        return Request.NONE

    def show(self, progress: Progress) -> None:
        """Called at every tick."""

    def tell(self, event: Event) -> None:
        """Called for each event of the flight."""
