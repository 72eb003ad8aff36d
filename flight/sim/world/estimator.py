"""An error-state Kalman filter with the firmware's rates and noise settings.

The nine errors are position, velocity (world frame) and attitude (body frame). Like the firmware's filter it
predicts at 100 Hz, applies each pose to the last prediction, and estimates no bias.
"""

import numpy as np

from flight.control import plain
from flight.control.compiled import compiled, inlined
from flight.control.flying.attitude import PREDICTION_TICKS
from flight.control.geometry import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    conjugate,
    cross,
    normalised,
    rotate,
    small_rotation,
    vector_part,
    vertical,
)
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.params.controller import GRAVITY
from flight.sim.world.arrays import quaternion, store, vector

INTERVAL = PREDICTION_TICKS * PERIOD
_INITIAL_DEVIATION = (10.0, 10.0, 1.0, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01)
# The firmware adds (deviation × 1 ms)² every millisecond; these are its deviations.
_PROCESS_NOISE = tuple(each**2 * 1e-3 * INTERVAL for each in (0.0, 0.0, 0.0, 0.5, 0.5, 1.0, 0.1, 0.1, 0.1))
_REVERSION = 0.001  # share of the way back to the first attitude, at each prediction on the ground
_MIN_VARIANCE = 1e-6
_POSITION_VARIANCE = 0.01**2
_ATTITUDE_VARIANCE = 0.0045**2

ESTIMATOR = np.dtype(
    [
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("attitude", "f8", 4),
        ("first_attitude", "f8", 4),
        ("covariance", "f8", (9, 9)),
        ("correction", "f8", 9),  # working space
        ("column", "f8", 9),  # working space
    ]
)


def restart(estimator: Record, position: plain.Vector, yaw: float) -> None:
    estimator["position"], estimator["velocity"] = position, ZERO
    estimator["attitude"] = estimator["first_attitude"] = np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)
    estimator["covariance"] = np.diag(np.square(_INITIAL_DEVIATION))


@compiled
def predict_motion(estimator: Record, rate: Vector, specific_force: Vector) -> None:
    """Advances by one INTERVAL, given the means of gyro and accelerometer over it."""
    q, velocity = quaternion(estimator.attitude), vector(estimator.velocity)
    turn = small_rotation(INTERVAL * rate)
    acceleration = rotate(q, specific_force) - vertical(GRAVITY)
    mean_velocity = velocity + INTERVAL / 2.0 * acceleration
    store(estimator.position, vector(estimator.position) + INTERVAL * mean_velocity)
    # The firmware turns its body-frame velocity by Euler's rule, which lengthens it in a fast spin.
    in_body = rotate(conjugate(q), velocity)
    change = rotate(conjugate(q), acceleration) + cross(in_body, rate)
    turned = normalised(q * turn)
    store(estimator.velocity, rotate(turned, in_body + INTERVAL * change))
    store(estimator.attitude, turned)

    # F·P·Fᵀ, as F applied to every column and then to every row.
    tipping = _tipping_columns(q, INTERVAL * specific_force)
    back = conjugate(turn)
    turning = rotate(back, Vector(1.0, 0.0, 0.0)), rotate(back, Vector(0.0, 1.0, 0.0)), rotate(back, UP)
    covariance = estimator.covariance
    for index in range(9):
        _advance_error(covariance[:, index], tipping, turning)
    for index in range(9):
        _advance_error(covariance[index], tipping, turning)
    for index in range(9):
        covariance[index, index] = max(covariance[index, index] + _PROCESS_NOISE[index], _MIN_VARIANCE)


@inlined
def revert_attitude(estimator: Record) -> None:
    """What keeps the firmware's attitude from drifting while it stands with no poses."""
    q, first = estimator.attitude, estimator.first_attitude
    for index in range(4):
        q[index] += _REVERSION * (first[index] - q[index])
    store(q, normalised(quaternion(q)))


@inlined
def _tipping_columns(q: Quaternion, kick: Vector) -> tuple[Vector, Vector, Vector]:
    """The velocity error that a unit attitude error about each axis causes, by tipping the `kick`."""
    return (
        rotate(q, cross(Vector(1.0, 0.0, 0.0), kick)),
        rotate(q, cross(Vector(0.0, 1.0, 0.0), kick)),
        rotate(q, cross(UP, kick)),
    )


@inlined
def _advance_error(error: Record, tipping: tuple[Vector, ...], turning: tuple[Vector, ...]) -> None:
    x, y, z = error[6], error[7], error[8]
    for axis in range(3):
        error[axis] += INTERVAL * error[3 + axis]
        error[3 + axis] += tipping[0][axis] * x + tipping[1][axis] * y + tipping[2][axis] * z
        error[6 + axis] = turning[0][axis] * x + turning[1][axis] * y + turning[2][axis] * z


@compiled
def correct_with_pose(estimator: Record, position: Vector, attitude: Quaternion) -> None:
    """The pose's sign does not matter. Like the firmware's, this is singular at 180° of error."""
    q = quaternion(estimator.attitude)
    residual = conjugate(q) * attitude
    offset = position - vector(estimator.position)
    angle = 2.0 / residual.w * vector_part(residual)
    correction = estimator.correction
    for index in range(9):
        correction[index] = 0.0
    for axis in range(3):
        _measure(estimator, axis, offset[axis], _POSITION_VARIANCE)
    for axis in range(3):
        _measure(estimator, 6 + axis, angle[axis], _ATTITUDE_VARIANCE)
    store(estimator.position, vector(estimator.position) + vector(correction))
    store(estimator.velocity, vector(estimator.velocity) + vector(correction[3:]))
    x, y, z = 0.5 * vector(correction[6:])
    store(estimator.attitude, normalised(q * Quaternion(1.0, x, y, z)))


@inlined
def _measure(estimator: Record, state: int, residual: float, variance: float) -> None:
    """The scalar update for a direct measurement of one of the nine."""
    covariance, column = estimator.covariance, estimator.column
    weight = 1.0 / (covariance[state, state] + variance)
    innovation = residual - estimator.correction[state]
    for index in range(9):
        column[index] = covariance[state, index]
    for row in range(9):
        gain = column[row] * weight
        estimator.correction[row] += gain * innovation
        for index in range(9):
            covariance[row, index] -= gain * column[index]
