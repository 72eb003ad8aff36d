"""A simulated hand, which picks the vehicle up, waves it about and puts it back, as a calibration asks."""

import math

import numpy as np
from numpy.typing import NDArray

from flight.control.names import PERIOD
from flight.control.plain import Quaternion
from flight.params.controller import GRAVITY
from flight.rig.pose_gate import conjugate, exponential, multiply, turn_between
from flight.sim.scene.cameras import Frame
from flight.sim.world import World

GRIP_STEPS = 5
STIFFNESS, DAMPING = 200.0, 24.0  # 1/s² and 1/s, of the grip
REACTION = 0.6  # s from being asked to touching the vehicle, and from setting it down to letting go
HEIGHT, RISE_TIME = 0.7, 2.0  # m, and the s to get there and to be under way
# Two waves each: along the room's x, y and z in m, and about the vehicle's first axes in rad.
SWINGS = np.array([0.08, 0.08, 0.06, 0.45, 0.45, 0.6])
FREQUENCIES = np.array([[0.35, 0.7], [0.8, 1.3]])  # Hz: the range of the slow wave, and of the quick one
_AWAY = -REACTION / RISE_TIME


class Hand:
    def __init__(self, world: World, seed: int) -> None:
        self.asked = False  # it holds the vehicle for as long as this is set
        self.swings = SWINGS
        self._world, random = world, np.random.default_rng([seed, 2])
        self._rates = math.tau * random.uniform(FREQUENCIES[:, 0], FREQUENCIES[:, 1], (6, 2))
        self._phases = random.uniform(0, math.tau, (6, 2))
        self._level = _AWAY  # 0 with the vehicle on the floor, and 1 once under way
        self._home: Frame | None = None  # where it took the vehicle from
        self._tilt = 1.0

    @property
    def busy(self) -> bool:
        return self.asked or self._home is not None

    def move(self) -> None:
        """Call it every GRIP_STEPS while it is `busy`. It pulls the vehicle along by a damped spring."""
        plant, record = self._world.plant, self._world.record
        change = GRIP_STEPS * PERIOD / RISE_TIME
        self._level = min(self._level + (change if self.asked else -change), 1.0)
        position, attitude = plant["position"].copy(), tuple(plant["attitude"].tolist())
        if self._home is None:
            if self._level > 0 and not record["motors_on"]:
                self._home, self._tilt = (tuple(position), attitude), record["min_tilt_cosine"]
        elif self._level < _AWAY:
            self._home, plant["held_force"], plant["held_torque"] = None, 0.0, 0.0
            record["min_tilt_cosine"] = self._tilt  # the truth is about flying
        else:
            place, turned = self._aim(self._home)
            pull = STIFFNESS * (place - position) - DAMPING * plant["velocity"] + (0, 0, GRAVITY)
            way = np.array(turn_between(conjugate(turned), conjugate(attitude)))  # in the body's axes
            plant["held_force"] = plant["mass"] * pull
            plant["held_torque"] = plant["inertia"] @ (STIFFNESS * way - DAMPING * plant["rate"])

    def _aim(self, home: Frame) -> tuple[NDArray[np.float64], Quaternion]:
        """The vehicle is clear of the floor before it begins to turn."""
        rising, waving = _eased(self._level / 0.6), _eased((self._level - 0.3) / 0.7)
        waves = np.sin(self._rates * self._world.time + self._phases).sum(axis=1)
        x, y, z, roll, pitch, yaw = (waving * self.swings * waves).tolist()
        turned = multiply(home[1], exponential((roll, pitch, yaw)))
        return np.add(home[0], (x, y, z + HEIGHT * rising)), turned


def _eased(share: float) -> float:
    """From 0 to 1 with no step in speed or acceleration."""
    x = min(max(share, 0.0), 1.0)
    return x**3 * (10 - 15 * x + 6 * x * x)
