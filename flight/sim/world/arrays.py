"""Between the arrays in the world's records and the values of geometry.py, which need no allocation."""

from typing import Any

from flight.control.compiled import inlined
from flight.control.flying.allocation import Motors
from flight.control.geometry import Matrix, Quaternion, Vector


@inlined
def vector(array: Any) -> Vector:
    return Vector(array[0], array[1], array[2])


@inlined
def quaternion(array: Any) -> Quaternion:
    return Quaternion(array[0], array[1], array[2], array[3])


@inlined
def matrix(array: Any) -> Matrix:
    return Matrix(
        Vector(array[0, 0], array[0, 1], array[0, 2]),
        Vector(array[1, 0], array[1, 1], array[1, 2]),
        Vector(array[2, 0], array[2, 1], array[2, 2]),
    )


@inlined
def motors(array: Any) -> Motors:
    return float(array[0]), float(array[1]), float(array[2]), float(array[3])


@inlined
def store(array: Any, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        array[index] = values[index]
