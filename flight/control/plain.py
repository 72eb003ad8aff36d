"""Vectors and quaternions as plain tuples, for host code that passes them on and needs no compiler."""

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ZERO = (0.0, 0.0, 0.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)
