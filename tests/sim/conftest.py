import numpy as np
import pytest

from flight.control.compiled import compiled
from flight.control.layout import blank
from flight.params import params_from
from flight.sim.world.plant import PLANT, describe_plant, move

move = compiled(move)


class Bench:
    """A plant alone, with no drawn flaw, level at `height` with its rotors at `speed`."""

    def __init__(self, height=1000.0, speed=0.0, **settings):
        self.vehicle, self.plant = params_from({"plant": settings}).plant, blank(PLANT)
        describe_plant(self.plant, self.vehicle)
        self.plant["position"][2], self.plant["attitude"][0], self.plant["rotor_speed"] = height, 1.0, speed

    def hold(self, thrusts):
        """Puts the rotors at these thrusts, and gives the voltages that keep motors of gain 1 there."""
        thrusts = np.broadcast_to(thrusts, 4)
        self.plant["rotor_speed"] = np.sqrt(thrusts / self.vehicle.thrust_coefficient)
        volts = np.linspace(0, 4.2, 4201)
        return np.interp(thrusts, np.polyval(self.vehicle.true_thrust_curve[::-1], volts), volts)

    def run(self, seconds, volts=(0, 0, 0, 0)):
        """The plant after each step."""
        rows = np.zeros(round(seconds * 500), PLANT)
        for index in range(len(rows)):
            move(self.plant, tuple(map(float, volts)))
            rows[index] = self.plant
        return rows


@pytest.fixture(scope="session")
def bench():
    return Bench
