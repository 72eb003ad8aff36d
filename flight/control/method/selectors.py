"""The simple ways to choose σ, the paper's own, and the tilt guard that may overrule any of them."""

from flight.control.compiled import inlined
from flight.control.geometry import Quaternion
from flight.control.method.law import Tracking
from flight.control.method.predict import predict_yaw
from flight.control.tables import Config


@inlined
def shorter_way(q_e: Quaternion) -> int:
    """sgn m_e of (8)."""
    return 1 if q_e.w > 0.0 else -1


@inlined
def select_with_hysteresis(config: Config, sigma: int, q_e: Quaternion) -> int:
    """The shorter way, but only once it is shorter by a margin."""
    return sigma if sigma * q_e.w >= -config.hysteresis else shorter_way(q_e)


@inlined
def select_cheaper(config: Config, sigma: int, now: Tracking) -> tuple[int, float]:
    """Model predictive selection (11): the σ whose predicted cost (9) is lower, and ΔΓ."""
    plus, minus = predict_yaw(config, now.q_e, now.omega_e, now.spin, now.spin_acceleration)
    delta_gamma = plus - minus
    if delta_gamma >= config.delta:
        return -1, delta_gamma
    return (1 if delta_gamma <= -config.delta else sigma), delta_gamma


@inlined
def tips_over(config: Config, sigma: int, q_e: Quaternion) -> bool:
    """Whether `sigma` takes the long way round about an axis that is too far from the body's z."""
    return sigma * q_e.w < 0.0 and long_way_tilts(q_e, 0.0, config.guard)


@inlined
def long_way_tilts(q_e: Quaternion, stray: float, limit: float) -> bool:
    """The long way passes m_e = 0, where sin² of half the tilt is the share of n_e² in the x-y plane."""
    level = q_e.x * q_e.x + q_e.y * q_e.y + stray
    return level > limit * (level + q_e.z * q_e.z)
