"""The paper's attitude law (10), of which (6) and (8) are cases, and its cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flight.control.compiled import inlined
from flight.control.geometry import Quaternion, Vector, cross, dot, vector_part, z_axis
from flight.control.tables import Config
from flight.params import Params


class Tracking(NamedTuple):
    """The motion against the reference, in the body frame: all that a law or a selector knows of it."""

    q_e: Quaternion
    omega: Vector
    omega_e: Vector
    alpha_d: Vector  # the ω̇_d of (10)
    spin: float  # rad/s: the reference turns about its own z axis at this rate
    spin_acceleration: float  # rad/s²
    in_stage3: bool


def attitude_gains(params: Params) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Kn and Kω."""
    gains, inertia = params.gains, np.array(params.vehicle.inertia)
    return (
        gains.kn_over_j * inertia if gains.kn is None else np.array(gains.kn),
        gains.kw_over_j * inertia if gains.kw is None else np.array(gains.kw),
    )


@inlined
def tracking(
    q_e: Quaternion, omega: Vector, spin: float, spin_acceleration: float, in_stage3: bool
) -> Tracking:
    # ω_d = Sᵀ·S_d·ω̂_d, where (5) gives ω̂_d = (0, 0, spin).
    axis = z_axis(q_e)
    omega_d = spin * axis
    # Even a steady ω_d changes in the body frame, because the body turns under it.
    alpha_d = cross(omega_d, omega) + spin_acceleration * axis
    return Tracking(q_e, omega, omega_d - omega, alpha_d, spin, spin_acceleration, in_stage3)


@inlined
def paper_law(config: Config, sigma: int, now: Tracking) -> Vector:
    """(10)."""
    J, Kn, Kw = config.inertia, config.kn, config.kw
    n_e, omega, omega_e = vector_part(now.q_e), now.omega, now.omega_e
    return sigma * (Kn @ n_e) + Kw @ omega_e + J @ now.alpha_d + cross(omega, J @ omega)


@inlined
def running_cost(config: Config, q_e: Quaternion, torque: Vector) -> float:
    """The bracket of (9) and (12)."""
    n_e = vector_part(q_e)
    return dot(torque, config.r_weight @ torque) + dot(n_e, config.q_weight @ n_e)
