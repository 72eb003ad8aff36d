"""The gyro and the accelerometer with the firmware's filters, and motion capture."""

import math

import numpy as np

from flight.control.compiled import inlined
from flight.control.geometry import ZERO, Quaternion, Vector, clamp, dot, small_rotation, times, vertical
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.params.controller import GRAVITY
from flight.params.simulator import Simulator
from flight.sim.world.arrays import motors, store, vector
from flight.sim.world.noise import noise
from flight.sim.world.plant import specific_force, total

GYRO_RANGE = math.radians(2000)
ACCEL_RANGE = 24 * GRAVITY

_MIN_ACCEL_NOISE = 1e-4  # m/s²: a reading that never changes means that the sensor is stuck
_SHAKING_SPEED = 1000.0  # rad/s, half of a hover's: below it, vibration fades with the rotors' speed
_JOLT = 4 * GRAVITY * PERIOD  # m/s in a step: more than rotors and gravity can do, so something was hit
_GIVE = -math.expm1(-PERIOD / 0.005)  # legs and board pass a jolt on over about 5 ms (assumed)


def _butterworth(cutoff: float) -> Vector:
    """b0, a1 and a2 of the firmware's second-order low-pass at 1 kHz, by the bilinear transform."""
    warped = math.tan(math.pi * cutoff / 1000)
    norm = 1 + math.sqrt(2) * warped + warped**2
    return Vector(warped**2, 2 * (warped**2 - 1), 1 - math.sqrt(2) * warped + warped**2) / norm


_GYRO_FILTER, _ACCEL_FILTER = _butterworth(80), _butterworth(30)
_NOISE_GAIN = 0.566  # the share of white noise, drawn once a step, that the gyro's filter passes

SENSORS = np.dtype(
    [
        ("random", "u8"),
        ("gyro_noise_rest", "f8"),
        ("gyro_noise_flight", "f8"),
        ("accel_noise_rest", "f8"),
        ("accel_noise", "f8"),
        ("accel_noise_axes", "f8", 3),
        ("position_noise", "f8"),
        ("attitude_noise", "f8"),
        ("gyro_bias", "f8", 3),
        ("accel_bias", "f8", 3),
        ("accel_bias_flight", "f8"),  # along z, while the rotors shake the board
        ("accel_side_bias", "f8", 2),  # the same along x and y
        ("gyro_scale", "f8", 3),  # the reading over the true rate
        ("accel_scale_error", "f8", 3),  # a share of the true force's change from rest
        ("accel_stuck", "?"),
        ("last_velocity", "f8", 3),  # the true one
        ("jolt", "f8", 3),  # m/s, world frame: the part of an impact that has yet to reach the sensor
        ("gyro_filter", "f8", (3, 2)),
        ("accel_filter", "f8", (3, 2)),
        ("gyro", "f8", 3),
        ("accel", "f8", 3),
    ],
    align=True,
)


def describe_sensors(sensors: Record, simulator: Simulator, random: np.random.Generator) -> None:
    sensors["random"] = random.integers(2**63)
    sensors["gyro_noise_rest"] = simulator.gyro_noise_rest / _NOISE_GAIN
    sensors["gyro_noise_flight"] = simulator.gyro_noise_flight / _NOISE_GAIN
    # One draw stands for the two samples of a step.
    sensors["accel_noise_rest"] = min(simulator.accel_noise_rest, simulator.accel_noise) / math.sqrt(2)
    sensors["accel_noise"] = max(simulator.accel_noise, _MIN_ACCEL_NOISE) / math.sqrt(2)
    for name in ("accel_noise_axes", "position_noise", "attitude_noise"):
        sensors[name] = getattr(simulator, name)
    sensors["gyro_bias"] = random.normal(0, simulator.gyro_bias, 3)
    # The firmware scales the accelerometer to 1 g as it boots, which leaves no bias along z at rest.
    sensors["accel_bias"] = random.normal(0, simulator.accel_bias, 3) * (1, 1, 0)
    one, other = simulator.accel_bias_flight
    sensors["accel_bias_flight"] = one + (other - one) * random.random()


def draw_side_bias_and_scales(sensors: Record, simulator: Simulator, random: np.random.Generator) -> None:
    sensors["accel_side_bias"] = random.normal(0, simulator.accel_side_bias, 2)
    sensors["gyro_scale"] = 1 + simulator.gyro_scale_error * random.uniform(-1, 1, 3)
    sensors["accel_scale_error"] = simulator.accel_scale_error * random.uniform(-1, 1, 3)


def rest_accelerometer(sensors: Record) -> None:
    """Puts the filter where standing level has brought it."""
    b0, _, a2 = _ACCEL_FILTER
    sensors["accel"][2], sensors["accel_filter"][2] = GRAVITY, (GRAVITY * (1 - b0), GRAVITY * (b0 - a2))


@inlined
def vibration(plant: Record) -> float:
    """From 0 with the rotors at rest to 1 in flight."""
    return min(total(motors(plant.rotor_speed)) * (0.25 / _SHAKING_SPEED), 1.0)


@inlined
def read_gyro(sensors: Record, old_rate: Vector, rate: Vector, shaking: float) -> None:
    """Filters the two 1 kHz samples that fall within a step."""
    deviation = sensors.gyro_noise_rest + shaking * (sensors.gyro_noise_flight - sensors.gyro_noise_rest)
    error = vector(sensors.gyro_bias) + noise(sensors, deviation)
    old_rate, rate = times(vector(sensors.gyro_scale), old_rate), times(vector(sensors.gyro_scale), rate)
    _filter(sensors.gyro_filter, _GYRO_FILTER, GYRO_RANGE, error + 0.5 * (old_rate + rate))
    store(sensors.gyro, _filter(sensors.gyro_filter, _GYRO_FILTER, GYRO_RANGE, error + rate))


@inlined
def read_accelerometer(sensors: Record, plant: Record, shaking: float) -> None:
    """It feels every change of the plant's velocity, whether by rotors, floor, a push or a hand."""
    if sensors.accel_stuck:
        return
    velocity, jolt = vector(plant.velocity), vector(sensors.jolt)
    gained = velocity - vector(sensors.last_velocity)
    store(sensors.last_velocity, velocity)
    if dot(gained, gained) > _JOLT**2:
        jolt, gained = jolt + gained, ZERO
    if dot(jolt, jolt) > 1e-18:
        store(sensors.jolt, (1.0 - _GIVE) * jolt)
        gained += _GIVE * jolt

    still = (1.0 - shaking) * sensors.accel_noise_rest
    deviation = Vector(still, still, still) + shaking * sensors.accel_noise * vector(sensors.accel_noise_axes)
    in_flight = Vector(sensors.accel_side_bias[0], sensors.accel_side_bias[1], sensors.accel_bias_flight)
    bias = vector(sensors.accel_bias) + shaking * in_flight
    force = specific_force(plant, gained)
    # The firmware calibrates the reading at rest to 1 g, so only a change from that has a scale error.
    force += times(vector(sensors.accel_scale_error), force - vertical(GRAVITY))
    sample = force + (bias + times(deviation, noise(sensors, 1.0)))
    _filter(sensors.accel_filter, _ACCEL_FILTER, ACCEL_RANGE, sample)
    store(sensors.accel, _filter(sensors.accel_filter, _ACCEL_FILTER, ACCEL_RANGE, sample))


@inlined
def _filter(state: Record, coefficients: Vector, limit: float, sample: Vector) -> Vector:
    return Vector(
        _filter_axis(state, 0, coefficients, clamp(sample[0], -limit, limit)),
        _filter_axis(state, 1, coefficients, clamp(sample[1], -limit, limit)),
        _filter_axis(state, 2, coefficients, clamp(sample[2], -limit, limit)),
    )


@inlined
def _filter_axis(state: Record, axis: int, coefficients: Vector, sample: float) -> float:
    b0, a1, a2 = coefficients
    fed = b0 * sample
    filtered = fed + state[axis, 0]
    state[axis, 0] = 2.0 * fed - a1 * filtered + state[axis, 1]
    state[axis, 1] = fed - a2 * filtered
    return filtered


@inlined
def capture(sensors: Record, position: Vector, q: Quaternion) -> tuple[Vector, Quaternion]:
    """A pose as motion capture measures it."""
    wobble = small_rotation(noise(sensors, sensors.attitude_noise))
    return position + noise(sensors, sensors.position_noise), q * wobble
