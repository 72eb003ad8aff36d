"""A measured value, or the reason why there is none."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Estimate:
    value: Any  # a number, or a list of them; None where the data cannot determine it
    standard_error: Any
    r_squared: float | None  # of the fit that it came from
    source: str  # what was fitted, such as "gyro"
    refusal: str | None = None

    def describe(self, unit: str) -> str:
        if self.value is None:
            return f"cannot be determined: {self.refusal}"
        if isinstance(self.value, str):
            return self.value
        return f"{spelt(self.value)} ± {spelt(self.standard_error, 2)} {unit}".rstrip()


def estimate(
    value: Any, error: Any, source: str, r_squared: float | None = None, refusal: str | None = None
) -> Estimate:
    if refusal:
        return Estimate(None, None, r_squared, source, refusal)
    return Estimate(np.asarray(value).tolist(), np.asarray(error).tolist(), r_squared, source)


def undetermined(source: str, refusal: str) -> Estimate:
    return Estimate(None, None, None, source, refusal)


def too_uncertain(error: float, limit: float, unit: str) -> str | None:
    cause = f"its standard error, {spelt(error, 2)} {unit}, is above {spelt(limit, 2)} {unit}"
    return None if error <= limit else f"{cause}; it needs more or harder motion"


def rounded(numbers: Any, digits: int = 4) -> Any:
    """One number or a list of them, to so many significant digits."""
    if np.ndim(numbers):
        return [rounded(number, digits) for number in numbers]
    return float(f"{numbers:.{digits}g}") + 0


def spelt(numbers: Any, digits: int = 3) -> str:
    """One number, or several in brackets."""
    if np.ndim(numbers):
        return f"[{', '.join(spelt(number, digits) for number in numbers)}]"
    return f"{rounded(numbers, digits):g}"
