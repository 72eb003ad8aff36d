"""Nearly time-optimal yaw within the motors' limits, and the way round that it finishes sooner.

The error is split into a tilt and a turn about the body's z axis. Roll and pitch see the tilt alone, so the
long way round cannot tip the vehicle. Yaw runs at full torque up to a rate from which it can still stop.
"""

import math

from flight.control.compiled import inlined
from flight.control.geometry import Vector, clamp, cross, heading_of, horizontal
from flight.control.method.law import Tracking
from flight.control.method.selectors import shorter_way
from flight.control.tables import Config
from flight.params import Params
from flight.params.controller import Vehicle

# 1/s. Low enough that the torque eases from pushing to braking: full torque there buys almost no time.
RATE_GAIN = 25.0
TIME_MARGIN = 0.01  # s that going round must save

_SLOPE = 13.0  # 1/s: yaw rate per error near the goal, for a damping ratio of 0.7 ...
_SLOPE_BY_LAG = 1 / 3  # ... but at most this over the lag of the yaw torque
_DAMPING_SHARE = 0.5  # that is counted on, as fits to real flights differ threefold


def config_values(params: Params) -> dict[str, float]:
    vehicle = params.vehicle
    # The position loop has made up for a lasting allowance once the height is off by the budget.
    allowance = vehicle.mass * params.gains.position[2] * params.mps.fast_height_budget
    max_torque = 2 * vehicle.torque_per_thrust * (vehicle.thrust_max - vehicle.thrust_min)
    torque = min(vehicle.yaw_torque + vehicle.torque_per_thrust * allowance, max_torque)
    return {
        "fast_torque": torque,
        "fast_allowance": allowance,
        "fast_braking": params.mps.fast_braking * torque / vehicle.inertia[2][2],
        "fast_damping": 2 / 3 * _DAMPING_SHARE * vehicle.yaw_damping,  # to first order in the damping
        "fast_slope": _SLOPE / max(1, _SLOPE * _yaw_lag(vehicle) / _SLOPE_BY_LAG),
    }


def _yaw_lag(vehicle: Vehicle) -> float:
    """Seconds: the motors' lag, less the lead from the reaction torque of accelerating rotors."""
    drag_per_speed = (
        2 * vehicle.torque_per_thrust * math.sqrt(vehicle.thrust_coefficient * vehicle.hover_thrust)
    )
    return vehicle.motor_lag - vehicle.rotor_inertia / drag_per_speed


@inlined
def fast_law(config: Config, sigma: int, now: Tracking) -> Vector:
    J, q_e, omega = config.inertia, now.q_e, now.omega
    m, _, _, n = heading_of(q_e)
    tilt = Vector(q_e.x * m - q_e.y * n, q_e.y * m + q_e.x * n, 0.0)  # of q_e ⊗ (m, 0, 0, −n), whatever σ is
    x, y, _ = config.kn @ tilt + config.kw @ horizontal(now.omega_e) + cross(omega, J @ omega)
    rate_error = approach_rate(config, yaw_error(sigma * m, sigma * n)) + now.omega_e.z
    yaw = J.z.z * (RATE_GAIN * rate_error + now.spin_acceleration)
    return Vector(x, y, clamp(yaw, -config.fast_torque, config.fast_torque))


@inlined
def yaw_error(m: float, n: float) -> float:
    """2·atan2(n, m) of a unit pair, within 0.0003 rad: Padé's arctangent for an eighth of the shorter way."""
    quarter = n / (1.0 + abs(m))
    eighth = quarter / (1.0 + math.sqrt(1.0 + quarter * quarter))
    square = eighth * eighth
    shorter = 8.0 * eighth * (15.0 + 4.0 * square) / (15.0 + 9.0 * square)
    return shorter if m >= 0.0 else math.copysign(math.tau, n) - shorter


@inlined
def approach_rate(config: Config, error: float) -> float:
    """√(2·a·|e|), lowered until it touches the straight line that takes over near the goal."""
    distance, offset = abs(error), 0.5 * config.fast_braking / config.fast_slope
    linear = config.fast_slope * distance
    rate = linear if linear <= offset else math.sqrt(2.0 * config.fast_braking * distance) - offset
    return math.copysign(rate + config.fast_damping * distance, error)


@inlined
def select_sooner(config: Config, sigma: int, now: Tracking) -> tuple[int, float]:
    """ΔΓ is the time that σ = −1 saves, charged at full torque.

    Each maneuver and jump begins at σ = +1, and σ = −1 is then kept: it cannot chatter, unwind or add a turn.
    """
    m, _, _, n = heading_of(now.q_e)
    error, w, limit = yaw_error(m, n), now.omega_e.z, config.fast_torque / config.inertia.z.z
    saved = min_time(error, w, limit) - min_time(error - math.copysign(math.tau, n), w, limit)
    goes_round = sigma < 0 or shorter_way(now.q_e) < 0 or saved >= TIME_MARGIN
    return (-1 if goes_round else 1), config.r_weight.z.z * config.fast_torque * config.fast_torque * saved


@inlined
def min_time(error: float, w: float, limit: float) -> float:
    """To bring an error and its rate `w` to zero, with an acceleration of at most `limit`."""
    side = math.copysign(1.0, error + 0.5 * w * abs(w) / limit)
    return (side * w + 2.0 * math.sqrt(max(side * limit * error + 0.5 * w * w, 0.0))) / limit
