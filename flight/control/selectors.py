"""The ways to choose σ, and the tilt guard that may overrule them."""

from flight.control.algebra import ZERO, Quaternion, Vector
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.predict import predict


@inlined
def select_sigma(
    config: Record, selector: int, sigma: int, q_e: Quaternion, omega_e: Vector, spin: float
) -> tuple[int, float]:
    """The next σ after `sigma`, and ΔΓ (0 where nothing is predicted)."""
    if selector == Selector.MPS:
        plus, minus = predict(config, q_e, omega_e, (0.0, 0.0, spin), ZERO)
        return switch(sigma, plus - minus, config.delta), plus - minus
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
def tips_over(config: Record, sigma: int, q_e: Quaternion) -> bool:
    """Whether `sigma` takes the long way round about an axis that leans too far from the body's z.

    The long way passes m_e = 0, where sin² of half the tilt is the share of n_e² in the x-y plane.
    """
    level = q_e[1] * q_e[1] + q_e[2] * q_e[2]
    return sigma * q_e[0] < 0.0 and level > config.guard * (level + q_e[3] * q_e[3])
