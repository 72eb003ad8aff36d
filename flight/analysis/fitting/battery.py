"""The voltage across the motors, where a log leaves some of it to be assumed."""

import numpy as np
from scipy import signal

from flight.analysis.fitting.equations import Rotors
from flight.analysis.fitting.free_flight import FreeFlight
from flight.control.names import PERIOD
from flight.logbook.log import Array
from flight.params.controller import Plant

HALF_CHARGED, HOVER_SAG = 3.79, 0.31  # V, as the simulator's battery has them; the sag follows the power
SMOOTHING = 0.1  # s: of the voltage for which the firmware compensates the duty
_VOLTAGES = np.linspace(2.0, 5.0, 13)


def motor_volts(flight: FreeFlight, plant: Plant, weighed: bool) -> Array:
    battery = _likely_battery(flight, plant, weighed) if flight.battery is None else flight.battery
    if flight.slow_battery:  # it stands for the smoothed voltage, and lacks the quick part of the sag
        sag, share = _sag(flight, plant, battery), PERIOD / SMOOTHING
        battery = battery - signal.lfilter([1 - share, share - 1], [1, share - 1], sag - sag[0])
    return flight.motors * battery[:, None]


def _likely_battery(flight: FreeFlight, plant: Plant, weighed: bool) -> Array:
    """Half charged, or as it would have lifted a known mass."""
    sag, resting = np.full(len(flight.motors), HOVER_SAG), HALF_CHARGED
    for _ in range(3):
        if weighed:
            lifts = [4 * _thrusts(flight, plant, volts - sag).mean() / plant.mass for volts in _VOLTAGES]
            resting = float(np.interp(flight.lift_or_gravity.mean(), lifts, _VOLTAGES))
        sag = _sag(flight, plant, resting - sag)
    return resting - sag


def _sag(flight: FreeFlight, plant: Plant, battery: Array) -> Array:
    power = (_thrusts(flight, plant, battery) ** 1.5).mean(axis=1)
    return HOVER_SAG * power / max(power.mean(), 1e-12)


def _thrusts(flight: FreeFlight, plant: Plant, battery: Array) -> Array:
    return Rotors.driven(plant, battery[:, None] * flight.motors).thrusts
