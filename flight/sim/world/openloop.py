"""The plant driven by a flight's motor voltages, for holding it against that flight or fitting it to one."""

import numpy as np
from numpy.typing import NDArray

from flight.control.compiled import compiled
from flight.control.geometry import vertical
from flight.control.layout import Rows
from flight.params.controller import Plant
from flight.sim.world.arrays import motors, quaternion, store, vector
from flight.sim.world.plant import PLANT, describe_plant, move, specific_force, spin_rotors, steady_speed

Array = NDArray[np.float64]

BODY = np.dtype([("attitude", "f8", 4), ("velocity", "f8", 3), ("rate", "f8", 3)])  # velocity: world frame
_FAR_ABOVE_THE_FLOOR = 1e6  # m


def rotor_speeds(vehicle: Plant, volts: Array) -> Array:
    """In rad/s as each step begins, for four voltages a step. The rotors start steady at the first row."""
    speeds = np.zeros((len(volts), 4))
    _spin(_aloft(vehicle), np.ascontiguousarray(volts, float), speeds)
    return speeds


def predict(
    vehicle: Plant, volts: Array, bodies: Rows, starts: NDArray[np.int64], steps: int
) -> tuple[Array, Array]:
    """The rate after each step, and the specific force during it, both by start, step and body axis.

    `volts` has four voltages, and `bodies` a BODY, for every step of the flight. The rotors run through
    all of it; the body restarts from `bodies` at each of `starts`, and flies `steps` steps.
    """
    starts = np.ascontiguousarray(starts, np.int64)
    if len(bodies) != len(volts) or not ((starts >= 0) & (starts + steps <= len(volts))).all():
        raise ValueError("every prediction must lie within the flight")
    volts = np.ascontiguousarray(volts, float)
    rates, forces = np.zeros((2, len(starts), steps, 3))
    _fly(_aloft(vehicle), volts, rotor_speeds(vehicle, volts), bodies, starts, rates, forces)
    return rates, forces


def _aloft(vehicle: Plant) -> Rows:
    plants = np.zeros(1, PLANT)
    describe_plant(plants[0], vehicle)
    return plants


@compiled
def _spin(plants: Rows, volts: Array, speeds: Array) -> None:
    plant = plants[0]
    for index in range(len(volts)):
        for motor in range(4):
            if index == 0:
                plant.rotor_speed[motor] = steady_speed(plant, motor, volts[0, motor])
            speeds[index, motor] = plant.rotor_speed[motor]
        spin_rotors(plant, motors(volts[index]))


@compiled
def _fly(
    plants: Rows,
    volts: Array,
    speeds: Array,
    bodies: Rows,
    starts: NDArray[np.int64],
    rates: Array,
    forces: Array,
) -> None:
    plant = plants[0]
    for window, start in enumerate(starts):
        body = bodies[start]
        store(plant.position, vertical(_FAR_ABOVE_THE_FLOOR))
        store(plant.attitude, quaternion(body.attitude))
        store(plant.velocity, vector(body.velocity))
        store(plant.rate, vector(body.rate))
        store(plant.rotor_speed, motors(speeds[start]))
        for step in range(rates.shape[1]):
            old = vector(plant.velocity)
            move(plant, motors(volts[start + step]))
            store(rates[window, step], vector(plant.rate))
            store(forces[window, step], specific_force(plant, vector(plant.velocity) - old))
