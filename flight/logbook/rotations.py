"""Rows of rotations. Quaternions are Hamilton, scalar first; NaN passes through."""

import numpy as np

from flight.logbook.log import Array


def from_angles(angles: Array, order: str) -> Array:
    """`angles` are about x, y and z. They apply in `order`, each about the axis as already turned, or for
    "helical" they are one vector along the axis, as long as the angle."""
    if order == "helical":
        angle = np.linalg.norm(angles, axis=1, keepdims=True)
        return np.hstack([np.cos(angle / 2), angles * np.sinc(angle / (2 * np.pi)) / 2])
    turns = []
    for axis in map("xyz".index, order):
        turn = np.zeros((len(angles), 4))
        turn[:, 0], turn[:, 1 + axis] = np.cos(angles[:, axis] / 2), np.sin(angles[:, axis] / 2)
        turns.append(turn)
    return _product(_product(turns[0], turns[1]), turns[2])


def from_matrices(elements: Array) -> Array:
    """From the nine elements, column by column. The length is 1 only if they make a rotation."""
    xx, yx, zx, xy, yy, zy, xz, yz, zz = elements.T
    products = np.array(  # four times the quaternion, times each of its parts in turn
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    rows, best = np.arange(len(elements)), np.diagonal(products).argmax(axis=1)
    return products[best, :, rows] / (2 * np.sqrt(products[best, best, rows]))[:, None]


def unit_quaternions(values: Array) -> Array:
    """From quaternions of any length, or from roll, pitch and yaw."""
    q = from_angles(values, "zyx") if values.shape[1] == 3 else values
    return q / np.linalg.norm(q, axis=1, keepdims=True)


def heading(q: Array) -> Array:
    w, x, y, z = q.T
    return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def wrapped(angle: Array) -> Array:
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def relative(start: Array, end: Array) -> Array:
    """The rotation from `start` to `end`, in the axes of `start`."""
    return _product(start * [1, -1, -1, -1], end)


def steps_about_z(q: Array) -> Array:
    """The turn about the body's own z axis from each row to the next: what its gyro would add up to."""
    step = relative(q[:-1], q[1:])
    return wrapped(2 * np.arctan2(step[:, 3], step[:, 0]))


def _product(a: Array, b: Array) -> Array:
    (w, x, y, z), (s, i, j, k) = a.T, b.T
    return np.column_stack(
        [
            w * s - x * i - y * j - z * k,
            w * i + x * s + y * k - z * j,
            w * j - x * k + y * s + z * i,
            w * k + x * j - y * i + z * s,
        ]
    )
