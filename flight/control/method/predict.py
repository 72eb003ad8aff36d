"""(9): the cost of each σ along the closed loop (7), from a handful of nodes that plan.py places.

In the eigenvectors V of J⁻¹Kω, the rate error u = V⁻¹ω_e obeys u̇ = −λu − k·z, where k·z = V⁻¹J⁻¹Kn·n_e.
The stiff part is linear and is integrated in closed form, so one step may span many of its time constants:
the turn with z as a parabola, and then the rate with z as the cubic through both ends of the step.
"""

from typing import NamedTuple

from flight.control.compiled import compiled, inlined
from flight.control.geometry import (
    ZERO,
    Matrix,
    Quaternion,
    Vector,
    cross,
    dot,
    rotate,
    times,
    vector_part,
    vertical,
)
from flight.control.tables import Config


class Path(NamedTuple):
    """One predicted motion, at a node."""

    q: Quaternion  # σ·q_e
    omega: Vector  # ω_e
    braking: Vector  # −ω̇_e
    u: Vector
    z: Vector
    slope: Vector  # 2ż


class Weights(NamedTuple):
    """What one step makes of one mode. The bend is −2z̈."""

    turn_by_rate: float
    turn_by_z: float
    turn_by_slope: float
    turn_by_bend: float
    rate_by_rate: float
    rate_by_z: float
    rate_by_slope: float
    rate_by_end_z: float
    rate_by_end_slope: float


Modes = tuple[Weights, Weights, Weights]


@inlined
def predict_yaw(
    config: Config, q_e: Quaternion, omega_e: Vector, spin: float, spin_acceleration: float
) -> tuple[float, float]:
    """For a reference that turns about its own z axis. On board this is src/predict.c, written for speed."""
    return predict(config, q_e, omega_e, vertical(spin), vertical(spin_acceleration))


@compiled
def predict(
    config: Config, q_e: Quaternion, omega_e: Vector, rate_d: Vector, accel_d: Vector
) -> tuple[float, float]:
    """Γ for σ = +1 and for σ = −1. The reference's rate and acceleration are in its own frame."""
    # σ = −1 moves q_e as σ = +1 moves −q_e. Side by side, each path hides the latency of the other.
    plus, minus = _start(config, q_e, omega_e), _start(config, -q_e, omega_e)
    gamma_plus = gamma_minus = 0.0
    clock = panel_clock = config.clock_start
    for _ in range(int(config.panels)):
        for node in range(int(config.order)):
            h = panel_clock * config.node_clock[node] - clock
            clock += h
            modes = _mode_weights(config, h)
            plus, minus = _advance(config, plus, h, modes), _advance(config, minus, h, modes)
            rate = rate_d + (clock - config.clock_start) * accel_d
            weight = panel_clock * config.node_weight[node]
            gamma_plus += weight * _integrand(config, plus, rate, accel_d)
            gamma_minus += weight * _integrand(config, minus, rate, accel_d)
        panel_clock *= config.panel_growth
    return gamma_plus, gamma_minus


@inlined
def _mode_weights(config: Config, h: float) -> Modes:
    first = _weights(h, config.decay.x, config.stiffness)
    if config.isotropic:
        return first, first, first
    return first, _weights(h, config.decay.y, config.stiffness), _weights(h, config.decay.z, config.stiffness)


@inlined
def _weights(h: float, decay: float, stiffness: float) -> Weights:
    """All follow from Padé's e⁻ˣ ≈ (24 − 6x) / (24 + 18x + 6x² + x³), which is stable for any step."""
    x = decay * h
    share = 1.0 / (24.0 + x * (18.0 + x * (6.0 + x)))
    pull = stiffness * h * share
    return Weights(
        h * share * (24.0 + x * (6.0 + x)),
        -h * pull * (12.0 + x * (5.0 + x)),
        -h * h * pull * (2.0 + x * (1.0 + 0.25 * x)),
        h * h * h * pull * (0.5 + x * (0.25 + x * (1.0 / 12.0))),
        share * (24.0 - 6.0 * x),
        -12.0 * pull,
        -h * pull,
        -pull * (12.0 + x * (6.0 + x)),
        h * pull * (1.0 + 0.5 * x),
    )


@inlined
def _start(config: Config, q: Quaternion, omega: Vector) -> Path:
    u, z = _map(config, config.to_modes, omega), _map(config, config.coupling, vector_part(q))
    return Path(q, omega, _braking(config, u, z), u, z, _map(config, config.coupling, _stir(q, omega)))


@inlined
def _advance(config: Config, path: Path, h: float, modes: Modes) -> Path:
    q, omega = path.q, path.omega
    a, b, c = modes
    # This leaves out ω̇_e × n_e, which is small except in the first, short steps.
    curl = q.w * path.braking + 0.5 * dot(omega, omega) * vector_part(q)
    bend = _map(config, config.coupling, curl)
    turns = Vector(_turn(path, bend, a, 0), _turn(path, bend, b, 1), _turn(path, bend, c, 2))
    turn = _map(config, config.from_modes, turns)
    if not config.isotropic:  # unequal gains swing the axis of the turn, and rotations do not commute
        turn += h / 6.0 * cross(turn, omega)
    q = _rough_rotation(turn) * q
    z = _map(config, config.coupling, vector_part(q))
    known = Vector(_known_rate(path, z, a, 0), _known_rate(path, z, b, 1), _known_rate(path, z, c, 2))
    # The slope at the end needs the rate there, which depends on it only weakly: one guess is enough.
    guess = _end_rate(known, modes, path.slope - h * bend)
    slope = _map(config, config.coupling, _stir(q, _map(config, config.from_modes, guess)))
    u = _end_rate(known, modes, slope)
    return Path(q, _map(config, config.from_modes, u), _braking(config, u, z), u, z, slope)


@inlined
def _turn(path: Path, bend: Vector, w: Weights, mode: int) -> float:
    """The integral of u over the step."""
    u, z, slope = path.u[mode], path.z[mode], path.slope[mode]
    return w.turn_by_rate * u + w.turn_by_z * z + w.turn_by_slope * slope + w.turn_by_bend * bend[mode]


@inlined
def _rough_rotation(angle: Vector) -> Quaternion:
    """(2) by a series that is just long enough for the prediction."""
    square = dot(angle, angle)
    x, y, z = (0.5 - square * (1.0 / 48.0)) * angle
    return Quaternion(1.0 - square * (1.0 / 8.0 - square * (1.0 / 384.0)), x, y, z)


@inlined
def _known_rate(path: Path, end_z: Vector, w: Weights, mode: int) -> float:
    """u at the end of the step, but for the term in the slope there."""
    u, z, slope = path.u[mode], path.z[mode], path.slope[mode]
    return w.rate_by_rate * u + w.rate_by_z * z + w.rate_by_slope * slope + w.rate_by_end_z * end_z[mode]


@inlined
def _end_rate(known: Vector, modes: Modes, slope: Vector) -> Vector:
    a, b, c = modes
    return known + times(Vector(a.rate_by_end_slope, b.rate_by_end_slope, c.rate_by_end_slope), slope)


@inlined
def _stir(q: Quaternion, omega: Vector) -> Vector:
    """2ṅ_e by (7)."""
    return cross(omega, vector_part(q)) + q.w * omega


@inlined
def _braking(config: Config, u: Vector, z: Vector) -> Vector:
    return _map(config, config.from_modes, times(config.decay, u) + config.stiffness * z)


@inlined
def _integrand(config: Config, path: Path, rate_d: Vector, accel_d: Vector) -> float:
    """The torque (10) is Jω̇ + ω×Jω, with ω̇ = ω̇_d − ω̇_e."""
    omega, acceleration = -path.omega, path.braking
    if rate_d != ZERO or accel_d != ZERO:
        omega_d = rotate(path.q, rate_d)
        omega += omega_d
        acceleration += cross(path.omega, omega_d) + rotate(path.q, accel_d)
    torque = _momentum(config, acceleration) + cross(omega, _momentum(config, omega))
    return _penalty(config, config.r_weight, torque) + _penalty(config, config.q_weight, vector_part(path.q))


@inlined
def _map(config: Config, matrix: Matrix, a: Vector) -> Vector:
    return a if config.isotropic else matrix @ a


@inlined
def _momentum(config: Config, a: Vector) -> Vector:
    j = config.inertia
    return times(Vector(j.x.x, j.y.y, j.z.z), a) if config.isotropic else j @ a


@inlined
def _penalty(config: Config, weight: Matrix, a: Vector) -> float:
    return weight.x.x * dot(a, a) if config.isotropic else dot(a, weight @ a)
