"""Fits the simulator's plant to flights: thrust, balance, motor lag, and the response about each axis.

The plant that is found drives the rotors of the next pass, so that in the end it is the fit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flight.analysis.fitting.battery import motor_volts
from flight.analysis.fitting.equations import AXES, SIGNS, Equations, Rotors
from flight.analysis.fitting.estimate import Estimate
from flight.analysis.fitting.fits import Fits
from flight.analysis.fitting.free_flight import FreeFlight
from flight.analysis.fitting.steady import Steady, steady_state
from flight.errors import InputError
from flight.logbook.log import Array
from flight.params.controller import Plant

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
    # The three of yaw again, as the duty alone shows them. In hard turns these differ from the plant's,
    # in which rotors that coast and a battery that sags account for some of the damping. Empty for a
    # calibration, whose turns are gentle.
    response: dict[str, Estimate]
    hover_ratio: float  # `thrust_ratio` even if it is implausible, or rests on an assumed battery
    plant: Plant  # what is not determined is as it was at the start

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: getattr(self, name) for name in UNITS}


def identify(flights: Sequence[FreeFlight], nominal: Plant, weighed: bool = False) -> Identification:
    """Raises InputError if the flights determine neither a gain nor the lag.

    Unless the vehicle was `weighed`, its motors are taken to be nominal, and its mass to be what differs.
    """
    plant = nominal.model_copy(update={"motor_gain": (1.0,) * 4, "centre_of_mass": (0.0,) * 3})
    equations = [Equations(flight, motor_volts(flight, plant, weighed)) for flight in flights]
    for _ in range(_PASSES):
        steady = steady_state(equations, plant, nominal, weighed)
        found = _Pass(equations, steady, nominal).result()
        gentle = all(flight.excited for flight in flights)
        plant = found.plant if gentle else _coasting_at(found.plant, nominal.coasting_rate)
    if all(each.refusal for each in (found.yaw_gain, found.motor_lag_s, found.roll_gain, found.pitch_gain)):
        raise InputError(f"{flights[0].path}: the yaw gain cannot be determined: {found.yaw_gain.refusal}")
    return replace(found, plant=plant)


def _coasting_at(plant: Plant, rate: float) -> Plant:
    """In hard turns the fit rests on how fast rotors slow, so that must not follow its own result."""
    factor = plant.coasting * rate / plant.coasting_rate
    plausible = plant.rotor_inertia and 0.1 <= factor <= 10
    return plant.model_copy(update={"coasting": factor}) if plausible else plant


class _Pass:
    def __init__(self, equations: Sequence[Equations], steady: Steady, nominal: Plant) -> None:
        self._equations, self._steady, self._nominal = equations, steady, nominal
        self._fits = Fits(equations, steady.plant, nominal.motor_lag)

    def result(self) -> Identification:
        plant, nominal, lag = self._steady.plant, self._nominal, self._fits.lag
        (roll, roll_gain), (pitch, pitch_gain) = (self._tilting(axis) for axis in (0, 1))
        inertia = np.array(nominal.inertia)
        if roll or pitch:
            x, y, z = np.diag(inertia)
            # The airframe is symmetric, so if only one of roll and pitch is measured, the other follows it.
            scales = [1 / (gain * old) for gain, old in ((roll, x), (pitch, y)) if gain]
            new_x, new_y = scales[0] * x, scales[-1] * y
            # No flight separates the yaw inertia from the rotors' drag. In a flat body it follows the rest.
            inertia = np.diag([new_x, new_y, z * (new_x + new_y) / (x + y)])
        refusal = self._fits.objection("yaw")
        drag, yaw_gain = self._fits.gain("yaw", 0, self._per_duty(2, lambda rotors: rotors.thrusts), refusal)
        refusal = yaw_gain.refusal
        slope = self._per_duty(2, lambda rotors: rotors.speeds)
        spin, _ = self._fits.coefficient("yaw", 1)
        reaction = self._fits.estimate(
            "yaw", *self._fits.coefficient("yaw", 1, lambda lag: slope / lag), refusal
        )
        damping = self._fits.damping("yaw", yaw_gain)
        changes = {
            "motor_lag": lag,
            "inertia": tuple(map(tuple, inertia.tolist())),
            "torque_per_thrust": drag * inertia[2, 2] if drag else nominal.torque_per_thrust,
            "rotor_inertia": max(spin, 0) * inertia[2, 2] if drag else nominal.rotor_inertia,
            "yaw_damping": nominal.yaw_damping if damping.refusal else min(max(damping.value, 0), 100),
        }
        steady = self._steady.thrust_ratio, self._steady.imbalance
        found = yaw_gain, reaction, damping, self._fits.lag_estimate, roll_gain, pitch_gain, *steady
        return Identification(
            *found, self._response(), self._steady.hover_ratio, plant.model_copy(update=changes)
        )

    def _response(self) -> dict[str, Estimate]:
        if self._fits.excited:
            return {}
        _, gain = self._fits.gain("response", 0, 1.0, self._fits.objection("response"))
        reaction = self._fits.estimate("response", *self._fits.coefficient("response", 1), gain.refusal)
        return {
            "yaw_gain": gain,
            "yaw_reaction": reaction,
            "yaw_damping": self._fits.damping("response", gain),
        }

    def _tilting(self, axis: int) -> tuple[float | None, Estimate]:
        slope = self._per_duty(axis, lambda rotors: rotors.thrusts) * self._nominal.arm / math.sqrt(2)
        return self._fits.gain(AXES[axis], 0, slope, self._fits.objection(AXES[axis]))

    def _per_duty(self, axis: int, quantity: Callable[[Rotors], Array]) -> float:
        """Thrust is not linear in duty, so this is the slope over the commands that were flown."""
        product = square = 0.0
        for each in self._equations:
            duty = each.flight.motors @ SIGNS[axis] / 4
            duty -= duty.mean()
            product += duty @ (quantity(Rotors.settled(self._steady.plant, each.volts)) @ SIGNS[axis])
            square += duty @ duty
        return float(product / square) if square else 0.0
