"""Seeded noise whose state is one word in a record, so that a world can be copied and run on any thread."""

import math

import numpy as np

from flight.control.compiled import inlined
from flight.control.geometry import Vector
from flight.control.layout import Record

_MEAN = 2 * 65535
_DEVIATION = math.sqrt((65536**2 - 1) / 3)


@inlined
def normal(source: Record) -> float:
    """Unit variance, as the sum of four uniform 16-bit numbers from SplitMix64: no tails beyond 3.5."""
    source.random += np.uint64(0x9E3779B97F4A7C15)
    bits = source.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    word = np.int64(bits ^ (bits >> np.uint64(31)))
    total = (word & 0xFFFF) + (word >> 16 & 0xFFFF) + (word >> 32 & 0xFFFF) + (word >> 48 & 0xFFFF)
    return (total - _MEAN) * (1.0 / _DEVIATION)


@inlined
def noise(source: Record, deviation: float) -> Vector:
    return deviation * Vector(normal(source), normal(source), normal(source))
