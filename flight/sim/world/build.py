"""Sets up a WORLD record, drawing all that differs from one flight to the next."""

import math

import numpy as np

from flight.control.algebra import ZERO, Vector
from flight.control.attitude import PREDICTION_TICKS
from flight.control.layout import Record, blank
from flight.control.names import Permit
from flight.params import Params
from flight.params.controller import Vehicle
from flight.sim.world.estimator import restart
from flight.sim.world.loop import WORLD
from flight.sim.world.plant import describe_plant
from flight.sim.world.power import describe_power
from flight.sim.world.sensors import describe_sensors

_NEVER = -(10**9)  # the tick of something that has not happened


def build_world(params: Params, random: np.random.Generator, start: Vector) -> Record:
    """At rest on the floor at `start`: x, y and heading."""
    world = blank(WORLD)
    describe_power(world["power"], params)
    restart(world["estimator"], ZERO, 0.0)
    x, y, heading = start
    pose = (x, y, 0.0, math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2))
    world["plant"]["position"], world["plant"]["attitude"], world["history"] = pose[:3], pose[3:], pose
    world["order_tick"] = world["pose_tick"] = _NEVER
    world["least_tilt_cosine"] = 1.0
    world["inputs"]["permit"] = Permit.ALLOWED
    draw_errors(world, params, random)
    return world


def draw_errors(world: Record, params: Params, random: np.random.Generator) -> None:
    simulator = params.simulator
    describe_plant(world["plant"], _perturbed(params.plant, simulator.plant_spread, random))
    world["plant"]["motor_gain"] = random.normal(1, simulator.motor_spread, 4)
    describe_sensors(world["sensors"], simulator, random)
    # Poses arrive at no particular point of the estimator's cycle.
    world["until_prediction"] = random.integers(PREDICTION_TICKS) + 1


def _perturbed(vehicle: Vehicle, spread: float, random: np.random.Generator) -> Vehicle:
    mass, inertia, lag = random.uniform(1 - spread, 1 + spread, 3)
    changes = {
        "mass": mass * vehicle.mass,
        "inertia": inertia * np.array(vehicle.inertia),
        "motor_lag": lag * vehicle.motor_lag,
    }
    return vehicle.model_copy(update=changes)
