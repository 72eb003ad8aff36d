"""The floor: the least settling time, and the least Γ_exp, that any level controller could reach.

python -m scripts.bench_floor

Optimal control by direct shooting through the simulator's own plant, without noise, flaws or delay, from the
state in which the benchmark's Stage 2 leaves it. The unknowns are the thrusts asked of the two diagonal pairs
of motors, each within the motors' range. Both ways round are solved, and the better counts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from flight.analysis.common.runs import twist
from flight.control.names import PERIOD, SETTLED_DEG, STAGE3_SAMPLES, Mode, Phase, Selector
from flight.logbook.log import Array
from flight.mission.campaign.experiment import load_experiment
from flight.onboard.protocol import Command
from flight.params import Params, load_params, params_from
from flight.params.controller import GRAVITY
from flight.references.pair import Pair
from flight.sim.sweep import sweep
from flight.sim.world import World, openloop

HEIGHT_BUDGET = 0.10  # m
REPEATS = 20
CONTROLLERS = [Selector.BENCHMARK, Selector.MPS, Selector.BENCHMARK_FAST, Selector.MPS_FAST]

_KNOT = 10  # steps for which a pair of thrusts is held; 2 lowers the least time by under 0.001 s
_STAYING = np.linspace(0, 0.2, 21)  # s after settling: it is within the band at each, and stopped at the last
_STOPPED = 0.1  # rad/s
_PROBE = 1e-6
_VOLTS = np.linspace(0, 4.2, 1000)
_FLAWS: tuple[str, ...] = (
    "gyro_noise_flight",
    "gyro_bias",
    "position_noise",
    "attitude_noise",
    "accel_noise",
    "accel_bias",
)
_FLAWS += ("accel_side_bias", "accel_scale_error", "gyro_scale_error")
_FLAWS += ("motor_spread", "plant_spread", "centre_spread")


@dataclass(frozen=True)
class Problem:
    """From a level vehicle to rest at `goal`, within HEIGHT_BUDGET of its height."""

    params: Params
    goal: float  # rad further on
    rate: float  # rad/s
    thrusts: Array  # N that each of M1 and M3, and each of M2 and M4, gives at the start

    def min_settling(self, longest: float = 0.8) -> float:
        steps = np.full(round((longest + _STAYING[-1]) / PERIOD / _KNOT), _KNOT)
        times, band = np.arange(steps.sum() + 1) * PERIOD, math.radians(SETTLED_DEG)
        scale = 30  # for SLSQP, whose first steps take the slopes to be of command 1

        def figures(unknowns: Array) -> Array:
            error, rate, headroom = self._fly(self._asked(unknowns[:-1]), steps)
            moments = unknowns[-1] + _STAYING
            error, last = np.interp(moments, times, error), np.interp(moments[-1], times, rate)
            slack = [band - error, band + error, [_STOPPED - last, _STOPPED + last], headroom]
            return np.concatenate([[scale * unknowns[-1]], *slack])

        guess = np.append(self._guess(steps), longest)
        return _solve(figures, guess, [(0, 1)] * (len(guess) - 1) + [(0, longest)]) / scale

    def min_cost(self) -> float:
        """A law may command just what the motors can give, so this is the floor of Γ_delivered as well."""
        steps = np.array([2 * _KNOT] * 25 + [5 * _KNOT] * 10 + [10 * _KNOT] * 5)
        assert steps.sum() == STAGE3_SAMPLES
        r, q = self.params.mps.r[2][2], self.params.mps.q[2][2]
        scale = 10 / q

        def figures(unknowns: Array) -> Array:
            asked = self._asked(unknowns)
            error, _, headroom = self._fly(asked, steps)
            torque = 2 * self.params.vehicle.torque_per_thrust * (asked[:, 1] - asked[:, 0])
            cost = r * torque**2 @ steps + q * (np.sin(error[:-1] / 2) ** 2).sum()
            return np.concatenate([[scale * cost * PERIOD], headroom])

        return _solve(figures, self._guess(steps), [(0, 1)] * 2 * len(steps)) / scale

    def _asked(self, shares: Array) -> Array:
        vehicle = self.params.vehicle
        return vehicle.thrust_min + shares.reshape(-1, 2) * (vehicle.thrust_max - vehicle.thrust_min)

    def _fly(self, asked: Array, steps: Array) -> tuple[Array, Array, Array]:
        """The yaw error and rate at the start and after each step, and what is left of the height budget."""
        plant = self.params.plant
        before = _volts_for(self.thrusts, plant.true_thrust_curve)
        after = np.repeat(_volts_for(asked, self.params.vehicle.thrust_curve), steps, axis=0)
        volts = np.tile(np.vstack([before, after]), 2)
        bodies = np.zeros(len(volts), openloop.BODY)
        bodies[1] = (1, 0, 0, 0), (0, 0, 0), (0, 0, self.rate)
        rates, forces = openloop.predict(plant, volts, bodies, np.array([1]), len(after))
        rate = np.append(self.rate, rates[0, :, 2])
        turned = np.append(0, np.cumsum(rate[1:] + rate[:-1]) * PERIOD / 2)
        height = np.cumsum(np.cumsum(forces[0, :, 2] - GRAVITY))[:: 2 * _KNOT] * PERIOD**2
        return turned - self.goal, rate, 1 + np.append(height, -height) / HEIGHT_BUDGET

    def _guess(self, steps: Array) -> Array:
        """Hovering, with a push toward the goal and then back."""
        vehicle, time = self.params.vehicle, np.cumsum(steps) * PERIOD
        hover = (vehicle.hover_thrust - vehicle.thrust_min) / (vehicle.thrust_max - vehicle.thrust_min)
        push = 0.25 * math.tanh(self.goal) * np.select([time < 0.35, time < 0.6], [1, -1])
        return np.clip(hover + np.outer(push, [-1, 1]), 0, 1).ravel()


def _volts_for(thrusts: Array, curve: Any) -> Array:
    return np.interp(thrusts, np.polyval(curve[::-1], _VOLTS), _VOLTS)


def _solve(figures: Callable[[Array], Array], guess: Array, bounds: list[Any]) -> float:
    """Minimises the first of `figures` while the others stay positive."""
    known: dict[bytes, Array] = {}

    def slopes(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            known.clear()
            known[key] = (np.array([figures(x + _PROBE * unit) for unit in np.eye(len(x))]) - figures(x)).T
        return known[key] / _PROBE

    limits = {"type": "ineq", "fun": lambda x: figures(x)[1:], "jac": lambda x: slopes(x)[1:]}
    result = minimize(
        lambda x: figures(x)[0],
        guess,
        jac=lambda x: slopes(x)[0].copy(),
        bounds=bounds,
        constraints=limits,
        method="SLSQP",
        options={"maxiter": 300, "ftol": 1e-4},
    )
    if not result.success:
        raise ArithmeticError(f"the optimiser did not converge: {result.message}")
    return float(result.fun)


def ways_home(params: Params, pair: Pair) -> tuple[Problem, Problem]:
    """Back and round, for a flawless vehicle on the first tick of Stage 3."""
    world = World(params_from({"simulator": dict.fromkeys(_FLAWS, 0)}, base=params), seed=0)
    hover = Command(Mode.FLY, (0.0, 0.0, params.maneuver.height))
    maneuver = replace(hover, maneuver=1, omega0=pair.omega0, psi0=pair.psi0)
    for command in [Command()] * 10 + [hover] * 400 + [maneuver] * 1000:
        world.command(command)
        world.give_pose(*world.camera(0.0))
        for _ in range(10):
            plant, (control, _) = world.plant.copy(), world.run(1)
            if control["phase"][0] == Phase.STAGE3:
                goal = math.remainder(twist(control["error"])[0] + pair.psi0, math.tau) - pair.psi0
                thrusts = plant["thrust_coefficient"] * (plant["rotor_speed"] ** 2).reshape(2, 2).mean(axis=0)
                back = Problem(params, goal, plant["rate"][2], thrusts)
                return back, replace(back, goal=goal + math.copysign(math.tau, pair.omega0))
    raise ArithmeticError(f"Stage 3 was not reached at {pair}")


def main() -> None:
    params, pairs = load_params(), load_experiment("paper").pairs
    print(f"Simulated; means of {REPEATS} vehicles. Settling in s, and costs in 1e-6 N²·m²·s.")
    for pair, scores in zip(pairs, sweep(params, pairs, CONTROLLERS, REPEATS).scores, strict=True):
        ways = ways_home(params, pair)
        settling, cost = min(way.min_settling() for way in ways), min(way.min_cost() for way in ways)
        print(f"{pair!s:18}{'settling':>10}{'/ floor':>10}{'Γ_exp':>10}{'delivered':>10}")
        for controller, own in zip(CONTROLLERS, scores.T, strict=True):
            time = own["settling_s"].mean()
            costs = (f"{1e6 * own[name].mean():10.2f}" for name in ("gamma_exp", "gamma_delivered"))
            print(f"  {controller.label:16}{time:10.3f}{time / settling:10.2f}{''.join(costs)}")
        print(f"  {'floor':16}{settling:10.3f}{1:10.2f}{1e6 * cost:10.2f}{1e6 * cost:10.2f}", flush=True)


if __name__ == "__main__":
    main()
