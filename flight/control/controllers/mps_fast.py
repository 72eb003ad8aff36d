"""Nearly time-optimal yaw within the motors' limits, and the way round that it finishes sooner.

The error is split into a tilt and a turn about the body's z axis. Roll and pitch see the tilt alone, so the
long way round cannot tip the vehicle. Yaw runs at full torque up to a rate from which it can still stop.
"""

import math
from typing import Any

from flight.control.algebra import Quaternion, Vector, add, clamp, cross, heading_of, subtract, transform
from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import desired_rate
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.selectors import Situation, shorter_way
from flight.params import Params
from flight.params.controller import Vehicle

FULL_TURN = math.tau
# 1/s. Low enough that the torque eases from pushing to braking: full torque there buys almost no time.
RATE_GAIN = 25.0
TIME_MARGIN = 0.01  # s that going round must save

_SLOPE = 13.0  # 1/s: yaw rate per error near the goal, for a damping ratio of 0.7 ...
_SLOPE_BY_LAG = 1 / 3  # ... but at most this over the lag of the yaw torque
_DAMPING_SHARE = 0.5  # that is counted on, as fits to real flights differ threefold

_FIELDS: list[tuple[Any, ...]] = [
    ("fast_torque", "f8"),  # N·m: the most yaw torque that a hovering vehicle has, with the loan
    ("fast_loan", "f8"),  # N
    ("fast_braking", "f8"),  # rad/s² from the motors
    ("fast_damping", "f8"),  # 1/s: what the air adds to the rate that can be stopped, per radian left
    ("fast_slope", "f8"),  # 1/s
]


def _values(params: Params) -> dict[str, float]:
    vehicle = params.vehicle
    # The position loop has made good a standing loan once the height is off by the budget.
    loan = vehicle.mass * params.gains.position[2] * params.mps.fast_height_budget
    room = min(vehicle.thrust_max - vehicle.hover_thrust, vehicle.hover_thrust - vehicle.thrust_min)
    room = min(room + loan / 4, (vehicle.thrust_max - vehicle.thrust_min) / 2)
    torque = 4 * vehicle.torque_per_thrust * room
    return {
        "fast_torque": torque,
        "fast_loan": loan,
        "fast_braking": params.mps.fast_braking * torque / vehicle.inertia[2][2],
        "fast_damping": 2 / 3 * _DAMPING_SHARE * vehicle.yaw_damping,  # to first order in the damping
        "fast_slope": _SLOPE / max(1, _SLOPE * _yaw_lag(vehicle) / _SLOPE_BY_LAG),
    }


def _yaw_lag(vehicle: Vehicle) -> float:
    """Seconds: the motors' lag, less what the reaction to speeding the rotors up makes good."""
    drag_per_speed = (
        2 * vehicle.torque_per_thrust * math.sqrt(vehicle.thrust_coefficient * vehicle.hover_thrust)
    )
    return vehicle.motor_lag - vehicle.rotor_inertia / drag_per_speed


@inlined
def fast_law(config: Record, sigma: int, q_e: Quaternion, omega: Vector, spin: float) -> tuple[Vector, float]:
    m, _, _, n = heading_of(q_e)
    omega_e = subtract(desired_rate(q_e, spin), omega)
    tilt = (q_e[1] * m - q_e[2] * n, q_e[2] * m + q_e[1] * n, 0.0)  # of q_e ⊗ (m, 0, 0, −n), whatever σ is
    feedback = add(transform(config.kn, tilt), transform(config.kw, (omega_e[0], omega_e[1], 0.0)))
    x, y, _ = add(feedback, cross(omega, transform(config.inertia, omega)))
    acceleration = RATE_GAIN * (approach_rate(config, yaw_error(sigma * m, sigma * n)) + omega_e[2])
    z = clamp(config.inertia[2, 2] * acceleration, -config.fast_torque, config.fast_torque)
    return (x, y, z), config.fast_loan


@inlined
def yaw_error(m: float, n: float) -> float:
    """2·atan2(n, m) of a unit pair, within 0.0003 rad: Padé's arctangent for an eighth of the shorter way."""
    quarter = n / (1.0 + abs(m))
    eighth = quarter / (1.0 + math.sqrt(1.0 + quarter * quarter))
    square = eighth * eighth
    shorter = 8.0 * eighth * (15.0 + 4.0 * square) / (15.0 + 9.0 * square)
    return shorter if m >= 0.0 else math.copysign(FULL_TURN, n) - shorter


@inlined
def approach_rate(config: Record, error: float) -> float:
    """√(2·a·|e|), lowered until it touches the straight line that takes over near the goal."""
    distance, offset = abs(error), 0.5 * config.fast_braking / config.fast_slope
    linear = config.fast_slope * distance
    rate = linear if linear <= offset else math.sqrt(2.0 * config.fast_braking * distance) - offset
    return math.copysign(rate + config.fast_damping * distance, error)


@inlined
def select_sooner(config: Record, now: Situation) -> tuple[int, float]:
    """ΔΓ is the time that σ = −1 saves, charged at full torque.

    Every maneuver begins at σ = +1, and σ = −1 is never left: so it cannot chatter, unwind or add a turn.
    """
    m, _, _, n = heading_of(now.q_e)
    error, w, most = yaw_error(m, n), now.omega_e[2], config.fast_torque / config.inertia[2, 2]
    saved = min_time(error, w, most) - min_time(error - math.copysign(FULL_TURN, n), w, most)
    goes_round = now.sigma < 0 or shorter_way(now.q_e) < 0 or saved >= TIME_MARGIN
    return (-1 if goes_round else 1), config.r_weight[2, 2] * config.fast_torque * config.fast_torque * saved


@inlined
def min_time(error: float, w: float, most: float) -> float:
    """To bring an error and its rate `w` to zero, with an acceleration of at most `most`."""
    side = math.copysign(1.0, error + 0.5 * w * abs(w) / most)
    return (side * w + 2.0 * math.sqrt(max(side * most * error + 0.5 * w * w, 0.0))) / most


CONTROLLER = Controller(fast_law, select_sooner, lead_in=Selector.BENCHMARK, fields=_FIELDS, values=_values)
