"""The energy-based hybrid law of Mayhew, Sanfelice and Teel (IEEE TAC 56(11), 2011).

The energy V = 2c·(1 − σ·m_e) + ½·ω_eᵀJω_e falls as the vehicle moves. σ changes only where that lowers V by
4c·δ or more, so noise cannot make it chatter. Unlike (10), the law does not cancel ω×Jω, and its stiffness c
is one number for all axes: V needs both. That is all that sets it apart from `hysteresis`.

The original leaves the damping open; here it is Kω·ω_e. And c is the benchmark's stiffness in yaw.
"""

from flight import Situation, Vector, cross


class Gains:
    delta: float = 0.2  # δ, the half-width of the hysteresis in m_e, from 0 to 1
    stiffness: float = 1.0  # c, as a multiple of the last element of Kn


def select(now: Situation, gains: Gains, state: object) -> int:
    return -now.sigma if now.sigma * now.m_e <= -gains.delta else now.sigma


def torque(now: Situation, gains: Gains, state: object) -> Vector:
    # The reference's own acceleration, without the part that comes from the body turning under it.
    acceleration = now.alpha_d - cross(now.omega_d, now.omega)
    feed_forward = now.J @ acceleration + cross(now.omega_d, now.J @ now.omega_d)
    return feed_forward + gains.stiffness * now.Kn.z.z * now.sigma * now.n_e + now.Kw @ now.omega_e
