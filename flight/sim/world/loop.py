"""One tick of the world around the controller: what it senses, and what its outputs do."""

import numpy as np

from flight.control.compiled import compiled, inlined
from flight.control.flying.attitude import PREDICTION_TICKS
from flight.control.geometry import (
    ZERO,
    Quaternion,
    Vector,
    aligned,
    normalised,
    tilt_cosine,
    vector_part,
    vertical,
)
from flight.control.layout import INPUT, Record
from flight.control.names import PERIOD, Permit
from flight.sim.world.arrays import motors, quaternion, store, vector
from flight.sim.world.estimator import ESTIMATOR, correct_with_pose, predict_motion, revert_attitude
from flight.sim.world.plant import PLANT, move
from flight.sim.world.power import POWER, drive_motors
from flight.sim.world.sensors import SENSORS, capture, read_accelerometer, read_gyro, vibration

HISTORY = 256  # steps of past poses, which bounds the camera's latency
_STILL_FLYING = round(2.0 / PERIOD)  # steps for which the firmware counts as flying after its motors stop

WORLD = np.dtype(
    [
        ("plant", PLANT),
        ("power", POWER),
        ("sensors", SENSORS),
        ("estimator", ESTIMATOR),
        ("inputs", INPUT),
        ("tick", "i8"),
        ("until_prediction", "i8"),  # steps
        ("mean_gyro", "f8", 3),  # since the last prediction
        ("mean_accel", "f8", 3),
        ("flying_until", "i8"),  # a tick
        ("command_tick", "i8"),
        ("pose_tick", "i8"),
        ("motors_on", "?"),
        ("ever_flew", "?"),
        ("min_tilt_cosine", "f8"),
        ("history", "f8", (HISTORY, 7)),
    ],
    align=True,
)


@compiled
def sense(world: Record) -> None:
    """Brings `world.inputs` up to date. They hold estimates and never the truth."""
    inputs, estimator = world.inputs, world.estimator
    store(inputs.estimate, quaternion(estimator.attitude))
    store(inputs.gyro, vector(world.sensors.gyro))
    store(inputs.accel, vector(world.sensors.accel))
    store(inputs.estimated_position, vector(estimator.position))
    store(inputs.estimated_velocity, vector(estimator.velocity))
    inputs.order_age = (world.tick - world.command_tick) * PERIOD
    inputs.pose_age = (world.tick - world.pose_tick) * PERIOD


@compiled
def act(world: Record, outputs: Record) -> None:
    """Lets one step pass."""
    plant = world.plant
    pwm = motors(outputs.pwm) if world.inputs.permit != Permit.FORBIDDEN else (0.0, 0.0, 0.0, 0.0)
    world.motors_on = pwm[0] + pwm[1] + pwm[2] + pwm[3] > 0.0
    old_rate = vector(plant.rate)
    move(plant, drive_motors(world.power, plant, pwm, world.tick))
    shaking = vibration(plant)
    read_gyro(world.sensors, old_rate, vector(plant.rate), shaking)
    read_accelerometer(world.sensors, plant, shaking)
    _estimate(world)
    world.tick += 1
    world.ever_flew |= world.motors_on
    world.min_tilt_cosine = min(world.min_tilt_cosine, tilt_cosine(quaternion(plant.attitude)))
    pose = world.history[world.tick % HISTORY]
    store(pose, vector(plant.position))
    store(pose[3:], quaternion(plant.attitude))


@inlined
def _estimate(world: Record) -> None:
    gyro = vector(world.mean_gyro) + 1.0 / PREDICTION_TICKS * vector(world.sensors.gyro)
    accel = vector(world.mean_accel) + 1.0 / PREDICTION_TICKS * vector(world.sensors.accel)
    if world.motors_on:
        world.flying_until = world.tick + _STILL_FLYING
    world.until_prediction -= 1
    if world.until_prediction <= 0:
        # In flight the firmware takes all force to be thrust, so without poses it knows nothing of drag.
        flying = world.tick < world.flying_until
        predict_motion(world.estimator, gyro, vertical(accel.z) if flying else accel)
        if not flying:
            revert_attitude(world.estimator)
        world.until_prediction, gyro, accel = PREDICTION_TICKS, ZERO, ZERO
    store(world.mean_gyro, gyro)
    store(world.mean_accel, accel)


@compiled
def receive_pose(world: Record, position: Vector, attitude: Quaternion) -> None:
    correct_with_pose(world.estimator, position, attitude)
    store(world.inputs.pose_position, position)
    store(world.inputs.pose_attitude, attitude)
    world.pose_tick = world.tick


@compiled
def past_pose(world: Record, age: float) -> tuple[Vector, Quaternion]:
    """What the cameras saw `age` seconds ago; a negative age extrapolates."""
    steps = min(max(int(age / PERIOD), 0), HISTORY - 2)
    newer, older = (
        world.history[(world.tick - steps) % HISTORY],
        world.history[(world.tick - steps - 1) % HISTORY],
    )
    share = min(age / PERIOD - steps, 1.0)
    position = vector(newer) + share * (vector(older) - vector(newer))
    a = quaternion(newer[3:])
    b = aligned(quaternion(older[3:]), a)
    x, y, z = vector_part(a) + share * (vector_part(b) - vector_part(a))
    return capture(world.sensors, position, normalised(Quaternion(a.w + share * (b.w - a.w), x, y, z)))
