"""The attitude law: σ and the torque (10), of which (6) and (8) are cases."""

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
from flight.control.selectors import select_sigma, tips_over


@inlined
def choose(
    config: Record, selector: int, sigma_before: int, q_e: Quaternion, omega: Vector, spin: float
) -> tuple[int, float, bool]:
    """σ, ΔΓ, and whether the tilt guard acted."""
    omega_e = subtract(desired_rate(q_e, spin), omega)
    sigma, delta_gamma = select_sigma(config, selector, sigma_before, q_e, omega_e, spin)
    guarded = tips_over(config, sigma, q_e)
    return (-sigma if guarded else sigma), delta_gamma, guarded


@inlined
def desired_rate(q_e: Quaternion, spin: float) -> Vector:
    """ω_d = Sᵀ·S_d·ω̂_d. For a reference that turns about its own z axis, (5) gives ω̂_d = (0, 0, spin)."""
    return rotate(q_e, (0.0, 0.0, spin))


@inlined
def commanded_torque(config: Record, sigma: int, q_e: Quaternion, omega: Vector, spin: float) -> Vector:
    """(10)."""
    omega_d = desired_rate(q_e, spin)
    feedback = add_scaled(
        transform(config.kw, subtract(omega_d, omega)), float(sigma), transform(config.kn, vector_part(q_e))
    )
    # ω_d is steady in the world, so it changes only because the body turns under it.
    feed_forward = transform(config.inertia, cross(omega_d, omega))
    gyroscopic = cross(omega, transform(config.inertia, omega))
    return add(feedback, add(feed_forward, gyroscopic))


@inlined
def running_cost(config: Record, q_e: Quaternion, torque: Vector) -> float:
    """The bracket of (9) and (12)."""
    n_e = vector_part(q_e)
    return dot(torque, transform(config.r_weight, torque)) + dot(n_e, transform(config.q_weight, n_e))
