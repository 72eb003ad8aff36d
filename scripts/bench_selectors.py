"""All selectors side by side in the simulator: the tables of docs/selectors.md."""

import numpy as np

from flight import load_params
from flight.analysis.hindsight import judge
from flight.cli.sweep_output import show
from flight.control.names import Selector
from flight.params import Params, params_from
from flight.params.grid import grid_pairs
from flight.params.pair import Pair
from flight.sim.sweep import sweep

RANDOM_CELLS = 4000
SEED = 11


def compare(title: str, params: Params, pairs: list[Pair], plant_error: float = 0.0) -> None:
    result = sweep(params, pairs, list(Selector), seed=SEED, plant_error=plant_error)
    judged = judge(
        result.scores, result.selectors, np.array([pair.omega0 for pair in pairs]), params.mps.delta
    )
    show([each.summary() for each in judged], title=f"{title}: ")
    missed = ~judged[Selector.MPS_ROBUST].near_hindsight[:, 0]
    second_turn = judged[Selector.HOLD_PLUS].added_turn[:, 0]
    near_start = np.array([pair.psi0_deg < 10 for pair in pairs])
    print(
        f"mps-robust misses {missed.sum()}: {(missed & second_turn).sum()} where hindsight takes a "
        f"second turn, {(missed & near_start).sum()} with ψ0 under 10°\n"
    )


def random_pairs(count: int, least_deg: float = 0, most_deg: float = 360) -> list[Pair]:
    random = np.random.default_rng(SEED)
    rates = random.uniform(0.1, 8, count) * random.choice([-1, 1], count)
    angles = random.uniform(least_deg, most_deg, count)
    return [Pair(omega0=rate, psi0_deg=angle) for rate, angle in zip(rates, angles, strict=True)]


def main() -> None:
    params = load_params()
    compare("Grid", params, grid_pairs([1, 2, 3, 4, 6], [10, 30, 60, 90, 120, 150, 170, 210, 250, 300, 340]))
    compare("Random, ψ0 10° to 340°", params, random_pairs(RANDOM_CELLS, 10, 340))
    compare("Random, ψ0 0° to 360°", params, random_pairs(RANDOM_CELLS, 0, 360))
    for lag in (0.06, 0.1):
        slow = params_from({"plant": {"motor_lag": lag}})
        compare(f"Lag {lag} s, plant ±15 %", slow, random_pairs(RANDOM_CELLS // 4, 0, 360), 0.15)


if __name__ == "__main__":
    main()
