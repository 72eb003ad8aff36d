"""A controller file that is broken in the way that its gains choose, for bench_takeover.py and the tests."""

import math

from flight import Situation, Vector, cross

WRONG_SIGN, HUGE, ZERO, NOT_FINITE, CHATTERING, WINDING_UP, CONSTANT, UNDAMPED = range(8)


class Gains:
    kind: float = 0.0
    start: float = 0.0  # s into the maneuver
    size: float = 1.0  # from 0 to 1: from hardly broken to as bad as can be
    x: float = 1.0  # for each axis: 0 if it is sound, or else the sign of the error
    y: float = 1.0
    z: float = 1.0


class State:
    steps: int = 0  # since it broke


def torque(now: Situation, gains: Gains, state: State) -> Vector:
    stiffness, damping = now.sigma * (now.Kn @ now.n_e), now.Kw @ now.omega_e
    rest = now.J @ now.alpha_d + cross(now.omega, now.J @ now.omega)
    if now.t < gains.start:
        return stiffness + damping + rest
    state.steps += 1
    x = broken(gains, state.steps, gains.x, stiffness.x, damping.x)
    y = broken(gains, state.steps, gains.y, stiffness.y, damping.y)
    return Vector(x, y, broken(gains, state.steps, gains.z, stiffness.z, damping.z)) + rest


def broken(gains: Gains, steps: int, sign: float, stiffness: float, damping: float) -> float:
    sound, strength = stiffness + damping, 10.0 ** (5.0 * gains.size - 5.0)  # N·m
    if sign == 0.0:
        return sound
    if gains.kind == WRONG_SIGN:
        return -sound if sign > 0.0 else damping - stiffness
    if gains.kind == HUGE:
        return 10.0 ** (1.0 + 8.0 * gains.size) * sound
    if gains.kind == ZERO:
        return 0.0
    if gains.kind == NOT_FINITE:
        return math.nan if sign > 0.0 else math.inf
    if gains.kind == CHATTERING:
        return sound + (strength if steps // max(1, int(100.0 * (1.0 - gains.size))) % 2 == 0 else -strength)
    if gains.kind == WINDING_UP:
        return sound + sign * strength * 0.002 * steps
    return sign * strength if gains.kind == CONSTANT else stiffness - gains.size * damping
