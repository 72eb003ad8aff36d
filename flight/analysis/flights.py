"""Finds the stretches of free flight in a log, and smooths them onto an even clock for fitting."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from flight.analysis.health import stretches
from flight.analysis.runs import rotor_thrusts, vehicle_time
from flight.analysis.signals import Signals, read_signals
from flight.errors import InputError
from flight.logbook.log import Array, Log
from flight.params.controller import GRAVITY, Vehicle

STEP = 0.005  # s between the samples of a Flight
CUTOFF = 10.0  # Hz: above this is vibration, and not the motion that the motors command

_SLOWEST_RATE = 40.0  # Hz
_RUNNING_DUTY = 0.01
_FLYING_DUTY = 0.25  # no Crazyflie lifts off below this
_COASTING = 0.3  # s for which a pilot may cut the throttle in the air
_TAKE_OFF, _LANDING = 1.0, 0.3  # s left out, in which the legs may be on the floor
_IMPACT = 0.2  # s left out either side of a knock, a gap or a bad value
_KNOCK_RATE = 15.0  # rad/s in roll or pitch
_KNOCK_ACCELERATION = 3 * GRAVITY
_LONGEST_GAP = 0.07  # s
_SHORTEST = 1.5  # s


@dataclass(frozen=True)
class Flight:
    path: Path
    simulated: bool
    start_s: float  # since the log's first sample
    end_s: float
    logged_step: float  # s between the log's own samples
    yaw_rate: Array  # rad/s
    motors: Array  # duty of M1 to M4
    lift: Array | None  # m/s²: the accelerometer's z


@np.errstate(all="ignore")
def find_flights(log: Log) -> list[Flight]:
    """Raises InputError if the log has none."""
    signals, main = read_signals(log), log.streams[log.main]
    motors = signals.motors if signals.motors is not None else _commanded_duty(log, signals)
    if signals.yaw_rate is None or motors is None:
        lacking = "gyro rate" if signals.yaw_rate is None else "motor commands"
        raise InputError(f"{log.path}: has no {lacking}; a fit needs gyro.z and motor.m1 to m4, or --columns")
    time = np.maximum.accumulate(vehicle_time(main)) if log.params else signals.time
    step = float(np.median(np.diff(time))) if len(time) > 1 else np.inf
    if not 1e-4 <= step <= 1 / _SLOWEST_RATE:
        raise InputError(f"{log.path}: a fit needs from {_SLOWEST_RATE:g} to 10,000 samples a second")
    lift = None if signals.acceleration is None else signals.acceleration[:, 2]
    flights = []
    for start, end in stretches(_is_flying(time, step, motors) & ~_is_upset(time, step, motors, signals)):
        rows, clock = slice(start, end), time[start:end]
        if clock[-1] - clock[0] >= _SHORTEST:
            rate, duty = _smoothed(clock, step, signals.yaw_rate[rows]), _smoothed(clock, step, motors[rows])
            force = None if lift is None else _smoothed(clock, step, lift[rows])
            flights.append(Flight(log.path, log.simulated, clock[0], clock[-1], step, rate, duty, force))
    if not flights:
        raise InputError(f"{log.path}: has no undisturbed flight of {_SHORTEST:g} s or more")
    return flights


def motor_voltage(thrust: Array, vehicle: Vehicle) -> Array:
    """The inverse of the thrust curve."""
    volts = np.linspace(0, 4.2, 421)
    return np.interp(thrust, np.polyval(vehicle.thrust_curve[::-1], volts), volts)


def _commanded_duty(log: Log, signals: Signals) -> Array | None:
    """Our telemetry has no duty, but it has all from which the firmware computes it."""
    if log.params is None or log.main != "telemetry" or signals.battery is None:
        return None
    thrusts = rotor_thrusts(log.streams[log.main], log.params.vehicle)
    return np.minimum(motor_voltage(thrusts, log.params.vehicle) / signals.battery[:, None], 1)


def _is_flying(time: Array, step: float, motors: Array) -> Array:
    """While the motors run, from the first to the last moment at which they could lift the vehicle."""
    duty = ndimage.uniform_filter1d(np.nan_to_num(motors.mean(axis=1)), round(0.2 / step))
    flying = np.zeros(len(time), bool)
    for start, end in stretches(ndimage.maximum_filter1d(duty > _RUNNING_DUTY, round(_COASTING / step))):
        lifting = time[start:end][duty[start:end] > _FLYING_DUTY]
        if len(lifting):
            # A log may begin and end in the air.
            earliest = lifting[0] + (_TAKE_OFF if lifting[0] > time[0] else 0)
            latest = lifting[-1] - (_LANDING if lifting[-1] < time[-1] else 0)
            flying[start:end] = (time[start:end] >= earliest) & (time[start:end] <= latest)
    return flying


def _is_upset(time: Array, step: float, motors: Array, signals: Signals) -> Array:
    upset = signals.frozen | (np.diff(time, prepend=time[0]) > _LONGEST_GAP)
    upset |= ~np.isfinite(motors.sum(axis=1) + signals.yaw_rate)
    if signals.rate is not None:
        upset |= np.hypot(signals.rate[:, 0], signals.rate[:, 1]) > _KNOCK_RATE
    if signals.acceleration is not None:
        upset |= ~(np.linalg.norm(signals.acceleration, axis=1) < _KNOCK_ACCELERATION)
    return ndimage.maximum_filter1d(upset, 2 * round(_IMPACT / step) + 1)


def _smoothed(time: Array, step: float, values: Array) -> Array:
    """Low-passed forwards and backwards, which delays nothing, and then taken every STEP."""
    fine = np.arange(time[0], time[-1], min(step, STEP))
    low_pass = signal.butter(2, CUTOFF, fs=1 / min(step, STEP), output="sos")

    def smooth(column: Array) -> Array:
        filtered = signal.sosfiltfilt(low_pass, np.interp(fine, time, column))
        return np.interp(np.arange(time[0], time[-1], STEP), fine, filtered)

    return np.apply_along_axis(smooth, 0, values)
