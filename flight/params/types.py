"""The kinds of value that parameters take."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# The vehicle computes in float32; beyond these a value would overflow or vanish there.
_SMALLEST, _LARGEST = 1e-15, 1e9


class Section(BaseModel):
    """A group of settings: unchangeable, finite, and with no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _not_boolean(value: Any, *, kind: str = "a number") -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be {kind}")
    return value


def _not_vanishing(value: float) -> float:
    if value < _SMALLEST:
        raise ValueError(f"should be at least {_SMALLEST:g}")
    return value


def _positive_definite(value: Any) -> list[list[float]]:
    """A 3×3 matrix from a number (times the identity), three numbers (the diagonal) or three rows."""
    try:
        given = np.array(_not_boolean(value), dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape not in ((), (3,), (3, 3)) or not np.isfinite(given).all():
        raise ValueError("should be a number, three numbers or three rows of three")
    matrix = given if given.ndim == 2 else np.eye(3) * given
    if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9 * np.abs(matrix).max()):
        raise ValueError("should be symmetric")
    smallest, _, largest = np.linalg.eigvalsh(matrix)
    if smallest <= 0:
        raise ValueError("should be positive definite")
    if smallest < _SMALLEST or largest > _LARGEST:
        raise ValueError(f"should have eigenvalues from {_SMALLEST:g} to {_LARGEST:g}")
    return matrix.tolist()


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(partial(_not_boolean, kind="a whole number"))]
Positive = Annotated[
    float, Field(gt=0, le=_LARGEST), BeforeValidator(_not_boolean), AfterValidator(_not_vanishing)
]
NonNegative = Annotated[float, Field(ge=0, le=_LARGEST), BeforeValidator(_not_boolean)]
Triple = tuple[Number, Number, Number]
Matrix = Annotated[tuple[Triple, Triple, Triple], BeforeValidator(_positive_definite)]
