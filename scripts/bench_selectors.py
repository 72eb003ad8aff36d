"""All controllers side by side in the simulator: the tables of docs/selectors.md.

python -m scripts.bench_selectors [CELLS]
"""

import sys
from typing import Any

import numpy as np

from flight import load_params
from flight.analysis.sweeps.hindsight import Judgement, judge
from flight.cli.output import print_table
from flight.cli.sweep_output import show
from flight.control.layout import Rows
from flight.control.names import Selector
from flight.controllers.catalogue import BUILT_IN, find_controller
from flight.logbook.log import Array
from flight.params import Params, params_from
from flight.references.pair import Pair, grid_pairs
from flight.sim.sweep import sweep

RANDOM_CELLS = 1000
SEED = 11
TIE = 0.02  # s within which two settling times count as equal


def other_vehicles(params: Params) -> dict[str, dict[str, Any]]:
    """Overrides by name. Those of `plant` are unknown to the controller."""
    x, y, z = np.diag(params.vehicle.inertia).tolist()
    lever = params.vehicle.torque_per_thrust
    return {
        "the default": {},
        "authority × 0.5, by inertia": {"plant": {"inertia": [x, y, 2 * z]}},
        "authority × 1.5, by inertia": {"plant": {"inertia": [x, y, z / 1.5]}},
        "authority × 0.5, by rotor drag": {"plant": {"torque_per_thrust": lever / 2}},
        "authority × 1.5, by rotor drag": {"plant": {"torque_per_thrust": lever * 1.5}},
        "37 g, stated": {"vehicle": {"mass": 0.037}},
        "37 g, not stated": {"plant": {"mass": 0.037}},
        "the most yaw lag of any fit": {"plant": {"motor_lag": 0.102, "rotor_inertia": 3.1e-8}},
        "no rotor inertia, stated": {"vehicle": {"rotor_inertia": 0}},
        "no rotor inertia, not stated": {"plant": {"rotor_inertia": 0}},
    }


def compare(title: str, params: Params, pairs: list[Pair]) -> list[Judgement]:
    """By the number of the controller."""
    result = sweep(params, pairs, [*map(find_controller, BUILT_IN)], seed=SEED)
    omega0 = np.array([pair.omega0 for pair in pairs])
    judged = judge(result.scores, result.selectors, omega0, params.mps.delta)
    show([each.summary() for each in judged], title=f"{title}: ")
    return judged


def explain_robust(judged: list[Judgement], pairs: list[Pair]) -> None:
    missed = ~judged[Selector.MPS_ROBUST].near_hindsight[:, 0]
    second_turn = judged[Selector.HOLD_PLUS].added_turn[:, 0]
    near_start = np.array([pair.psi0_deg < 10 for pair in pairs])
    print(
        f"mps-robust misses {missed.sum()}: {(missed & second_turn).sum()} where hindsight takes a second "
        f"turn, and {(missed & ~second_turn & near_start).sum()} more with ψ0 under 10°"
    )


def explain_fast(judged: list[Judgement]) -> None:
    fast = judged[Selector.MPS_FAST]
    others = {each.label: judged[each].settling for each in (Selector.BENCHMARK, Selector.MPS)}
    others["the sooner of those"] = np.fmin(*others.values())
    others["benchmark-fast"] = judged[Selector.BENCHMARK_FAST].settling
    for name, settling in others.items():
        late = fast.settling - settling
        print(
            f"mps-fast against {name}: later in {_tally(late > TIE, late)} s, "
            f"sooner in {_tally(late < -TIE, -late)} s"
        )
    ratio = fast.delivered / fast.benchmark_delivered
    print(f"Its Γ_delivered is over 1.05 times the benchmark's in {_tally(ratio > 1.05, ratio)} times")
    ratio = fast.cost / fast.benchmark
    print(f"Its Γ_exp is over 1.05 times the benchmark's in {_tally(ratio > 1.05, ratio)} times")


def _tally(cells: Array, amounts: Array) -> str:
    return f"{cells.sum()} cells, by up to {amounts[cells].max(initial=0):.2f}"


def fly_other_vehicles(params: Params, pairs: list[Pair]) -> None:
    headings = ("vehicle", "not\nsettled", "added\na turn", "max\nswitches", "median\ns", "longest\ns")
    rows = (
        [name, *_worst(sweep(params_from(overrides), pairs, [Selector.MPS_FAST], seed=SEED).scores)]
        for name, overrides in other_vehicles(params).items()
    )
    print_table("mps-fast (simulated)", (*headings, "over-\nshoot", "tilt", "height\nm"), rows)


def _worst(scores: Rows) -> list[str]:
    settling = scores["settling_s"]
    return [
        str(np.isnan(settling).sum()),
        str((np.abs(scores["net_yaw_deg"]) > 540).sum()),
        str(scores["switches"].max()),
        f"{np.nanmedian(settling):.2f}",
        f"{np.nanmax(settling):.2f}",
        f"{np.nanmax(scores['overshoot_deg']):.1f}°",
        f"{scores['max_tilt_deg'].max():.1f}°",
        f"{scores['max_altitude_error_m'].max():.3f}",
    ]


def fly_wrong_plants(pairs: list[Pair]) -> None:
    ours = [Selector.MPS_ROBUST, Selector.MPS_FAST]
    for lag in (0.06, 0.1):
        result = sweep(params_from({"plant": {"motor_lag": lag}}), pairs, ours, seed=SEED, plant_error=0.15)
        for each, settling in zip(ours, result.scores["settling_s"].T, strict=True):
            print(f"Lag {lag} s, plant ±15 %: {each.label} settles in {np.isfinite(settling).sum()} cells")


def random_pairs(count: int) -> list[Pair]:
    random = np.random.default_rng(SEED)
    rates = random.uniform(0.1, 8, count) * random.choice([-1, 1], count)
    angles = random.uniform(0, 360, count)
    return [Pair(omega0=rate, psi0_deg=angle) for rate, angle in zip(rates, angles, strict=True)]


def main() -> None:
    params, pairs = load_params(), random_pairs(int(sys.argv[1]) if sys.argv[1:] else RANDOM_CELLS)
    compare("Grid", params, grid_pairs([1, 2, 3, 4, 6], [10, 30, 60, 90, 120, 150, 170, 210, 250, 300, 340]))
    judged = compare("Random", params, pairs)
    explain_robust(judged, pairs)
    explain_fast(judged)
    fly_other_vehicles(params, pairs)
    fly_wrong_plants(pairs[: len(pairs) // 4])


if __name__ == "__main__":
    main()
