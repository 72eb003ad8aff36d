"""What the room does to the vehicle: the faults `draught` and `tether`."""

import math

import numpy as np

from flight.sim.scene.faults import Faults
from flight.sim.world import World
from flight.sim.world.tether import KNOT

GUST = 0.3  # the most by which the air's speed differs from its mean, as a share of it
GUST_PERIODS = ((1.0, 2.0), (3.0, 6.0))  # s: gusts are two waves, with periods drawn from these (assumed)
REEL_SPEED = 0.3  # m/s at which a line is taken in, if the fault begins with the vehicle beyond its length


class Room:
    def __init__(self, world: World, seed: int, faults: Faults) -> None:
        self._plant, self._faults = world.plant, faults
        self._take_off_point = world.plant["position"].tolist()
        self._plant["anchor"] = np.add(self._take_off_point, KNOT)
        self._first_length: float | None = None
        random = np.random.default_rng([seed, 3])
        self._waves = [(random.uniform(*periods), random.random()) for periods in GUST_PERIODS]

    def update(self) -> None:
        faults = self._faults
        if speed := faults.active.get("draught"):
            waves = [math.sin(math.tau * (faults.time / period + phase)) for period, phase in self._waves]
            self._plant["wind"][0] = speed * (1 + GUST * sum(waves) / len(waves))
        if length := faults.active.get("tether"):
            if self._first_length is None:
                self._first_length = math.dist(self._plant["position"], self._take_off_point)
            reeled_in = REEL_SPEED * faults.age("tether", faults.time)
            self._plant["tether"] = max(length, self._first_length - reeled_in)
