"""The paper's maneuver, which a pair of numbers defines."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import field_validator, model_validator

from flight.control.names import STAGE3_SAMPLES
from flight.params.types import Number
from flight.params.yamlfile import validate
from flight.references.base import MAX_RATE, Reference

if TYPE_CHECKING:  # it loads numba, which reading a log does not need
    from flight.onboard.protocol import Command

MIN_OMEGA0 = 0.1  # rad/s
MAX_PSI0_DEG = 360.0


class Pair(Reference):
    """Spin at `omega0` (rad/s) until the yaw has turned through `psi0_deg`, then step the reference back."""

    omega0: Number
    psi0_deg: Number

    @property
    def psi0(self) -> float:
        """In radians, with the sign of the spin."""
        return math.copysign(math.radians(self.psi0_deg), self.omega0)

    @property
    def samples(self) -> int:
        return STAGE3_SAMPLES

    @property
    def lead_in(self) -> float:
        return self.psi0 / self.omega0

    @property
    def slug(self) -> str:
        return f"{self.omega0:g}_{self.psi0_deg:g}"

    @property
    def identity(self) -> tuple[Hashable, ...]:
        return self.omega0, self.psi0_deg

    def columns(self) -> dict[str, Any]:
        return {"reference": None, "omega0": self.omega0, "psi0_deg": self.psi0_deg}

    def commanded(self, command: "Command") -> "Command":
        return replace(command, omega0=self.omega0, psi0=self.psi0, trajectory=0)

    def __str__(self) -> str:
        return f"{{{self.omega0:g} rad/s, {self.psi0_deg:g}°}}"

    @model_validator(mode="before")
    @classmethod
    def _from_two_numbers(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) == 2:
            return {"omega0": given[0], "psi0_deg": given[1]}
        if not isinstance(given, dict | cls):
            raise ValueError("should be [omega0, psi0_deg]: two numbers, with a point for any decimals")
        return given

    @field_validator("omega0")
    @classmethod
    def _spin_in_range(cls, omega0: float) -> float:
        if not MIN_OMEGA0 <= abs(omega0) <= MAX_RATE:
            raise ValueError(f"should be from {MIN_OMEGA0:g} to {MAX_RATE:g} rad/s, of either sign")
        return omega0

    @field_validator("psi0_deg")
    @classmethod
    def _angle_in_range(cls, psi0_deg: float) -> float:
        if not 0 < abs(psi0_deg) <= MAX_PSI0_DEG:
            raise ValueError(f"should be more than 0° and at most {MAX_PSI0_DEG:g}° in size")
        return psi0_deg

    @model_validator(mode="after")
    def _reachable(self) -> "Pair":
        if self.psi0_deg < 0 < self.omega0:
            raise ValueError("a positive omega0 never reaches a negative psi0_deg; make omega0 negative")
        return self


def grid_pairs(omega0: list[float], psi0_deg: list[float]) -> list[Pair]:
    return [validate(Pair, [rate, angle], "--omega0, --psi0") for rate in omega0 for angle in psi0_deg]
