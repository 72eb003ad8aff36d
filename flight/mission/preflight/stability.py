"""Whether the gains are stable: the eigenvalues of the sampled loop, linearised about a hover.

It has the motor lag, the rotors' reaction, the lead filter, the trim, the gyro filter, the hold and the
loop delay. The estimator is taken as exact, and nothing saturates.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flight.control.config import make_config
from flight.control.names import PERIOD
from flight.params import Params
from flight.params.controller import GRAVITY, Vehicle

Matrix = NDArray[np.float64]

GYRO_CUTOFF = math.tau * 80  # rad/s: the firmware's second-order Butterworth filter

# The plant's state. MOTORS is the torque about x, y and z and then the thrust beyond the weight.
_POSITION, _VELOCITY, _ANGLE, _RATE, _GYRO, _GYRO_SLOPE = (slice(at, at + 3) for at in range(0, 18, 3))
_MOTORS, _PLANT_SIZE = slice(18, 22), 22
# The controller's follows, and after that the commands that are still on their way, oldest first.
_INTEGRAL, _LAGGED, _TRIM, _QUEUE_START = slice(22, 25), slice(25, 27), slice(27, 29), 29

_TILT = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]])  # small roll, pitch and yaw to acceleration in g


def growth_rates(params: Params) -> tuple[float, float]:
    """Of the least damped mode, in 1/s: of the attitude loop alone, and of all. Stable is below 0."""
    attitude, whole = _closed_loop(params, with_position=False), _closed_loop(params, with_position=True)
    return _growth(attitude), _growth(whole)


def _growth(loop: Matrix) -> float:
    return math.log(np.abs(np.linalg.eigvals(loop)).max()) / PERIOD


def _closed_loop(params: Params, with_position: bool) -> Matrix:
    """The matrix of one step. Each row of `x` is one state, as a linear function of the whole."""
    config, delay = make_config(params), round(params.simulator.loop_delay / PERIOD)
    x = np.eye(_QUEUE_START + 4 * delay)
    after = np.zeros_like(x)

    integral_gain = config["integral_gain"][:, None]
    # An integrator without gain stays at zero for ever; it is not a mode.
    after[_INTEGRAL] = (integral_gain > 0) * x[_INTEGRAL] - integral_gain * x[_POSITION] * PERIOD
    acceleration = (
        after[_INTEGRAL]
        - config["position_gain"][:, None] * x[_POSITION]
        - config["velocity_gain"][:, None] * x[_VELOCITY]
    )
    half_error = (_TILT.T @ acceleration / GRAVITY - x[_ANGLE]) / 2  # n_e
    torque = config["kn"] @ half_error - config["kw"] @ x[_GYRO]
    difference = torque[:2] - x[_LAGGED]
    after[_LAGGED] = x[_LAGGED] + config["lead_rate"] * difference
    after[_TRIM] = x[_TRIM] + config["trim_rate"] * PERIOD * torque[:2]
    led = x[_LAGGED] + config["lead_gain"] * difference
    command = np.vstack([led + after[_TRIM], torque[2], config["mass"] * acceleration[2]])

    queue = np.vstack([x[_QUEUE_START:], command])
    after[_QUEUE_START:] = queue[4:]
    after[:_PLANT_SIZE] = _sampled_plant(params.vehicle) @ np.vstack([x[:_PLANT_SIZE], queue[:4]])
    if not with_position:
        after[_POSITION] = after[_VELOCITY] = after[_INTEGRAL] = 0.0
    return after


def _sampled_plant(vehicle: Vehicle) -> Matrix:
    """From the plant's state and a command that is held for one step, to the next state."""
    x = np.eye(_PLANT_SIZE + 4)
    slope = np.zeros_like(x)
    slope[_MOTORS] = (x[_PLANT_SIZE:] - x[_MOTORS]) / vehicle.motor_lag
    torque, thrust = x[_MOTORS][:3].copy(), x[_MOTORS][3]

    thrust_per_speed = 2 * math.sqrt(vehicle.hover_thrust * vehicle.thrust_coefficient)
    torque[2] += vehicle.rotor_inertia / (thrust_per_speed * vehicle.torque_per_thrust) * slope[_MOTORS][2]
    torque[2] -= vehicle.yaw_damping * vehicle.inertia[2][2] * x[_RATE][2]
    slope[_RATE] = np.linalg.solve(vehicle.inertia, torque)
    slope[_ANGLE] = x[_RATE]

    force = np.outer((0, 0, 1), thrust) - vehicle.drag * x[_VELOCITY]
    slope[_VELOCITY] = GRAVITY * _TILT @ x[_ANGLE] + force / vehicle.mass
    slope[_POSITION] = x[_VELOCITY]

    slope[_GYRO] = GYRO_CUTOFF * x[_GYRO_SLOPE]
    slope[_GYRO_SLOPE] = GYRO_CUTOFF * (x[_RATE] - x[_GYRO] - math.sqrt(2) * x[_GYRO_SLOPE])
    return _exponential(slope * PERIOD)[:_PLANT_SIZE]


def _exponential(matrix: Matrix) -> Matrix:
    """By scaling and squaring. Importing SciPy's would take a good part of a whole simulated flight."""
    halvings = max(0, math.ceil(math.log2(np.abs(matrix).sum(axis=1).max())) + 4)
    term = total = np.eye(len(matrix))
    for power in range(1, 9):
        term = term @ matrix / (power * 2.0**halvings)
        total = total + term
    return np.linalg.matrix_power(total, 2**halvings)
