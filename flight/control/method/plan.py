"""Prepares the prediction of (9) on the host: the loop's modes, and the fewest nodes that are accurate.

The nodes are Gauss's, in the logarithm of a clock that starts a few fast time constants before the present.
So they crowd into the first burst of torque and thin out over the slow turn that follows.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.control.compiled import compiled
from flight.control.geometry import Quaternion, Vector
from flight.control.layout import Record
from flight.control.method.predict import predict
from flight.control.tables import MAX_ORDER, Config, fill
from flight.errors import InputError

Floats = NDArray[np.float64]

TOLERANCE = 0.006  # of the worst probe, against a grid that is far finer
PROBE_RATE = 15.0  # rad/s: the largest |ω_e| among the probes
PROBE_SPIN = 10.0  # rad/s: the fastest reference
_PROBES = 768
_FINE_PANELS = 64
_SIZES = [(1, order) for order in range(4, MAX_ORDER + 1)] + [(2, 6), (2, 8)]
_SIZES += [(panels, MAX_ORDER) for panels in (2, 3, 4, 6, 8, 12, 16, 24, 32)]
_CLOCK_STARTS = (4.0, 5.5, 10.0, 20.0)  # in units of the fastest time constant

_plans: dict[tuple[bytes, float], dict[str, Any]] = {}


def plan_prediction(config: Record, horizon: float) -> None:
    """Fills the prediction's fields of `config` from its matrices."""
    matrices = np.array([config[name] for name in ("inertia", "kn", "kw", "r_weight", "q_weight")])
    key = (matrices.tobytes(), horizon)
    if key not in _plans:
        modes = _modes(*matrices)
        fill(config, modes)
        _plans[key] = modes | _choose_grid(config, horizon)
    fill(config, _plans[key])


def _modes(inertia: Floats, kn: Floats, kw: Floats, r: Floats, q: Floats) -> dict[str, Any]:
    stiffness, damping = kn[0, 0] / inertia[0, 0], kw[0, 0] / inertia[0, 0]
    pairs = [(kn, stiffness * inertia), (kw, damping * inertia)]
    pairs += [(inertia, np.diag(np.diag(inertia))), (r, r[0, 0] * np.eye(3)), (q, q[0, 0] * np.eye(3))]
    isotropic = all(np.allclose(matrix, plain, rtol=1e-6, atol=0) for matrix, plain in pairs)
    if isotropic:
        decay, modes, coupling = np.full(3, damping), np.eye(3), np.eye(3)
    else:
        # With J = L·Lᵀ, J⁻¹Kω is similar to the symmetric L⁻¹KωL⁻ᵀ, so its modes are real.
        whiten = np.linalg.inv(np.linalg.cholesky(inertia / np.trace(inertia)))
        decay, axes = np.linalg.eigh(whiten @ kw @ whiten.T / np.trace(inertia))
        modes = whiten.T @ axes
        coupling = np.linalg.solve(inertia @ modes, kn) / stiffness
    return {
        "decay": decay,
        "stiffness": stiffness,
        "from_modes": modes,
        "to_modes": np.linalg.inv(modes),
        "coupling": coupling,
        "isotropic": isotropic,
    }


def _choose_grid(config: Record, horizon: float) -> dict[str, Any]:
    fastest = max(config["decay"].max(), math.sqrt(config["stiffness"]))
    probes = _probes(config)
    fill(config, gauss_grid(horizon, _CLOCK_STARTS[-1] / fastest, _FINE_PANELS, MAX_ORDER))
    exact = predicted_costs(config, probes)
    for panels, order in _SIZES:
        grids = [gauss_grid(horizon, start / fastest, panels, order) for start in _CLOCK_STARTS]
        errors = [_worst_error(config, grid, probes, exact) for grid in grids]
        if min(errors) <= TOLERANCE:
            return grids[np.argmin(errors)]
    raise InputError(
        f"mps.horizon: {horizon:g} s cannot be predicted within 1 % with these gains in "
        f"{math.prod(_SIZES[-1])} nodes; shorten it, or raise the rate gain Kω relative to Kn"
    )


def gauss_grid(horizon: float, clock_start: float, panels: int, order: int) -> dict[str, Any]:
    nodes, weights = _gauss(order)
    span = math.log1p(horizon / clock_start) / panels
    clock = np.exp(span * (nodes + 1) / 2)
    return {
        "clock_start": clock_start,
        "panel_growth": math.exp(span),
        "panels": panels,
        "order": order,
        "node_clock": np.pad(clock, (0, MAX_ORDER - order)),
        "node_weight": np.pad(clock * weights * span / 2, (0, MAX_ORDER - order)),
    }


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)


def _probes(config: Record) -> Floats:
    """States for `predicted_costs`, spread evenly by the roots of primes: the same on every machine."""
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29])
    probes = np.zeros((_PROBES, 13))
    probes[:, :10] = 2.0 * (np.outer(np.arange(1.0, _PROBES + 1), roots) % 1.0) - 1.0
    q, omega, rate_d = probes[:, :4], probes[:, 4:7], probes[:, 7:10]
    omega *= PROBE_RATE / math.sqrt(3)
    rate_d *= (0.0, 0.0, PROBE_SPIN)
    # A third are turns in yaw alone. Another third need no torque at first, which leaves the least cost.
    q[1::3, 1:3] = 0.0
    omega[1::3] *= (0.0, 0.0, math.sqrt(3))
    # Every fifth starts near an equilibrium, which is unstable for one σ and so magnifies any error.
    q[::5, 1:] *= 0.2
    omega[::5] *= 0.2
    q /= np.linalg.norm(q, axis=1, keepdims=True)
    coasting = -q[2::3, 1:] @ np.linalg.solve(config["kw"], config["kn"]).T
    omega[2::3] = coasting / np.maximum(np.linalg.norm(coasting, axis=1, keepdims=True) / PROBE_RATE, 1)
    return probes


def _worst_error(config: Record, grid: dict[str, Any], probes: Floats, exact: Floats) -> float:
    fill(config, grid)
    with np.errstate(all="ignore"):  # too coarse a grid diverges
        return float(np.nan_to_num(np.abs(predicted_costs(config, probes) / exact - 1).max(), nan=np.inf))


def predicted_costs(config: Record, states: Floats) -> Floats:
    """Γ for σ = +1 and for σ = −1, for each row of q_e, ω_e, and the reference's rate and acceleration."""
    costs = np.empty((len(states), 2))
    _predict_rows(config, states, costs)
    return costs


@compiled
def _predict_rows(config: Record, states: Floats, costs: Floats) -> None:
    for index in range(len(states)):
        s = states[index]
        q_e, omega_e = Quaternion(s[0], s[1], s[2], s[3]), Vector(s[4], s[5], s[6])
        rate_d, accel_d = Vector(s[7], s[8], s[9]), Vector(s[10], s[11], s[12])
        costs[index, 0], costs[index, 1] = predict(Config(config), q_e, omega_e, rate_d, accel_d)
