"""Vectors and quaternions as tuples, which need no allocation."""

import math
from typing import Any

import numpy as np

from flight.control.compiled import inlined

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ZERO = (0.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)


@inlined
def vector(array: Any) -> Vector:
    return np.float64(array[0]), np.float64(array[1]), np.float64(array[2])  # float() would keep float32


@inlined
def quaternion(array: Any) -> Quaternion:
    return np.float64(array[0]), np.float64(array[1]), np.float64(array[2]), np.float64(array[3])


@inlined
def store(array: Any, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        array[index] = values[index]


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def limited(a: Vector, limit: float) -> Vector:
    return clamp(a[0], -limit, limit), clamp(a[1], -limit, limit), clamp(a[2], -limit, limit)


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def times(a: Vector, b: Vector) -> Vector:
    """Component by component."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def length_of(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def turned(a: Vector, cosine: float, sine: float) -> Vector:
    """About the vertical."""
    return cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]


@inlined
def transform(matrix: Any, a: Vector) -> Vector:
    """A 3×3 array times a vector."""
    return (
        matrix[0, 0] * a[0] + matrix[0, 1] * a[1] + matrix[0, 2] * a[2],
        matrix[1, 0] * a[0] + matrix[1, 1] * a[1] + matrix[1, 2] * a[2],
        matrix[2, 0] * a[0] + matrix[2, 1] * a[1] + matrix[2, 2] * a[2],
    )


@inlined
def vector_part(q: Quaternion) -> Vector:
    return q[1], q[2], q[3]


@inlined
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """The Hamilton product a ⊗ b."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inlined
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inlined
def negate(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], -q[3]


@inlined
def overlap(a: Quaternion, b: Quaternion) -> float:
    """The inner product: the cosine of half the angle between two attitudes."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inlined
def aligned(q: Quaternion, near: Quaternion) -> Quaternion:
    """Whichever of q and −q lies on the side of `near`."""
    return negate(q) if overlap(q, near) < 0.0 else q


@inlined
def normalised(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(overlap(q, q))
    return factor * q[0], factor * q[1], factor * q[2], factor * q[3]


@inlined
def rotate(q: Quaternion, a: Vector) -> Vector:
    """The vector part of q ⊗ a ⊗ q⁻¹: from body to world, for an attitude q."""
    twice = scale(2.0, cross(vector_part(q), a))
    return add(add_scaled(a, q[0], twice), cross(vector_part(q), twice))


@inlined
def small_rotation(angle: Vector) -> Quaternion:
    """(2) for a rotation vector, by its series: exact to float32 up to 0.4 rad, with no trigonometry."""
    square = dot(angle, angle)
    sine = 0.5 - square * (1.0 / 48.0 - square * (1.0 / 3840.0))
    cosine = 1.0 - square * (1.0 / 8.0 - square * (1.0 / 384.0))
    return cosine, sine * angle[0], sine * angle[1], sine * angle[2]


@inlined
def rotation(angle: Vector) -> Quaternion:
    """(2) for a rotation vector of up to a whole turn: a sixteenth of it, doubled four times."""
    q = small_rotation(scale(1.0 / 16.0, angle))
    for _ in range(4):
        q = multiply(q, q)
    return normalised(q)


@inlined
def tilt_cosine(q: Quaternion) -> float:
    """The cosine of the angle between the body's z axis and the vertical."""
    return 1.0 - 2.0 * (q[1] * q[1] + q[2] * q[2])


@inlined
def heading_of(q: Quaternion) -> Quaternion:
    """The part of q that is a turn about the vertical, with q's sign. Exactly upside down there is none."""
    return normalised((q[0], 0.0, 0.0, q[3])) if q[0] * q[0] + q[3] * q[3] > 1e-12 else IDENTITY


@inlined
def is_finite(a: Vector) -> bool:
    """Also false for values so large that their products would overflow float32."""
    return dot(a, a) < 1e12
