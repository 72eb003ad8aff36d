"""Closed-loop simulation at 500 Hz, in drone-seconds per CPU second, beside Crazyflow and RotorPy.

The peers are optional: pip install ".[peers]".
"""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from statistics import median

import numpy as np

from flight import load_params
from flight.control.names import Selector
from flight.references.pair import grid_pairs
from flight.sim.sweep import sweep

ROUNDS = 5
Workload = Callable[[], float]  # runs, and gives the drone-seconds that it simulated


def ours(selector: Selector) -> Workload:
    params, pairs = load_params(), grid_pairs([1, 2, 3, 4, 6], list(range(10, 350, 4)))
    return lambda: sweep(params, pairs, [selector]).simulated_s


def crazyflow(worlds: int, steps: int) -> Workload:
    """Its first-principles model under its position controller, with all steps in one compiled call."""
    import jax
    import mujoco
    from crazyflow import Control, Sim

    mujoco.set_mju_user_warning(warnings.warn)  # or MuJoCo writes them to a file in the working folder
    sim = Sim(n_worlds=worlds, control=Control.state, freq=500)
    command = np.zeros(sim.data.controls.state.cmd.shape)
    command[..., 2] = 0.75
    command[..., 9:13] = 0, 0, 0, 1  # the attitude, scalar last

    def run() -> float:
        sim.reset()
        sim.state_control(command)
        sim.step(steps)
        height = np.asarray(jax.block_until_ready(sim.data.states.pos))[..., 2]
        if not np.allclose(height, 0.75, atol=0.3):
            raise RuntimeError(f"Crazyflow's drones are not hovering: z = {height.mean():.2f} m")
        return worlds * steps / 500

    return run


def rotorpy(steps: int) -> Workload:
    from rotorpy.controllers.quadrotor_control import SE3Control
    from rotorpy.trajectories.hover_traj import HoverTraj
    from rotorpy.vehicles.crazyflie_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    vehicle, controller, hover = Multirotor(quad_params), SE3Control(quad_params), HoverTraj()

    def run() -> float:
        state = vehicle.initial_state
        for step in range(steps):
            state = vehicle.step(
                state, controller.update(step / 500, state, hover.update(step / 500)), 1 / 500
            )
        return steps / 500

    return run


def speed(workload: Workload) -> float:
    began = time.process_time()
    return workload() / (time.process_time() - began)


def main() -> None:
    os.environ["SCIPY_ARRAY_API"] = "1"  # Crazyflow needs this before numba loads SciPy
    makers = {
        f"ours, {each.label}": partial(ours, each)
        for each in map(Selector.named, ("benchmark", "mps", "mps-robust"))
    }
    if find_spec("crazyflow"):
        makers["Crazyflow, batch of 1,000"] = partial(crazyflow, 1000, 2000)
        makers["Crazyflow, one drone"] = partial(crazyflow, 1, 100_000)
    if find_spec("rotorpy"):
        makers["RotorPy"] = partial(rotorpy, 500)
    workloads = {name: make() for name, make in makers.items()}
    for workload in workloads.values():
        workload()  # compiles
    # In turns, so that a busy spell of the machine falls on all alike.
    rounds = [[speed(workload) for workload in workloads.values()] for _ in range(ROUNDS)]
    print(f"Drone-seconds per CPU second: median of {ROUNDS} (min to max)")
    for name, speeds in zip(workloads, zip(*rounds, strict=True), strict=True):
        print(f"  {name:28}{median(speeds):9,.1f}  ({min(speeds):,.1f} to {max(speeds):,.1f})")


if __name__ == "__main__":
    main()
