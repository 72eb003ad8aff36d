"""The paper's attitude law (10), of which (6) and (8) are cases, and its cost."""

import numpy as np
from numpy.typing import NDArray

from flight.control.algebra import (
    Quaternion,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    rotate,
    subtract,
    transform,
    vector_part,
)
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.params import Params


def attitude_gains(params: Params) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Kn and Kω."""
    gains, inertia = params.gains, np.array(params.vehicle.inertia)
    return (
        gains.kn_over_j * inertia if gains.kn is None else np.array(gains.kn),
        gains.kw_over_j * inertia if gains.kw is None else np.array(gains.kw),
    )


@inlined
def desired_rate(q_e: Quaternion, spin: float) -> Vector:
    """ω_d = Sᵀ·S_d·ω̂_d. For a reference that turns about its own z axis, (5) gives ω̂_d = (0, 0, spin)."""
    return rotate(q_e, (0.0, 0.0, spin))


@inlined
def paper_law(
    config: Record, sigma: int, q_e: Quaternion, omega: Vector, spin: float
) -> tuple[Vector, float]:
    """(10), which borrows no thrust."""
    omega_d = desired_rate(q_e, spin)
    feedback = add_scaled(
        transform(config.kw, subtract(omega_d, omega)), float(sigma), transform(config.kn, vector_part(q_e))
    )
    # ω_d is steady in the world, so it changes only because the body turns under it.
    feed_forward = transform(config.inertia, cross(omega_d, omega))
    gyroscopic = cross(omega, transform(config.inertia, omega))
    return add(feedback, add(feed_forward, gyroscopic)), 0.0


@inlined
def running_cost(config: Record, q_e: Quaternion, torque: Vector) -> float:
    """The bracket of (9) and (12)."""
    n_e = vector_part(q_e)
    return dot(torque, transform(config.r_weight, torque)) + dot(n_e, transform(config.q_weight, n_e))
