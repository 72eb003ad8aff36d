"""What Python calls at every tick. Records come as arrays of one row, which numba takes 25 times faster."""

import numpy as np

from flight.control.compiled import compiled
from flight.control.layout import INPUT, OUTPUT, Input, Output, Record, Rows
from flight.control.names import PERIOD
from flight.control.plain import Quaternion, Vector
from flight.control.state import State
from flight.control.step import step
from flight.control.tables import Uploads
from flight.sim.world.arrays import motors, quaternion, store, vector
from flight.sim.world.loop import act, past_pose, receive_pose, sense

TRUTH = np.dtype(
    [
        ("time", "f8"),
        ("position", "f4", 3),
        ("velocity", "f4", 3),
        ("attitude", "f4", 4),
        ("rate", "f4", 3),
        ("rotor_speed", "f4", 4),
        ("duty", "f4", 4),  # during the step that begins at `time`
        ("battery", "f4"),
    ],
    align=True,
)
TRACE = np.dtype([("time", "f8"), ("inputs", INPUT), ("outputs", OUTPUT)], align=True)


@compiled
def fly_traced(setups: Rows, states: Rows, worlds: Rows, trace: Rows, truth: Rows) -> None:
    """Closes the loop for as many steps as there are rows."""
    setup, state, world = Uploads(setups[0]), State(states[0]), worlds[0]
    plant = world.plant
    for index in range(len(trace)):
        row, seen = trace[index], truth[index]
        row.time = seen.time = world.tick * PERIOD
        store(seen.position, vector(plant.position))
        store(seen.velocity, vector(plant.velocity))
        store(seen.attitude, quaternion(plant.attitude))
        store(seen.rate, vector(plant.rate))
        store(seen.rotor_speed, motors(plant.rotor_speed))
        sense(world)
        row.inputs = world.inputs
        step(setup, state, Input(world.inputs), Output(row.outputs), setup.trajectory)
        act(world, row.outputs)
        store(seen.duty, motors(world.power.duty))
        seen.battery = world.power.battery


@compiled
def sense_one(worlds: Rows) -> None:
    sense(worlds[0])


@compiled
def act_one(worlds: Rows, outputs: Record) -> None:
    act(worlds[0], outputs)


@compiled
def receive_one(worlds: Rows, position: Vector, attitude: Quaternion) -> None:
    receive_pose(worlds[0], vector(position), quaternion(attitude))


@compiled
def photograph_one(worlds: Rows, age: float) -> tuple[Vector, Quaternion]:
    """As plain tuples, which numba hands over faster."""
    (x, y, z), q = past_pose(worlds[0], age)
    return (x, y, z), (q.w, q.x, q.y, q.z)
