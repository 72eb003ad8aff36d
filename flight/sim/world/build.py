"""Sets up a WORLD record, drawing all that differs from one flight to the next."""

import math

import numpy as np

from flight.control.flying.attitude import PREDICTION_TICKS
from flight.control.layout import Record, blank
from flight.control.names import Permit
from flight.control.plain import ZERO, Vector
from flight.params import Params
from flight.params.controller import GRAVITY, Plant
from flight.params.simulator import Simulator
from flight.sim.world.estimator import restart
from flight.sim.world.loop import WORLD
from flight.sim.world.plant import describe_plant
from flight.sim.world.power import describe_power
from flight.sim.world.sensors import describe_sensors, draw_side_bias_and_scales, rest_accelerometer

_NEVER = -(10**9)  # the tick of something that has not happened


def build_world(params: Params, random: np.random.Generator, start: Vector) -> Record:
    """At rest on the floor at `start`: x, y and heading."""
    world = blank(WORLD)
    describe_power(world["power"], params)
    rest_accelerometer(world["sensors"])
    restart(world["estimator"], ZERO, 0.0)
    x, y, heading = start
    pose = (x, y, 0.0, math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2))
    world["plant"]["position"], world["plant"]["attitude"], world["history"] = pose[:3], pose[3:], pose
    world["command_tick"] = world["pose_tick"] = _NEVER
    world["min_tilt_cosine"] = 1.0
    world["inputs"]["permit"] = Permit.ALLOWED
    draw_errors(world, params, random)
    return world


def draw_errors(world: Record, params: Params, random: np.random.Generator) -> None:
    simulator = params.simulator
    describe_plant(world["plant"], _drawn(params.plant, simulator, random))
    describe_sensors(world["sensors"], simulator, random)
    # Poses arrive at no particular point of the estimator's cycle.
    world["until_prediction"] = steps = random.integers(PREDICTION_TICKS) + 1
    world["mean_accel"][2] = GRAVITY * (1 - steps / PREDICTION_TICKS)
    draw_side_bias_and_scales(world["sensors"], simulator, random)


def _drawn(vehicle: Plant, simulator: Simulator, random: np.random.Generator) -> Plant:
    """A stated flaw is flown as stated. Its draw is made all the same, so that it changes no other."""
    mass, inertia, lag = random.uniform(1 - simulator.plant_spread, 1 + simulator.plant_spread, 3).tolist()
    gains = random.normal(1, simulator.motor_spread, 4).tolist()
    x, y = random.normal(0, simulator.centre_spread, 2).tolist()
    changes = {
        "mass": mass * vehicle.mass,
        "inertia": inertia * np.array(vehicle.inertia),
        "motor_lag": lag * vehicle.motor_lag,
        "motor_gain": vehicle.motor_gain or gains,
        "centre_of_mass": vehicle.centre_of_mass or (x, y, 0.0),
    }
    return vehicle.model_copy(update=changes)
