"""The public Python functions. `flight` exports them; every other module is internal."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flight.analysis.common.runs import read_run
from flight.analysis.common.variants import Conditions, differing_keys
from flight.control.config import make_config
from flight.control.method.plan import predicted_costs
from flight.controllers.catalogue import unused_gains
from flight.errors import InputError
from flight.logbook.load import find_logs, load_log
from flight.mission import simulation
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.variant_checks import warnings_about
from flight.mission.preflight.checklist import require
from flight.mission.preflight.checks import check_gains
from flight.params import Params, load_params
from flight.params.grid import check_size
from flight.params.yamlfile import validate
from flight.references.pair import Pair
from flight.sim import sweep as sweeping

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# The columns of a run that do not hold numbers. Any other column that is all None becomes NaN.
_OBJECT_COLUMNS = ("reference", "reference_digest", "bode", "fault", "log")


def predict_costs(
    q_e: ArrayLike,
    omega_e: ArrayLike,
    params: Params | Mapping[str, Any] | None = None,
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
    plus, minus = predicted_costs(make_config(_given(params)), np.hstack([error / norm, *rates])[None])[0]
    return float(plus), float(minus)


def simulate(
    experiment: str | Path | None = None,
    *,
    controllers: Sequence[str | Mapping[str, Any]] | None = None,
    omega0: float | None = None,
    psi0_deg: float | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    params: Params | Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    notes: str | None = None,
    out: str | Path | None = None,
    faults: Sequence[str] = (),
) -> list[Path]:
    """Does what `flight sim` does, without a report, and gives the log of each maneuver.

    After an aborted flight the list is short, and `outcome` and `reason` in the last log's `info` say why.
    """
    if not isinstance(experiment, str | PathLike | None):
        raise InputError(f"experiment: should be a YAML file or a bundled name, got {experiment!r:.60}")
    plan = load_experiment(
        experiment,
        controllers=_listed("controllers", controllers),
        omega0=omega0,
        psi0_deg=psi0_deg,
        repeats=repeats,
        seed=seed,
        vary=_plain("vary", vary),
        notes=_listed("notes", notes),
    )
    folder, params = None if out is None else Path(out), _given(params)
    for warning in warnings_about(plan, params):
        warnings.warn(warning, stacklevel=2)
    return simulation.simulate(plan, params, folder, _listed("faults", faults))


def load_runs(*paths: str | Path | Iterable[str | Path]) -> "DataFrame":
    """One row for each maneuver in these logs and folders, aborted ones included.

    The columns are the keys of `runs` in the JSON output, and each parameter that differs between the runs.
    """
    named, rows, values = [Path(path) for path in _texts("paths", paths)], [], []
    for path in find_logs(named):
        try:
            log = load_log(path)
        except InputError as error:
            if path in named:
                raise
            warnings.warn(f"left out: {error}", stacklevel=2)
            continue
        if (run := read_run(log)) and log.params:
            rows.append(asdict(run) | {"log": str(path)})
            values.append(Conditions.of(log.info, log.params).values)
        elif path in named:
            raise InputError(f"{path}: holds no maneuver of ours; read it with flight.load_log")
    if not rows:
        raise InputError(f"{', '.join(map(str, named))}: no log of a maneuver was found")
    # A controller file's gains and code are compared only among the runs that have them.
    keys = [key for key in differing_keys(values) if len({own[key] for own in values if key in own}) > 1]
    return _frame(row | {key: own.get(key) for key in keys} for row, own in zip(rows, values, strict=True))


def figure(name: str, *paths: str | Path | Iterable[str | Path]) -> "Figure":
    """The figure that `flight report` would save for these logs and folders, by its file's stem."""
    from flight.analysis.common.style import Style
    from flight.analysis.report import report_figure
    from flight.analysis.report.intake import readable

    if not isinstance(name, str):
        raise InputError(f"name: should be the name of a figure, such as 'cost', got {name!r:.60}")
    named, skipped = [Path(path) for path in _texts("paths", paths)], list[str]()
    logs = readable(find_logs(named), load_log, named, skipped)
    drawn = report_figure(name, logs, load_log, Style(), simulation.simulate_again)
    for reason in skipped:
        warnings.warn(f"left out: {reason}", stacklevel=2)
    return drawn


def sweep(
    *,
    controllers: Sequence[str],
    omega0: ArrayLike,
    psi0_deg: ArrayLike,
    params: Params | Mapping[str, Any] | None = None,
    repeats: int = 1,
    seed: int = 0,
) -> "DataFrame":
    """Does what `flight sweep` does, without its files, and gives one row for each maneuver."""
    for name, value, minimum in (("repeats", repeats, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
            raise InputError(f"{name}: should be a whole number of at least {minimum}, got {value!r:.60}")
    entries = load_experiment(controllers=_texts("controllers", controllers)).controllers
    selectors, params = [entry.controller for entry in entries], _given(params)
    rates, angles = _axis("omega0", omega0), _axis("psi0_deg", psi0_deg)
    check_size(len(rates) * len(angles) * int(repeats) * len(selectors), "pairs × repeats × controllers")
    pairs = [validate(Pair, [rate, angle], "sweep") for rate in rates for angle in angles]
    for warning in unused_gains(params, selectors):
        warnings.warn(warning, stacklevel=2)
    require([check_gains(params)])
    return _frame(sweeping.sweep(params, pairs, selectors, int(repeats), int(seed)).runs(selectors))


def _frame(rows: Iterable[dict[str, Any]]) -> "DataFrame":
    from pandas import DataFrame

    frame = DataFrame(list(rows))
    empty = [name for name in frame.columns if name not in _OBJECT_COLUMNS and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(empty, float))


def _given(params: Params | Mapping[str, Any] | None) -> Params:
    if not isinstance(params, Params | Mapping | None):
        raise InputError(
            f"params: should be a dictionary or what flight.load_params gives, got {params!r:.60}"
        )
    return params if isinstance(params, Params) else load_params(params)


def _plain(name: str, given: Any) -> Any:
    """As a YAML file would have given it: arrays and ranges become lists, and paths become text."""

    def converted(value: Any) -> Any:
        if isinstance(value, PathLike | Mapping):
            return dict(value) if isinstance(value, Mapping) else str(value)
        return value.tolist() if hasattr(value, "tolist") else list(value)

    try:
        return json.loads(json.dumps(given, default=converted))
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: should hold only numbers, text, lists and dictionaries, got {given!r:.60}"
        ) from None


def _listed(name: str, given: Any) -> list[Any]:
    """One value stands for a list of one."""
    given = _plain(name, given)
    return given if isinstance(given, list) else [] if given is None else [given]


def _texts(name: str, given: Any) -> list[str]:
    """From one text or path, or from lists of them."""
    texts = [text for each in _listed(name, given) for text in _listed(name, each)]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name}: should be one or more names or paths, got {given!r:.60}")
    return list(dict.fromkeys(texts))


def _axis(name: str, given: ArrayLike) -> list[float]:
    """The distinct values along one side of a grid, in rising order."""
    values = _listed(name, given)
    if not values or not all(type(value) in (int, float) for value in values):
        raise InputError(f"{name}: should be a number or a list of numbers, got {given!r:.60}")
    return sorted(set(values))


def _numbers(name: str, given: ArrayLike, count: int) -> tuple[float, ...]:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(f"{name}: should be {count} finite numbers, got {given!r}")
    return tuple(values.tolist())
