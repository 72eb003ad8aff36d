"""The ways to choose σ, and the tilt guard that may overrule them."""

from flight.control.algebra import ZERO, Quaternion, Vector
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.predict import predict
from flight.control.robust import advantage

# The lean grows on the way, and a turn that the guard breaks off costs more than either choice. So
# `mps-robust` starts one only within about a quarter of the guard's angle.
GUARD_MARGIN = 1 / 16
STRAY_TILT = 4e-5  # sin² of half of 0.7°: a tilt that may arise at any time, however level the vehicle is now


@inlined
def select_sigma(
    config: Record, selector: int, sigma: int, q_e: Quaternion, omega_e: Vector, spin: float
) -> tuple[int, float]:
    """The next σ after `sigma`, and ΔΓ (0 where nothing is predicted)."""
    if selector == Selector.MPS:
        plus, minus = predict(config, q_e, omega_e, (0.0, 0.0, spin), ZERO)
        return switch(sigma, plus - minus, config.delta), plus - minus
    if selector == Selector.MPS_ROBUST:
        delta_gamma = advantage(config, q_e, omega_e[2])
        return switch_once(config, sigma, delta_gamma, q_e, spin), delta_gamma
    if selector == Selector.BENCHMARK:
        return shorter_way(q_e), 0.0
    if selector == Selector.HYSTERESIS:
        return (sigma if sigma * q_e[0] >= -config.hysteresis else shorter_way(q_e)), 0.0
    return (-1 if selector == Selector.HOLD_MINUS else 1), 0.0


@inlined
def shorter_way(q_e: Quaternion) -> int:
    """sgn m_e of (8)."""
    return 1 if q_e[0] > 0.0 else -1


@inlined
def switch(sigma: int, delta_gamma: float, delta: float) -> int:
    """(11)."""
    if delta_gamma >= delta:
        return -1
    return 1 if delta_gamma <= -delta else sigma


@inlined
def switch_once(config: Record, sigma: int, delta_gamma: float, q_e: Quaternion, spin: float) -> int:
    """The benchmark, except that it may go round early, and that it never comes back.

    Every maneuver begins at σ = +1, so σ = −1 also records that its one turn is spent. A reference that is
    still turning is never slipped on purpose.
    """
    if sigma < 0 or shorter_way(q_e) < 0:
        return -1
    upright = not _leans(q_e, STRAY_TILT, GUARD_MARGIN * config.guard)
    return -1 if spin == 0.0 and upright and delta_gamma >= config.delta else 1


@inlined
def tips_over(config: Record, sigma: int, q_e: Quaternion) -> bool:
    """Whether `sigma` takes the long way round about an axis that leans too far from the body's z."""
    return sigma * q_e[0] < 0.0 and _leans(q_e, 0.0, config.guard)


@inlined
def _leans(q_e: Quaternion, stray: float, limit: float) -> bool:
    """The long way passes m_e = 0, where sin² of half the tilt is the share of n_e² in the x-y plane."""
    level = q_e[1] * q_e[1] + q_e[2] * q_e[2] + stray
    return level > limit * (level + q_e[3] * q_e[3])
