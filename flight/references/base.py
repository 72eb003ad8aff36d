"""What the rest of the program knows of a reference, whatever its kind."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from flight.params.types import Section

if TYPE_CHECKING:  # it loads numba, which reading a log does not need
    from flight.onboard.protocol import Command

MAX_RATE = 15.0  # rad/s: the fastest reference that docs/safety.md has figures for


class Reference(Section):
    """Equal references are the same maneuver. `str` gives the name by which the user knows one."""

    @property
    @abstractmethod
    def samples(self) -> int:
        """Steps of the part that is recorded, which is phase STAGE3."""

    @property
    def lead_in(self) -> float:
        """Seconds between the hover of Stage 1 and the recorded part."""
        return 0.0

    @property
    def last_jump(self) -> int:
        """The step of the recorded part from which settling is counted."""
        return 0

    @property
    @abstractmethod
    def slug(self) -> str:
        """For the names of files."""

    @property
    @abstractmethod
    def identity(self) -> tuple[Hashable, ...]:
        """What a resumed campaign must have in common with its beginning, as values that JSON can hold."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.identity).encode()).hexdigest()[:16]

    @abstractmethod
    def columns(self) -> dict[str, Any]:
        """`reference`, `omega0` and `psi0_deg` of a run."""

    @abstractmethod
    def commanded(self, command: "Command") -> "Command":
        """`command`, with this reference in place of the one that it had."""

    def trajectory(self) -> Any:
        """The TRAJECTORY record that must be on board before the command, or None if it needs none."""
        return None

    def info(self) -> dict[str, Any]:
        """For a log. `logged_reference` reads it back."""
        return self.columns()
