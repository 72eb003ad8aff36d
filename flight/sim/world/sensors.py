"""The gyro with the firmware's filter, the accelerometer, and motion capture."""

import math

import numpy as np

from flight.control.algebra import (
    Quaternion,
    Vector,
    add,
    clamp,
    conjugate,
    multiply,
    rotate,
    small_rotation,
    vector,
)
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.params.controller import GRAVITY
from flight.params.simulator import Simulator
from flight.sim.world.noise import noise

GYRO_RANGE = math.radians(2000)

# The firmware's second-order Butterworth filter: 80 Hz at 1 kHz, by the bilinear transform.
_WARPED = math.tan(math.pi * 80 / 1000)
_NORM = 1 + math.sqrt(2) * _WARPED + _WARPED**2
_B0 = _WARPED**2 / _NORM
_A1 = 2 * (_WARPED**2 - 1) / _NORM
_A2 = (1 - math.sqrt(2) * _WARPED + _WARPED**2) / _NORM
_NOISE_GAIN = 0.566  # the share of white noise, drawn once a step, that the filter passes

SENSORS = np.dtype(
    [
        ("random", "u8"),
        ("gyro_noise_rest", "f8"),
        ("gyro_noise_flight", "f8"),
        ("accel_noise", "f8"),
        ("position_noise", "f8"),
        ("attitude_noise", "f8"),
        ("gyro_bias", "f8", 3),
        ("accel_bias", "f8", 3),
        ("gyro_filter", "f8", (3, 2)),
        ("gyro", "f8", 3),
    ]
)


def describe_sensors(sensors: Record, simulator: Simulator, random: np.random.Generator) -> None:
    sensors["random"] = random.integers(2**63)
    sensors["gyro_noise_rest"] = simulator.gyro_noise_rest / _NOISE_GAIN
    sensors["gyro_noise_flight"] = simulator.gyro_noise_flight / _NOISE_GAIN
    for name in ("accel_noise", "position_noise", "attitude_noise"):
        sensors[name] = getattr(simulator, name)
    sensors["gyro_bias"] = random.normal(0, simulator.gyro_bias, 3)
    sensors["accel_bias"] = random.normal(0, simulator.accel_bias, 3)


@inlined
def read_gyro(sensors: Record, old_rate: Vector, rate: Vector, vibrating: bool) -> None:
    """Filters the two 1 kHz samples that fall within a step."""
    deviation = sensors.gyro_noise_flight if vibrating else sensors.gyro_noise_rest
    error = add(vector(sensors.gyro_bias), noise(sensors, deviation))
    sensors.gyro[0] = _filter_axis(sensors, 0, old_rate[0] + error[0], rate[0] + error[0])
    sensors.gyro[1] = _filter_axis(sensors, 1, old_rate[1] + error[1], rate[1] + error[1])
    sensors.gyro[2] = _filter_axis(sensors, 2, old_rate[2] + error[2], rate[2] + error[2])


@inlined
def _filter_axis(sensors: Record, axis: int, old: float, new: float) -> float:
    _filter(sensors, axis, (old + new) / 2.0)
    return _filter(sensors, axis, new)


@inlined
def _filter(sensors: Record, axis: int, rate: float) -> float:
    fed = _B0 * clamp(rate, -GYRO_RANGE, GYRO_RANGE)
    filtered = fed + sensors.gyro_filter[axis, 0]
    sensors.gyro_filter[axis, 0] = 2.0 * fed - _A1 * filtered + sensors.gyro_filter[axis, 1]
    sensors.gyro_filter[axis, 1] = fed - _A2 * filtered
    return filtered


@inlined
def read_accelerometer(sensors: Record, q: Quaternion, acceleration: Vector, samples: int) -> Vector:
    """The mean of so many samples of the specific force, in the body frame."""
    force = rotate(conjugate(q), add(acceleration, (0.0, 0.0, GRAVITY)))
    return add(
        add(force, vector(sensors.accel_bias)), noise(sensors, sensors.accel_noise / math.sqrt(samples))
    )


@inlined
def capture(sensors: Record, position: Vector, q: Quaternion) -> tuple[Vector, Quaternion]:
    """A pose as motion capture measures it."""
    wobble = small_rotation(noise(sensors, sensors.attitude_noise))
    return add(position, noise(sensors, sensors.position_noise)), multiply(q, wobble)
