"""The equations fitted with one motor lag for all, and what of the result may be believed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flight.analysis.fitting.equations import AXES, Equations, Rotors
from flight.analysis.fitting.estimate import Estimate, estimate, too_uncertain, undetermined
from flight.analysis.fitting.lagfit import LAGS, Band, Lag, LagFit, products_in, shared_lag
from flight.analysis.fitting.regression import BLOCKS, jackknife_error
from flight.logbook.log import Array
from flight.params.controller import Plant

MIN_R_SQUARED = 0.8
LARGEST_ERROR, LARGEST_LAG_ERROR = 0.15, 0.2  # standard error over value
LARGEST_DAMPING_ERROR = 0.5  # 1/s
# Standard deviations within the band. In a quiet hover, feedback of the gyro's noise passes for a fit.
MIN_MOTION = {"lift": 0.2, "roll": 3.0, "pitch": 3.0, "yaw": 1.0}  # m/s², and rad/s²
# Above these is vibration. Below 2 Hz, gusts and the controller's answer to them outweigh roll and pitch.
BANDS: dict[str, Band] = {"lift": (0.3, 3), "roll": (2, 10), "pitch": (2, 10), "yaw": (0.3, 10)}
EXCITED_BAND: Band = (0, 10)
# What a fit must reach to determine the lag without excitation.
LAG_R_SQUARED = {"lift": 0.85, "roll": 0.98, "pitch": 0.98, "yaw": 0.995}
LAG_STEP = 0.005  # s: the longest between samples at which a turn determines it then
HARD_LAG_ERROR = 0.06  # of its value then, as it depends on how the rotors are assumed to coast
ASSUMED_LAG_ERROR = 0.2  # of its value, where the flights cannot determine it
# Without excitation, a misfit may be a fault of the model, which does not average out. This share of it is
# added to each relative error.
MISFIT_SHARE = 1 / 3


class Fits:
    """A `name` is that of a method of Equations, and an `index` that of one of its coefficients."""

    def __init__(self, equations: Sequence[Equations], plant: Plant, assumed_lag: float) -> None:
        self.excited = all(each.flight.excited for each in equations)
        self._equations, self._assumed_lag = equations, assumed_lag
        self._fits = self._fit(plant)
        self._lag, self.lag_estimate = self._find_lag()
        self.lag = float(self._lag.values[0])

    def damping(self, name: str, gain: Estimate) -> Estimate:
        value, error = self.coefficient(name, 2)
        refusal = gain.refusal or too_uncertain(error, LARGEST_DAMPING_ERROR, "1/s")
        return self.estimate(name, value, error, refusal)

    def _fit(self, plant: Plant) -> dict[str, LagFit]:
        sensed = [each for each in self._equations if each.flight.lift is not None]
        # Their equations differ, so only the best kind is taken.
        kinds = [(each.flight.lift_delay or 0) for each in sensed]
        sensed = [each for each, kind in zip(sensed, kinds, strict=True) if kind == min(kinds)]
        self._lift_source = sensed[0].flight.lift_source if sensed else ""
        takers = {"lift": sensed} if sensed else {}
        takers |= {name: list(self._equations) for name in (AXES if self.excited else (*AXES, "response"))}
        products: dict[str, list[Array]] = {name: [] for name in takers}
        for lag in LAGS:
            lagging = plant.model_copy(update={"motor_lag": lag})
            rotors = {each: Rotors.driven(lagging, each.volts) for each in self._equations}
            for name, equations in takers.items():
                tables = [
                    (each.instruments[name] if self.excited else [])
                    + getattr(each, name)(lagging, rotors[each])
                    for each in equations
                ]
                products[name].append(
                    products_in(EXCITED_BAND if self.excited else BANDS[_axis(name)], tables)
                )
        instruments = len(self._equations[0].instruments["yaw"]) if self.excited else 0
        return {name: LagFit(each, instruments) for name, each in products.items()}

    def _find_lag(self) -> tuple[Lag, Estimate]:
        usable = {
            name: fit
            for name, fit in self._fits.items()
            if name in LAG_R_SQUARED
            and fit.spread >= MIN_MOTION[name]
            and fit.r_squared(fit.lags[0]) >= (MIN_R_SQUARED if self.excited else LAG_R_SQUARED[name])
            and (LAGS[0] * 1.01 < fit.lags.min() and fit.lags.max() < LAGS[-1] / 1.01)
        }
        if not self.excited and any(each.flight.logged_step > LAG_STEP for each in self._equations):
            # Such samples catch the commands' jumps too late or too early. The thrust has none.
            usable = {name: fit for name, fit in usable.items() if name == "lift"}
        assumed = self._assumed_lag
        unknown = Lag(np.full(BLOCKS + 1, np.clip(assumed, LAGS[0], LAGS[-1])), ASSUMED_LAG_ERROR * assumed)
        if not usable:
            return unknown, undetermined(
                "gyro", "neither the thrust nor a turn follows the motors closely enough"
            )
        if len(usable) > 1:  # yaw hardly lags, so the model's small faults move its lag far
            usable.pop("yaw", None)
        lag = shared_lag(list(usable.values()))
        value = float(lag.values[0])
        model_error = math.hypot(
            min(self._model_error(name, value) for name in usable), 0 if self.excited else HARD_LAG_ERROR
        )
        lag = replace(lag, disagreement=math.hypot(lag.disagreement, value * model_error))
        source = " and ".join(
            dict.fromkeys(self._lift_source if name == "lift" else "gyro" for name in usable)
        )
        quality = max(fit.r_squared(value) for fit in usable.values())
        refusal = too_uncertain(lag.error, LARGEST_LAG_ERROR * value, "s")
        return unknown if refusal else lag, estimate(value, lag.error, source, quality, refusal)

    def gain(self, name: str, index: int, slope: float, refusal: str | None) -> tuple[float | None, Estimate]:
        value, error = self.coefficient(name, index)
        if value <= 0:
            refusal = refusal or "the vehicle turns against its motors; are they M1 to M4 in order?"
        refusal = refusal or too_uncertain(error * slope, LARGEST_ERROR * value * slope, "rad/s²")
        return None if refusal else value, self.estimate(name, value * slope, error * slope, refusal)

    def objection(self, name: str) -> str | None:
        fit, axis = self._fits[name], _axis(name)
        if fit.spread < MIN_MOTION[axis]:
            found = f"the {axis} acceleration is {fit.spread:.2f} rad/s² RMS"
            advice = "; turn harder about that axis, or use flight calibrate --fly" * (not self.excited)
            return f"{found}, and a fit needs {MIN_MOTION[axis]:g}{advice}"
        if (explained := fit.r_squared(self._lag.values[0])) < MIN_R_SQUARED:
            return (
                f"the fit explains too little (R² {explained:.2f} < {MIN_R_SQUARED}); was it in free flight?"
            )
        return None

    def coefficient(
        self, name: str, index: int, factor: Callable[[Array], Array] = np.ones_like
    ) -> tuple[float, float]:
        """With its error, of which the lag's is a part."""
        lags, disagreement = self._lag.values, self._lag.disagreement
        values, shifted = (
            self._fits[name].coefficients(at)[:, index] * factor(at) for at in (lags, lags + disagreement)
        )
        model_error = self._model_error(name, lags[0]) * values[0]
        return float(values[0]), math.hypot(jackknife_error(values[1:]), shifted[0] - values[0], model_error)

    def _model_error(self, name: str, lag: float) -> float:
        return 0.0 if self.excited else MISFIT_SHARE * math.sqrt(1 - self._fits[name].r_squared(lag))

    def estimate(self, name: str, value: float, error: float, refusal: str | None) -> Estimate:
        return estimate(value, error, "gyro", self._fits[name].r_squared(self._lag.values[0]), refusal)


def _axis(name: str) -> str:
    return "yaw" if name == "response" else name
