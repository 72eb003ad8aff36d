"""The geometric law on SO(3) of Lee, Leok and McClamroch (CDC 2010).

Its attitude error e_R = ½·vee(R_dᵀR − RᵀR_d) equals −2·m_e·n_e. That is the same for both signs of the
quaternion, so σ plays no part, and the torque fades toward half a turn.

The original has scalar gains. Here k_R is Kn/2 and k_Ω is Kω, so that small errors die out as the benchmark's
do. Our position loop gives the thrust and the reference.
"""

from flight import Situation, Vector, cross


class Gains:
    stiffness: float = 1.0  # k_R, as a multiple of Kn/2
    damping: float = 1.0  # k_Ω, as a multiple of Kω


def torque(now: Situation, gains: Gains, state: object) -> Vector:
    feedback = gains.stiffness * now.m_e * (now.Kn @ now.n_e) + gains.damping * (now.Kw @ now.omega_e)
    return feedback + now.J @ now.alpha_d + cross(now.omega, now.J @ now.omega)
