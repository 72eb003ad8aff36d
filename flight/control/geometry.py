"""Functions of vectors and quaternions. None of them calls trigonometry, which is slow on board."""

import math

from flight.control.compiled import inlined
from flight.translator.vectors import Matrix as Matrix
from flight.translator.vectors import Quaternion as Quaternion
from flight.translator.vectors import Vector as Vector

ZERO = Vector(0.0, 0.0, 0.0)
UP = Vector(0.0, 0.0, 1.0)
IDENTITY = Quaternion(1.0, 0.0, 0.0, 0.0)


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def limited(a: Vector, limit: float) -> Vector:
    return Vector(clamp(a.x, -limit, limit), clamp(a.y, -limit, limit), clamp(a.z, -limit, limit))


@inlined
def times(a: Vector, b: Vector) -> Vector:
    """Component by component."""
    return Vector(a.x * b.x, a.y * b.y, a.z * b.z)


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inlined
def horizontal(a: Vector) -> Vector:
    return Vector(a.x, a.y, 0.0)


@inlined
def vertical(z: float) -> Vector:
    return Vector(0.0, 0.0, z)


@inlined
def turned(a: Vector, cosine: float, sine: float) -> Vector:
    """About the vertical."""
    return Vector(cosine * a.x - sine * a.y, sine * a.x + cosine * a.y, a.z)


@inlined
def is_finite(a: Vector) -> bool:
    """Also false for values so large that their products would overflow float32."""
    return dot(a, a) < 1e12


@inlined
def vector_part(q: Quaternion) -> Vector:
    return Vector(q.x, q.y, q.z)


@inlined
def conjugate(q: Quaternion) -> Quaternion:
    return Quaternion(q.w, -q.x, -q.y, -q.z)


@inlined
def overlap(a: Quaternion, b: Quaternion) -> float:
    """The inner product: the cosine of half the angle between two attitudes."""
    return a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z


@inlined
def is_attitude(q: Quaternion) -> bool:
    """False for NaN as well."""
    return 0.5 < overlap(q, q) < 2.0


@inlined
def aligned(q: Quaternion, near: Quaternion) -> Quaternion:
    """Whichever of q and −q lies on the side of `near`."""
    return -q if overlap(q, near) < 0.0 else q


@inlined
def normalised(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(overlap(q, q))
    return Quaternion(factor * q.w, factor * q.x, factor * q.y, factor * q.z)


@inlined
def rotate(q: Quaternion, a: Vector) -> Vector:
    """The vector part of q ⊗ a ⊗ q⁻¹: from body to world, for an attitude q."""
    twice = 2.0 * cross(vector_part(q), a)
    return a + q.w * twice + cross(vector_part(q), twice)


@inlined
def z_axis(q: Quaternion) -> Vector:
    """The same as `rotate(q, UP)`."""
    return Vector(2.0 * (q.x * q.z + q.w * q.y), 2.0 * (q.y * q.z - q.w * q.x), tilt_cosine(q))


@inlined
def small_rotation(angle: Vector) -> Quaternion:
    """(2) for a rotation vector, by its series: exact to float32 up to 0.4 rad."""
    square = dot(angle, angle)
    sine = 0.5 - square * (1.0 / 48.0 - square * (1.0 / 3840.0))
    cosine = 1.0 - square * (1.0 / 8.0 - square * (1.0 / 384.0))
    return Quaternion(cosine, sine * angle.x, sine * angle.y, sine * angle.z)


@inlined
def rotation(angle: Vector) -> Quaternion:
    """(2) for a rotation vector of up to a whole turn: a sixteenth of it, doubled four times."""
    q = small_rotation(angle * (1.0 / 16.0))
    for _ in range(4):
        q = q * q
    return normalised(q)


@inlined
def tilt_cosine(q: Quaternion) -> float:
    """The cosine of the angle between the body's z axis and the vertical."""
    return 1.0 - 2.0 * (q.x * q.x + q.y * q.y)


@inlined
def heading_of(q: Quaternion) -> Quaternion:
    """The part of q that is a turn about the vertical, with q's sign. Exactly upside down there is none."""
    return normalised(Quaternion(q.w, 0.0, 0.0, q.z)) if q.w * q.w + q.z * q.z > 1e-12 else IDENTITY
