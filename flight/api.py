"""The public Python functions. `flight` exports them; every other module is internal."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from flight.control.config import make_config
from flight.control.predict import predict
from flight.errors import InputError
from flight.mission import simulation
from flight.mission.campaign.experiment import load_experiment
from flight.params import Params, load_params


def predict_costs(
    q_e: ArrayLike,
    omega_e: ArrayLike,
    params: Params | None = None,
    *,
    omega_d: ArrayLike = (0, 0, 0),
    alpha_d: ArrayLike = (0, 0, 0),
) -> tuple[float, float]:
    """The cost (9) for σ = +1 and for σ = −1, in N²·m²·s, computed as the vehicle computes it.

    `q_e` is the attitude error, scalar first, and `omega_e` the rate error in the body frame (rad/s).
    The reference turns at `omega_d` + `alpha_d`·t, both in its own frame, as in (5).
    """
    error = np.array(_numbers("q_e", q_e, 4))
    if abs((norm := np.linalg.norm(error)) - 1) > 0.01:
        raise InputError(f"q_e: should be a unit quaternion, but its norm is {norm:.3g}")
    rates = [
        _numbers(*each, 3) for each in (("omega_e", omega_e), ("omega_d", omega_d), ("alpha_d", alpha_d))
    ]
    return predict(make_config(_given(params)), tuple((error / norm).tolist()), *rates)  # type: ignore[arg-type]


def simulate(
    experiment: str | Path | None = None,
    *,
    controllers: Sequence[str] | None = None,
    omega0: float | None = None,
    psi0_deg: float | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    params: Params | None = None,
    out: str | Path | None = None,
    faults: Sequence[str] = (),
) -> list[Path]:
    """Does what `flight sim` does, without a report, and gives the log of each maneuver.

    After an aborted flight the list is short, and `outcome` and `reason` in the last log's `info` say why.
    """
    if isinstance(controllers, str):
        controllers = [controllers]
    if isinstance(faults, str):
        faults = [faults]
    plan = load_experiment(
        experiment, controllers=controllers, omega0=omega0, psi0_deg=psi0_deg, repeats=repeats, seed=seed
    )
    return simulation.simulate(plan, _given(params), None if out is None else Path(out), faults)


def _given(params: Params | None) -> Params:
    if not isinstance(params, Params | None):
        raise InputError(f"params: should be what flight.load_params gives, got {params!r:.60}")
    return params or load_params()


def _numbers(name: str, given: ArrayLike, count: int) -> tuple[float, ...]:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(f"{name}: should be {count} finite numbers, got {given!r}")
    return tuple(values.tolist())
