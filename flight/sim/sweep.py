"""The maneuver over many references and controllers, on all cores."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from flight.control.config import make_config, make_setup
from flight.control.layout import OUTPUT, Rows
from flight.control.names import PERIOD, Fault, Mode, Trust
from flight.control.safety.takeoff import CIRCLE_TICK, LIFT_TICK
from flight.control.state import STATE
from flight.controllers.catalogue import Controller, make_table, selector_of
from flight.onboard.protocol import Command
from flight.params import Params
from flight.references.base import Reference
from flight.sim.world.build import build_world, draw_errors
from flight.sim.world.trial import SCORE, fly_scored

MAX_PLANT_ERROR = 0.3

_HOP = CIRCLE_TICK  # steps of the take-off test that are flown: a sweep's lab is correct
_SETTLING_AFTER_CLIMB = 1.5  # s
_LONGEST_MANEUVER = round(200 / PERIOD)  # steps; Stage 2 times out sooner
_BATCH = 16  # flights that a thread takes at a time


@dataclass(frozen=True)
class Sweep:
    references: Sequence[Reference]
    selectors: Sequence[Controller]
    scores: Rows  # of SCORE, by reference, repeat and selector
    simulated_s: float
    compute_s: float  # on the wall clock, without compiling
    cpu_s: float

    def runs(self, selectors: Sequence[Controller]) -> Iterator[dict[str, Any]]:
        """One entry for each maneuver of `selectors`, with the keys that `flight sim --json` has."""
        places = [(selector.label, self.selectors.index(selector)) for selector in selectors]
        for reference, flights in zip(self.references, self.scores, strict=True):
            columns = reference.columns()
            for (repeat, scores), (label, place) in product(enumerate(flights.tolist()), places):
                completed, fault, *figures = (None if math.isnan(value) else value for value in scores[place])
                yield {
                    "controller": label,
                    "omega0": columns["omega0"],
                    "psi0_deg": columns["psi0_deg"],
                    "variant": {},
                    "repeat": repeat,
                    "outcome": "completed" if completed else "aborted",
                    **dict(zip((SCORE.names or ())[2:], figures, strict=True)),
                    "simulated": True,
                    "fault": Fault(fault or 0).name.lower() if not completed else None,
                    "log": None,
                    "reference": columns["reference"],
                }


def sweep(
    params: Params,
    references: Sequence[Reference],
    selectors: Sequence[Controller],
    repeats: int = 1,
    seed: int = 0,
    plant_error: float = 0.0,
    on_progress: Callable[[int], None] = lambda flights: None,
    base: Params | None = None,
) -> Sweep:
    """Each reference and repeat gets a vehicle of its own, on which all selectors meet the same noise.

    Mass, inertia and motor lag are each off by a random share of up to `plant_error`.
    With `base`, the controller has those values outside the maneuver, as in a parameter study.
    """
    simulator = params.simulator.model_copy(update={"plant_spread": plant_error})
    flights = _Flights(params.model_copy(update={"simulator": simulator}), base or params, selectors, seed)
    scores = np.zeros((len(references) * repeats, len(selectors)), SCORE)

    def fly_batch(first: int) -> tuple[int, int]:
        numbers = range(first, min(first + _BATCH, len(scores)))
        worlds = {n: flights.draw(n) for n in numbers}  # together: between flights, Python runs far slower
        return len(numbers), sum(flights.fly(worlds[n], references[n // repeats], scores[n]) for n in numbers)

    steps, wall, cpu = 0, time.perf_counter(), time.process_time()
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        for count, batch_steps in pool.map(fly_batch, range(0, len(scores), _BATCH)):
            steps += batch_steps
            on_progress(count)
    finally:
        pool.shutdown(cancel_futures=True)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return Sweep(
        references, selectors, scores.reshape(len(references), repeats, -1), steps * PERIOD, wall, cpu
    )


class _Flights:
    """Flies one vehicle after another. Safe to share between threads."""

    def __init__(self, params: Params, base: Params, selectors: Sequence[Controller], seed: int) -> None:
        self._params, self._selectors, self._seed = params, selectors, seed
        self._setups = [make_setup(make_config(base), make_table(params, each)) for each in selectors]
        self._climb = Command(Mode.FLY, (0.0, 0.0, params.maneuver.height))
        climb_time = params.maneuver.height / params.maneuver.climb_speed + _SETTLING_AFTER_CLIMB
        self._climb_steps = LIFT_TICK + math.ceil(climb_time / PERIOD)
        self._pose_steps = round(1 / params.mocap.rate / PERIOD)
        # The host's extrapolation is taken as exact, so only what it does not know of is left.
        self._pose_age = params.simulator.mocap_latency - params.mocap.latency
        self._on_floor = np.array([build_world(params, np.random.default_rng(seed), (0.0, 0.0, 0.0))])
        self._ready = np.zeros(1, STATE)
        self._follow(Command(), self._ready, self._on_floor, np.zeros(1, SCORE), 1)

    def draw(self, number: int) -> Rows:
        world = _copied(self._on_floor)
        draw_errors(world[0], self._params, np.random.default_rng([self._seed, number]))
        return world

    def fly(self, world: Rows, reference: Reference, scores: Rows) -> int:
        """Takes off once, and flies each selector from that same hover. Gives the steps simulated."""
        state, unscored = _copied(self._ready), np.zeros(1, SCORE)
        steps = self._follow(self._climb, state, world, unscored, _HOP)
        state["status"]["trust"] = Trust.TRUSTED
        steps += self._follow(self._climb, state, world, unscored, self._climb_steps - _HOP)
        trajectory = reference.trajectory()
        for index, selector in enumerate(self._selectors):
            command = reference.commanded(replace(self._climb, maneuver=1, selector=selector_of(selector)))
            setups = self._setups[index]
            if trajectory is not None:
                setups = _copied(setups)
                setups["trajectory"] = trajectory
            steps += self._follow(
                command, _copied(state), _copied(world), scores[index:], _LONGEST_MANEUVER, setups
            )
        return steps

    def _follow(
        self, command: Command, state: Rows, world: Rows, score: Rows, steps: int, setups: Rows | None = None
    ) -> int:
        """Each record is the first row of its array."""
        record, outputs = world[0], np.zeros(1, OUTPUT)
        command.write(record["inputs"])
        start = int(record["tick"])
        setups = self._setups[0] if setups is None else setups
        fly_scored(setups, state, world, outputs, score, steps, self._pose_steps, self._pose_age)
        return int(record["tick"]) - start


def _copied(rows: Rows) -> Rows:
    """By its bytes, as NumPy would copy field by field."""
    return rows.view(np.uint8).copy().view(rows.dtype)
