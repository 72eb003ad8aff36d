"""Fits the simulator's plant to flights: thrust, balance, motor lag, and the response about each axis.

The plant that is found drives the rotors of the next pass, so that in the end it is the fit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flight.analysis.fitting.equations import AXES, SIGNS, Equations, Rotors
from flight.analysis.fitting.estimate import Estimate, estimate, too_loose, untold
from flight.analysis.fitting.flights import Flight
from flight.analysis.fitting.lagfit import LAGS, Band, Lag, LagFit, products_in, shared_lag
from flight.analysis.fitting.regression import BLOCKS, jackknife_error
from flight.analysis.fitting.steady import Steady, likely_battery, steady_state
from flight.errors import InputError
from flight.logbook.log import Array
from flight.params.controller import Plant

LEAST_R_SQUARED = 0.8
LARGEST_ERROR = 0.15  # standard error over value
LARGEST_DAMPING_ERROR = 0.5  # 1/s
# Standard deviations within the band. In a quiet hover, feedback of the gyro's noise passes for a fit.
LEAST_MOTION = {"lift": 0.3, "roll": 3.0, "pitch": 3.0, "yaw": 1.0}  # m/s², and rad/s²
# Above these is vibration. Below 2 Hz, gusts and the controller's answer to them outweigh roll and pitch.
BANDS: dict[str, Band] = {"lift": (0.5, 6), "roll": (2, 10), "pitch": (2, 10), "yaw": (0.3, 10)}
EXCITED_BAND: Band = (0, 10)
LAG_R_SQUARED = {"lift": 0.9, "roll": 0.98, "pitch": 0.98, "yaw": 0.9}  # to tell the lag without excitation
ASSUMED_LAG_ERROR = 0.2  # of its value, where the flights cannot tell it
# Without excitation, a misfit may be a fault of the model, which does not average out. This share of it is
# added to each relative error.
MISFIT_SHARE = 1 / 3

_PER_DUTY = "rad/s² per unit of differential duty"
UNITS = {
    "yaw_gain": _PER_DUTY,
    "yaw_reaction": _PER_DUTY,
    "yaw_damping": "1/s",
    "motor_lag_s": "s",
    "roll_gain": _PER_DUTY,
    "pitch_gain": _PER_DUTY,
    "thrust_ratio": "of the stated vehicle's thrust over weight",
    "imbalance_m": "m forward and left",
}

_PASSES = 3


@dataclass(frozen=True)
class Identification:
    """Gains are in rad/s² per unit of differential duty, which is a quarter of the signed sum of the four."""

    yaw_gain: Estimate
    yaw_reaction: Estimate
    yaw_damping: Estimate  # 1/s
    motor_lag_s: Estimate
    roll_gain: Estimate
    pitch_gain: Estimate
    thrust_ratio: Estimate  # thrust over weight, against that of the plant from which the fit began
    imbalance_m: Estimate  # x and y of the centre of mass, from where equal commands would lift
    plant: Plant  # what is not told is as it was at the start

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: getattr(self, name) for name in UNITS}


def identify(flights: Sequence[Flight], nominal: Plant, weighed: bool = False) -> Identification:
    """Raises InputError if the flights tell neither a gain nor the lag.

    Unless the vehicle was `weighed`, its motors are taken to be nominal, and its mass to be what differs.
    """
    plant = nominal.model_copy(update={"motor_gain": (1.0,) * 4, "centre_of_mass": (0.0,) * 3})
    equations = [Equations(flight, flight.motors * _battery(flight, plant, weighed)) for flight in flights]
    for _ in range(_PASSES):
        steady = steady_state(equations, plant, nominal, weighed)
        found = _Pass(equations, steady, nominal).result()
        plant = _coasting_at(found.plant, nominal.coasting_rate)
    if all(each.refusal for each in (found.yaw_gain, found.motor_lag_s, found.roll_gain, found.pitch_gain)):
        raise InputError(f"{flights[0].path}: cannot tell the yaw gain: {found.yaw_gain.refusal}")
    return replace(found, plant=plant)


def _coasting_at(plant: Plant, rate: float) -> Plant:
    """How fast rotors slow is not fitted, so it must not follow their fitted drag and inertia."""
    factor = plant.coasting * rate / plant.coasting_rate
    return (
        plant.model_copy(update={"coasting": factor})
        if plant.rotor_inertia and 0.1 <= factor <= 10
        else plant
    )


def _battery(flight: Flight, plant: Plant, weighed: bool) -> Array:
    return (likely_battery(flight, plant, weighed) if flight.battery is None else flight.battery)[:, None]


class _Pass:
    def __init__(self, equations: Sequence[Equations], steady: Steady, nominal: Plant) -> None:
        self._equations, self._steady, self._nominal = equations, steady, nominal
        self._excited = all(each.flight.excited for each in equations)
        self._lift_source = ", ".join(sorted({each.flight.lift_source for each in equations}))
        self._fits = self._fit(steady.plant)
        self._lag, self._lag_estimate = self._find_lag()

    def result(self) -> Identification:
        plant, nominal, lag = self._steady.plant, self._nominal, float(self._lag.values[0])
        (roll, roll_gain), (pitch, pitch_gain) = (self._tipping(axis) for axis in (0, 1))
        inertia = np.array(nominal.inertia)
        if roll or pitch:
            x, y, z = np.diag(inertia)
            # Flying cannot tell the yaw inertia from the rotors' drag. In a flat body it follows the others.
            new_x, new_y = 1 / roll if roll else x, 1 / pitch if pitch else y
            inertia = np.diag([new_x, new_y, z * (new_x + new_y) / (x + y) if roll and pitch else z])
        refusal = self._objection("yaw")
        drag, yaw_gain = self._gain("yaw", 0, self._per_duty(2, lambda rotors: rotors.thrusts), refusal)
        refusal = yaw_gain.refusal
        slope = self._per_duty(2, lambda rotors: rotors.speeds)
        spin, _ = self._coefficient("yaw", 1)
        reaction = self._estimate("yaw", *self._coefficient("yaw", 1, lambda lag: slope / lag), refusal)
        damping, error = self._coefficient("yaw", 2)
        yaw_damping = self._estimate(
            "yaw", damping, error, refusal or too_loose(error, LARGEST_DAMPING_ERROR)
        )
        changes = {
            "motor_lag": lag,
            "inertia": tuple(map(tuple, inertia.tolist())),
            "torque_per_thrust": drag * inertia[2, 2] if drag else nominal.torque_per_thrust,
            "rotor_inertia": max(spin, 0) * inertia[2, 2] if drag else nominal.rotor_inertia,
            "yaw_damping": nominal.yaw_damping if yaw_damping.refusal else min(max(damping, 0), 100),
        }
        steady = self._steady.thrust_ratio, self._steady.imbalance
        found = yaw_gain, reaction, yaw_damping, self._lag_estimate, roll_gain, pitch_gain, *steady
        return Identification(*found, plant.model_copy(update=changes))

    def _fit(self, plant: Plant) -> dict[str, LagFit]:
        sensed = [each for each in self._equations if each.flight.lift is not None]
        takers = {"lift": sensed} if sensed else {}
        takers |= {axis: list(self._equations) for axis in AXES}
        products: dict[str, list[Array]] = {name: [] for name in takers}
        for lag in LAGS:
            lagging = plant.model_copy(update={"motor_lag": lag})
            rotors = {each: Rotors.driven(lagging, each.volts) for each in self._equations}
            for name, equations in takers.items():
                tables = [
                    (each.instruments[name] if self._excited else [])
                    + getattr(each, name)(plant, rotors[each])
                    for each in equations
                ]
                products[name].append(products_in(EXCITED_BAND if self._excited else BANDS[name], tables))
        instruments = len(self._equations[0].instruments["yaw"]) if self._excited else 0
        return {name: LagFit(each, instruments) for name, each in products.items()}

    def _find_lag(self) -> tuple[Lag, Estimate]:
        telling = {
            name: fit
            for name, fit in self._fits.items()
            if fit.spread >= LEAST_MOTION[name]
            and fit.r_squared(fit.lags[0]) >= (LEAST_R_SQUARED if self._excited else LAG_R_SQUARED[name])
            and (LAGS[0] * 1.01 < fit.lags.min() and fit.lags.max() < LAGS[-1] / 1.01)
        }
        assumed = self._nominal.motor_lag
        unknown = Lag(np.full(BLOCKS + 1, np.clip(assumed, LAGS[0], LAGS[-1])), ASSUMED_LAG_ERROR * assumed)
        if not telling:
            return unknown, untold("gyro", "neither the thrust nor a turn follows the motors closely enough")
        if len(telling) > 1:  # yaw hardly lags, so the model's small faults move its lag far
            telling.pop("yaw", None)
        lag = shared_lag(list(telling.values()))
        value = float(lag.values[0])
        lag = replace(
            lag, discord=math.hypot(lag.discord, value * min(self._doubt(name, value) for name in telling))
        )
        source = " and ".join(
            dict.fromkeys(self._lift_source if name == "lift" else "gyro" for name in telling)
        )
        quality = max(fit.r_squared(value) for fit in telling.values())
        found = estimate(value, lag.error, source, quality, too_loose(lag.error, LARGEST_ERROR * value))
        return unknown if found.refusal else lag, found

    def _tipping(self, axis: int) -> tuple[float | None, Estimate]:
        slope = self._per_duty(axis, lambda rotors: rotors.thrusts) * self._nominal.arm / math.sqrt(2)
        return self._gain(AXES[axis], 0, slope, self._objection(AXES[axis]))

    def _gain(
        self, name: str, index: int, slope: float, refusal: str | None
    ) -> tuple[float | None, Estimate]:
        value, error = self._coefficient(name, index)
        if value <= 0:
            refusal = refusal or "the vehicle turns against its motors; are they M1 to M4 in order?"
        refusal = refusal or too_loose(error * slope, LARGEST_ERROR * value * slope)
        return None if refusal else value, self._estimate(name, value * slope, error * slope, refusal)

    def _objection(self, name: str) -> str | None:
        fit = self._fits[name]
        if fit.spread < LEAST_MOTION[name]:
            return f"the {name} rate varies by less than {LEAST_MOTION[name]:g} rad/s each second"
        if (explained := fit.r_squared(self._lag.values[0])) < LEAST_R_SQUARED:
            return f"the fit explains too little (R² {explained:.2f} < {LEAST_R_SQUARED})"
        return None

    def _coefficient(
        self, name: str, index: int, factor: Callable[[Array], Array] = np.ones_like
    ) -> tuple[float, float]:
        """With its error, of which the lag's is a part."""
        lags, discord = self._lag.values, self._lag.discord
        values, shifted = (
            self._fits[name].coefficients(at)[:, index] * factor(at) for at in (lags, lags + discord)
        )
        doubt = self._doubt(name, lags[0]) * values[0]
        return float(values[0]), math.hypot(jackknife_error(values[1:]), shifted[0] - values[0], doubt)

    def _doubt(self, name: str, lag: float) -> float:
        return 0.0 if self._excited else MISFIT_SHARE * math.sqrt(1 - self._fits[name].r_squared(lag))

    def _estimate(self, name: str, value: float, error: float, refusal: str | None) -> Estimate:
        return estimate(value, error, "gyro", self._fits[name].r_squared(self._lag.values[0]), refusal)

    def _per_duty(self, axis: int, quantity: Callable[[Rotors], Array]) -> float:
        """Thrust is not linear in duty, so this is the slope over the commands that were flown."""
        product = square = 0.0
        for each in self._equations:
            duty = each.flight.motors @ SIGNS[axis] / 4
            duty -= duty.mean()
            product += duty @ (quantity(Rotors.settled(self._steady.plant, each.volts)) @ SIGNS[axis])
            square += duty @ duty
        return float(product / square) if square else 0.0
