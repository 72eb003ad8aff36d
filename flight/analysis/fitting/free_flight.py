"""Finds the stretches of free flight in a log, and brings them onto the simulator's clock."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from flight.analysis.common.runs import rotor_thrusts, vehicle_time
from flight.analysis.common.signals import Signals, read_signals
from flight.analysis.fitting.motion import LONGEST_GAP, sampled
from flight.analysis.replay.health import stretches
from flight.control.names import PERIOD
from flight.errors import InputError
from flight.logbook.log import Array, Log, Stream
from flight.params.controller import GRAVITY, Vehicle

_SLOWEST_RATE = 40.0  # Hz
_RUNNING_DUTY = 0.01
_FLYING_DUTY = 0.25  # no Crazyflie lifts off below this
_COASTING = 0.3  # s for which a pilot may cut the throttle in the air
_TAKE_OFF, _LANDING = 1.0, 0.3  # s left out, in which the legs may be on the floor
_MARGIN = 0.2  # s left out on either side of an impact, a gap or a bad value
_IMPACT_RATE = 15.0  # rad/s in roll or pitch
_IMPACT_ACCELERATION = 3 * GRAVITY
_SHORTEST = 1.5  # s
_FLAT_BATTERY = 2.0  # V: the firmware stops the motors below this, so it is no measurement
# s: the firmware's 30 Hz filter; and for the estimated height, its mean over 10 ms and the wait for the next
_LIFT_DELAYS = {"accelerometer": 0.0075, "height": 0.0175}
_UPRIGHT = 0.5  # the cosine of the largest tilt at which the height shows the thrust


@dataclass(frozen=True)
class FreeFlight:
    """A row for every step of the simulator."""

    path: Path
    simulated: bool
    start_s: float  # since the log's first sample
    end_s: float
    logged_step: float  # s between the log's own samples
    motors: Array  # duty of M1 to M4
    battery: Array | None  # V
    rate: Array  # rad/s; zero about x and y if the log has only the yaw rate
    lift: Array | None  # m/s²: the specific force along the body's z
    lift_source: str
    excited: bool = False  # by a calibration's waves
    propellers: str | None = None  # only our own logs say
    lift_delay: float | None = None  # s behind the motors, where it is known and too weak to be fitted
    slow_battery: bool = False  # it is logged too seldom to show the sag

    @property
    def lift_or_gravity(self) -> Array:
        return np.full(len(self.rate), GRAVITY) if self.lift is None else self.lift


@dataclass(frozen=True)
class _Recording:
    time: Array
    motors: Array
    battery: Array | None
    rate: Array
    acceleration: Array | None
    frozen: Array


@np.errstate(all="ignore")
def find_free_flights(log: Log) -> list[FreeFlight]:
    """Raises InputError if the log has none."""
    signals = None if "inertial" in log.streams else read_signals(log)
    whole = _from_inertial(log.streams["inertial"]) if signals is None else _from_signals(log, signals)
    time = whole.time
    step = float(np.median(np.diff(time))) if len(time) > 1 else np.inf
    if not 1e-4 <= round(step, 6) <= 1 / _SLOWEST_RATE:
        raise InputError(
            f"{log.path}: its samples are {step * 1000:.3g} ms apart, but a fit needs from {_SLOWEST_RATE:g} "
            "to 10,000 samples a second; check the clock's unit, or log at another rate"
        )
    flights, propellers = [], log.params.vehicle.propellers if log.params else None
    flying = _is_flying(time, step, whole.motors, log.params is not None and log.info.get("maneuver") == 1)
    for start, end in stretches(flying & ~_is_upset(step, whole)):
        rows, clock = slice(start, end), time[start:end]
        if clock[-1] - clock[0] < _SHORTEST:
            continue
        lift, source = None, "accelerometer"
        if whole.acceleration is not None:
            lift = _evenly(clock, step, whole.acceleration[rows, 2])
        elif signals and log.params and signals.position is not None and signals.attitude is not None:
            lift, source = _lift(clock, step, signals.position[rows], signals.attitude[rows]), "height"
        motors, rate = _evenly(clock, step, whole.motors[rows]), _evenly(clock, step, whole.rate[rows])
        has_battery = whole.battery is not None and (whole.battery[rows] > _FLAT_BATTERY).all()
        battery = _evenly(clock, step, whole.battery[rows]) if has_battery else None  # type: ignore[index]
        span = float(clock[0]), float(clock[-1]), step
        origin = log.path, log.simulated, *span
        flight = FreeFlight(*origin, motors, battery, rate, lift, source, signals is None, propellers)
        if signals and log.params:
            flight = replace(flight, lift_delay=_LIFT_DELAYS[source], slow_battery=True)
        flights.append(flight)
    if not flights:
        raise InputError(
            f"{log.path}: has no undisturbed flight of {_SHORTEST:g} s or more, with the motors above "
            f"{_FLYING_DUTY:.0%} and without gaps or impacts; check the motors' unit, or log a longer flight"
        )
    return flights


def _from_inertial(rows: Stream) -> _Recording:
    """A calibration's own samples."""
    time = np.maximum.accumulate(rows["stamp"] - rows["stamp"][:1])
    motors, battery, rate = (rows[name].astype(float) for name in ("motors", "supply", "gyro"))
    return _Recording(
        time, motors, battery, rate, np.outer(rows["lift"], (0, 0, 1)), np.zeros(len(time), bool)
    )


def _from_signals(log: Log, signals: Signals) -> _Recording:
    if signals.mixed:
        raise InputError(f"{log.path}: {signals.mixed}")
    motors = signals.motors if signals.motors is not None else _commanded_duty(log, signals)
    if signals.yaw_rate is None or motors is None:
        lacking = "gyro rate" if signals.yaw_rate is None else "motor commands"
        raise InputError(f"{log.path}: has no {lacking}; a fit needs gyro.z and motor.m1 to m4, or --columns")
    time = np.maximum.accumulate(vehicle_time(log.streams[log.main])) if log.params else signals.time
    tipping = np.zeros((len(time), 2)) if signals.rate is None else signals.rate[:, :2]
    rate = np.column_stack([tipping, signals.yaw_rate])
    acceleration = log.streams[log.main].get("accel") if log.params else signals.acceleration
    return _Recording(time, motors, signals.battery, rate, acceleration, signals.frozen)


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


def _is_flying(time: Array, step: float, motors: Array, from_floor: bool) -> Array:
    """While the motors run, from the first to the last moment at which they could lift the vehicle."""
    duty = ndimage.uniform_filter1d(np.nan_to_num(motors.mean(axis=1)), round(0.2 / step))
    flying = np.zeros(len(time), bool)
    for start, end in stretches(ndimage.maximum_filter1d(duty > _RUNNING_DUTY, round(_COASTING / step))):
        lifting = time[start:end][duty[start:end] > _FLYING_DUTY]
        if len(lifting):
            # A log may begin and end in the air.
            earliest = lifting[0] + (_TAKE_OFF if from_floor or lifting[0] > time[0] else 0)
            latest = lifting[-1] - (_LANDING if lifting[-1] < time[-1] else 0)
            flying[start:end] = (time[start:end] >= earliest) & (time[start:end] <= latest)
    return flying


def _is_upset(step: float, whole: _Recording) -> Array:
    upset = whole.frozen | (np.diff(whole.time, prepend=whole.time[0]) > LONGEST_GAP)
    upset |= ~np.isfinite(whole.motors.sum(axis=1) + whole.rate.sum(axis=1))
    upset |= np.hypot(whole.rate[:, 0], whole.rate[:, 1]) > _IMPACT_RATE
    if whole.acceleration is not None:
        upset |= ~(np.linalg.norm(whole.acceleration, axis=1) < _IMPACT_ACCELERATION)
    return ndimage.maximum_filter1d(upset, 2 * round(_MARGIN / step) + 1)


def _lift(time: Array, step: float, position: Array, attitude: Array) -> Array | None:
    """What an accelerometer would have read, from the height and the tilt."""
    upright = 1 - 2 * (attitude[:, 1] ** 2 + attitude[:, 2] ** 2)
    if not (np.isfinite(position[:, 2]) & (upright > _UPRIGHT)).all():
        return None
    climbing = np.gradient(np.gradient(_evenly(time, step, position[:, 2]), PERIOD), PERIOD)
    return (climbing + GRAVITY) / _evenly(time, step, upright)


def _evenly(time: Array, step: float, values: Array) -> Array:
    """At every PERIOD. Faster samples are averaged first, so that vibration does not alias."""
    width = 2 * int(PERIOD / step * 0.6) + 1
    smooth = ndimage.uniform_filter1d(values.astype(float), width, axis=0)
    return sampled(time, smooth, np.arange(time[0], time[-1], PERIOD))
