"""What the ways to choose σ share, and the tilt guard that may overrule them."""

from typing import NamedTuple

from flight.control.algebra import Quaternion, Vector
from flight.control.compiled import inlined
from flight.control.layout import Record


class Situation(NamedTuple):
    """All that a selector knows, beside the config."""

    sigma: int  # the last choice
    q_e: Quaternion
    omega_e: Vector
    spin: float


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
    """Whether `sigma` takes the long way round about an axis that leans too far from the body's z."""
    return sigma * q_e[0] < 0.0 and leans(q_e, 0.0, config.guard)


@inlined
def leans(q_e: Quaternion, stray: float, limit: float) -> bool:
    """The long way passes m_e = 0, where sin² of half the tilt is the share of n_e² in the x-y plane."""
    level = q_e[1] * q_e[1] + q_e[2] * q_e[2] + stray
    return level > limit * (level + q_e[3] * q_e[3])
