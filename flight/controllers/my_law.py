"""A controller of your own. As written, it is the benchmark with an integral term on yaw.

Try it:    flight sim --controller my_law.py --controller benchmark
Flash it:  flight firmware DIR --controller my_law.py

It flies only the maneuver. If it is about to lose the vehicle, our controller takes over and lands.
Gains, State, and one of the two functions may be left out. You may add functions and constants, and use `if`,
`for` over a fixed `range`, `abs`, `min`, `max`, most of `math`, and `dot`, `norm` and `clamp` from `flight`.
"""

from flight import Situation, Vector, cross


class Gains:
    """At most 16 numbers. They can change without flashing: --set controllers.my-law.ki=200"""

    ki: float = 100.0  # 1/s³


class State:
    """At most 16 numbers, as float, int, bool or Vector. They are reset for each maneuver, and logged."""

    integral: float = 0.0


def select(now: Situation, gains: Gains, state: State) -> int:
    """σ, which is 1 or -1. `now.sigma` is the last one. This is the shorter way round."""
    return 1 if now.m_e > 0.0 else -1


def torque(now: Situation, gains: Gains, state: State) -> Vector:
    """The torque in N·m, 500 times a second, after `select`. Vectors are in the body frame.

    now.m_e, now.n_e          the attitude error, as the scalar and the vector part of a quaternion
    now.omega, now.omega_d    the rate and the reference's rate, in rad/s; now.omega_e is omega_d - omega
    now.alpha_d               the reference's acceleration
    now.J, now.Kn, now.Kw     the inertia and the gains from the parameters, as matrices
    now.t, now.dt, now.sigma  seconds since this file began to fly, seconds for each step, and the new σ
    """
    state.integral += now.sigma * now.n_e.z * now.dt
    feedback = now.sigma * (now.Kn @ now.n_e) + now.Kw @ now.omega_e
    acceleration = now.alpha_d + Vector(0.0, 0.0, gains.ki * state.integral)
    return feedback + now.J @ acceleration + cross(now.omega, now.J @ now.omega)
