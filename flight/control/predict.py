"""The cost (9) of each σ, predicted with the closed-loop model (7)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.control.algebra import (
    Quaternion,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    multiply,
    normalised,
    rotate,
    scale,
    subtract,
    transform,
    vector_part,
)
from flight.control.compiled import compiled
from flight.control.layout import Record

STEPS = 60
PREDICTOR_FIELDS: list[tuple[Any, ...]] = [("inverse_inertia", "f8", (3, 3)), ("horizon", "f8")]


def predictor_values(
    inertia: NDArray[np.float64], kn: NDArray[np.float64], kw: NDArray[np.float64], horizon: float
) -> dict[str, Any]:
    return {"inverse_inertia": np.linalg.inv(inertia), "horizon": horizon}


@compiled
def predict(
    config: Record, q_e: Quaternion, omega_e: Vector, rate_d: Vector, accel_d: Vector
) -> tuple[float, float]:
    """Γ for σ = +1 and for σ = −1. The reference's rate and acceleration are in its own frame."""
    return _cost(config, 1.0, q_e, omega_e, rate_d, accel_d), _cost(
        config, -1.0, q_e, omega_e, rate_d, accel_d
    )


@compiled
def _cost(config: Record, sigma: float, q: Quaternion, w: Vector, rate_d: Vector, accel_d: Vector) -> float:
    time = total = 0.0
    for index in range(STEPS):
        h = config.horizon * (2 * index + 1) / STEPS**2
        q_half, w_half = q, w
        for share in (0.5, 1.0):
            n = vector_part(q_half)
            feedback = add_scaled(transform(config.kw, w_half), sigma, transform(config.kn, n))
            if share == 1.0:
                omega_d = rotate(q_half, add_scaled(rate_d, time + h / 2, accel_d))
                omega = subtract(omega_d, w_half)
                forward = transform(config.inertia, add(rotate(q_half, accel_d), cross(w_half, omega_d)))
                torque = add(add(feedback, forward), cross(omega, transform(config.inertia, omega)))
                total += h * (
                    dot(torque, transform(config.r_weight, torque)) + dot(n, transform(config.q_weight, n))
                )
            x, y, z = scale(share * h / 2, w_half)
            d = multiply((0.0, x, y, z), q_half)
            q_half = normalised((q[0] + d[0], q[1] + d[1], q[2] + d[2], q[3] + d[3]))
            w_half = add_scaled(w, -share * h, transform(config.inverse_inertia, feedback))
        q, w, time = q_half, w_half, time + h
    return total
