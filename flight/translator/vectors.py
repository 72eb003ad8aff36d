"""Vectors, matrices and quaternions, with operators. The methods are themselves translated and compiled."""

from __future__ import annotations

from typing import NamedTuple


class Vector(NamedTuple):
    """Takes `+` and `-` with a Vector, and `*` and `/` with a number."""

    x: float
    y: float
    z: float

    def __add__(self, b: Vector) -> Vector:  # type: ignore[override]
        return Vector(self.x + b.x, self.y + b.y, self.z + b.z)

    def __sub__(self, b: Vector) -> Vector:
        return Vector(self.x - b.x, self.y - b.y, self.z - b.z)

    def __neg__(self) -> Vector:
        return Vector(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> Vector:  # type: ignore[override]
        return Vector(factor * self.x, factor * self.y, factor * self.z)

    def __rmul__(self, factor: float) -> Vector:  # type: ignore[override]
        return Vector(factor * self.x, factor * self.y, factor * self.z)

    def __truediv__(self, divisor: float) -> Vector:
        return Vector(self.x / divisor, self.y / divisor, self.z / divisor)


# Or NumPy's float times a Vector would give an array. Within the class, mypy would take it for a field.
Vector.__array_priority__ = -1.0  # type: ignore[attr-defined]


class Matrix(NamedTuple):
    """Three rows, so `J.z.z` is the last element. `J @ v` multiplies a Vector."""

    x: Vector
    y: Vector
    z: Vector

    def __matmul__(self, v: Vector) -> Vector:
        return Vector(
            self.x.x * v.x + self.x.y * v.y + self.x.z * v.z,
            self.y.x * v.x + self.y.y * v.y + self.y.z * v.z,
            self.z.x * v.x + self.z.y * v.y + self.z.z * v.z,
        )


class Quaternion(NamedTuple):
    """Scalar first. `a * b` is the Hamilton product a ⊗ b."""

    w: float
    x: float
    y: float
    z: float

    def __mul__(self, b: Quaternion) -> Quaternion:  # type: ignore[override]
        return Quaternion(
            self.w * b.w - self.x * b.x - self.y * b.y - self.z * b.z,
            self.w * b.x + self.x * b.w + self.y * b.z - self.z * b.y,
            self.w * b.y - self.x * b.z + self.y * b.w + self.z * b.x,
            self.w * b.z + self.x * b.y - self.y * b.x + self.z * b.w,
        )

    def __neg__(self) -> Quaternion:
        return Quaternion(-self.w, -self.x, -self.y, -self.z)


WITH_OPERATORS = (Vector, Matrix, Quaternion)
