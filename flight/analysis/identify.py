"""Yaw gain, yaw damping and motor lag from flights.

With d = (−m1 + m2 − m3 + m4)/4 in duty, and d̄ the same behind the motor lag, the yaw rate r follows

    ṙ = gain·d̄ + reaction·(d − d̄) − damping·r + trim

The gain comes from the rotors' drag, and the reaction from speeding them up. On a Crazyflie the two are
nearly equal, so yaw hardly lags, and it is mostly the accelerometer that can tell the motor lag.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.analysis.flights import STEP, Flight
from flight.analysis.lagfit import LAGS, Fit, fit
from flight.errors import InputError
from flight.logbook.log import Array

LEAST_R_SQUARED = 0.8
LARGEST_ERROR = 0.15  # standard error over value, for gain and lag
LARGEST_DAMPING_ERROR = 0.5  # 1/s
LEAST_CONTRAST = 0.25  # between gain and reaction, for the gyro to tell the lag
LEAST_YAW_RATE = 0.3  # rad/s, as a standard deviation: in a hover, feedback of gyro noise passes for a fit

_YAW_SIGNS = np.array([-1, 1, -1, 1]) / 4


@dataclass(frozen=True)
class Estimate:
    value: float | None  # None where the flights cannot tell
    standard_error: float | None
    r_squared: float | None  # of the fit that it came from
    source: str  # "gyro" or "accelerometer"
    refusal: str | None = None


@dataclass(frozen=True)
class Identification:
    yaw_gain: Estimate  # rad/s² per unit of d
    yaw_reaction: Estimate  # the same
    yaw_damping: Estimate  # 1/s
    motor_lag_s: Estimate


def identify(flights: Sequence[Flight], assumed_lag: float) -> Identification:
    """`assumed_lag` serves where the flights cannot tell it. Raises InputError if they tell nothing."""
    still = Estimate(None, None, None, "gyro", f"the yaw rate varies by less than {LEAST_YAW_RATE:g} rad/s")
    gain = reaction = damping = lag = still
    if sensed := [flight for flight in flights if flight.lift is not None]:
        lag = _lag(fit(_lift_model, sensed, LAGS), "accelerometer")
    if turning := [flight for flight in flights if flight.yaw_rate.std() >= LEAST_YAW_RATE]:
        result = fit(_yaw_model, turning, np.array([lag.value]) if lag.value else LAGS)
        lag = lag if lag.value else _lag(result, "gyro", _hides_lag(result, turning))
        gain, reaction, damping = _yaw(
            result if lag.value else fit(_yaw_model, turning, np.array([assumed_lag]))
        )
    if gain.value is None and lag.value is None:
        raise InputError(f"{flights[0].path}: cannot tell the yaw gain: {gain.refusal}")
    return Identification(gain, reaction, damping, lag)


def _yaw_model(flight: Flight, lagged: Array) -> list[Array]:
    """The rate of d takes up the few milliseconds by which the gyro and the loop are late."""
    d, late, r = flight.motors @ _YAW_SIGNS, lagged @ _YAW_SIGNS, flight.yaw_rate
    return [late, d - late, -r, np.gradient(d), np.gradient(r, STEP)]


def _lift_model(flight: Flight, lagged: Array) -> list[Any]:
    return [lagged.sum(axis=1), (lagged**2).sum(axis=1), flight.lift]


def _poor(result: Fit) -> str | None:
    enough = result.r_squared >= LEAST_R_SQUARED
    return None if enough else f"the fit explains too little (R² {result.r_squared:.2f} < {LEAST_R_SQUARED})"


def _loose(error: float, largest: float) -> str | None:
    return None if error <= largest else f"its standard error, {error:.2g}, is above {largest:.2g}"


def _hides_lag(yaw: Fit, flights: Sequence[Flight]) -> str | None:
    """In these cases the model's small faults move the lag by more than its standard error shows."""
    gain, reaction = yaw.coefficients[:2]
    if abs(gain - reaction) < LEAST_CONTRAST * abs(gain):
        return "yaw hardly lags, and no accelerometer shows the lag of the thrust"
    if any(flight.logged_step > STEP for flight in flights):
        return f"from the gyro it takes {1 / STEP:g} samples a second"
    return None


def _lag(result: Fit, source: str, objection: str | None = None) -> Estimate:
    refusal = _poor(result) or objection or _loose(result.lag_error, LARGEST_ERROR * result.lag)
    if not LAGS[0] < result.lag < LAGS[-1]:
        refusal = refusal or f"no lag from {LAGS[0]:g} to {LAGS[-1]:g} s fits best"
    # The lags tried lie 4 % apart, which bounds the error from below.
    error = max(result.lag_error, result.lag * (LAGS[1] / LAGS[0] - 1) / 2)
    return _estimate(result.lag, error, result, source, refusal)


def _yaw(result: Fit) -> tuple[Estimate, Estimate, Estimate]:
    (gain, reaction, damping, _), errors = result.coefficients, result.errors
    backwards = "the vehicle turns against its motors; are they M1 to M4 in order?" if gain <= 0 else None
    refusal = _poor(result) or backwards or _loose(errors[0], LARGEST_ERROR * gain)
    return (
        _estimate(gain, errors[0], result, "gyro", refusal),
        _estimate(reaction, errors[1], result, "gyro", refusal),
        _estimate(damping, errors[2], result, "gyro", refusal or _loose(errors[2], LARGEST_DAMPING_ERROR)),
    )


def _estimate(value: float, error: float, result: Fit, source: str, refusal: str | None) -> Estimate:
    if refusal:
        return Estimate(None, None, result.r_squared, source, refusal)
    return Estimate(float(value), float(error), result.r_squared, source)
