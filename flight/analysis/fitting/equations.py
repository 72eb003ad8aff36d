"""The simulator's plant as four equations that are linear in all but the motor lag.

The rotors are the simulator's own, driven by the logged voltages, so the fitted constants mean there what
they mean here. Each equation gives its regressors, and last what they are to explain.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from flight.analysis.fitting.free_flight import FreeFlight
from flight.control.flying.excitation import PERIODS
from flight.control.names import PERIOD
from flight.logbook.log import Array
from flight.params.controller import GRAVITY, Plant
from flight.sim.world.openloop import rotor_speeds

SIGNS = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]])  # of M1 to M4 in roll, pitch and yaw
AXES = ("roll", "pitch", "yaw")

_DELAY = 1  # steps by which the gyro usually answers late. A regressor takes up what a log's delay differs by
_PACES, _COARSE = np.linspace(0.97, 1.03, 61), 10
_FORGETTING = 0.3  # 1/s, with which signals are integrated


@dataclass(frozen=True)
class Rotors:
    thrusts: Array  # N
    speeds: Array  # rad/s

    @classmethod
    def driven(cls, plant: Plant, volts: Array) -> "Rotors":
        speeds = rotor_speeds(plant, np.vstack([volts[[0] * _DELAY], volts[:-_DELAY]]))
        return cls(plant.thrust_coefficient * speeds**2, speeds)

    @classmethod
    def settled(cls, plant: Plant, volts: Array) -> "Rotors":
        """As if they had no lag."""
        thrusts = np.polyval(plant.true_thrust_curve[::-1], volts).clip(0) * (plant.motor_gain or 1)
        return cls(thrusts, np.sqrt(thrusts / plant.thrust_coefficient))


class Equations:
    def __init__(self, flight: FreeFlight, volts: Array) -> None:
        self.flight, self.volts = flight, volts
        self.turning = _slope(flight.rate)
        self._sideways = _sideways_velocity(flight.rate)
        self.instruments = _waves(flight.motors) if flight.excited else {}

    def lift(self, plant: Plant, rotors: Rotors) -> list[Array]:
        """Coefficients: the thrust against the plant's, a delay, and the drag of climbing."""
        lift = self.flight.lift
        assert lift is not None
        thrust = rotors.thrusts.sum(axis=1) / plant.mass
        if (delay := self.flight.lift_delay) is not None:
            climbing = _leaky(thrust - thrust.mean())
            return [
                thrust - (delay - _DELAY * PERIOD) * _slope(thrust) - plant.drag / plant.mass * climbing,
                lift,
            ]
        return [thrust, _slope(thrust), _leaky(lift - lift.mean()), lift]

    def roll(self, plant: Plant, rotors: Rotors) -> list[Array]:
        """Coefficients: 1/inertia, a delay, and the moment from sideways speed."""
        torque = self.torque(plant, rotors)[:, 0]
        return [torque, _slope(torque), self._sideways.imag, self.turning[:, 0]]

    def pitch(self, plant: Plant, rotors: Rotors) -> list[Array]:
        torque = self.torque(plant, rotors)[:, 1]
        return [torque, _slope(torque), -self._sideways.real, self.turning[:, 1]]

    def yaw(self, plant: Plant, rotors: Rotors) -> list[Array]:
        """Coefficients: torque_per_thrust and rotor_inertia, each over the inertia; the damping; a delay."""
        drag, reaction = rotors.thrusts @ SIGNS[2], _slope(rotors.speeds @ SIGNS[2])
        torque = plant.torque_per_thrust * drag + plant.rotor_inertia * reaction
        return [drag, reaction, -self.flight.rate[:, 2], _slope(torque), self.turning[:, 2]]

    def response(self, plant: Plant, _rotors: Rotors) -> list[Array]:
        """The same in duty alone, which assumes nothing of rotors or battery. The reaction is in duty too."""
        duty, decay = self.flight.motors @ SIGNS[2] / 4, math.exp(-PERIOD / plant.motor_lag)
        late = duty[0] + signal.lfilter([1 - decay], [1, -decay], duty - duty[0])
        return [late, duty - late, -self.flight.rate[:, 2], _slope(duty), self.turning[:, 2]]

    def torque(self, plant: Plant, rotors: Rotors) -> Array:
        """About x and y: of the thrusts about the centre of mass, and the gyroscopic one."""
        x, y, _ = plant.centre_of_mass or (0, 0, 0)
        levers = SIGNS[:2] * plant.arm / math.sqrt(2) + np.array([[-y], [x]])
        rate = self.flight.rate
        momentum = rate @ np.array(plant.inertia)
        momentum[:, 2] -= plant.rotor_inertia * (rotors.speeds @ SIGNS[2])
        return rotors.thrusts @ levers.T - np.cross(rate, momentum)[:, :2]


def _waves(motors: Array) -> dict[str, list[Array]]:
    """For each equation, a sine and a cosine at each period of its excitation.

    The vehicle's step follows the gyro's clock, which may be a percent or two off that of the samples.
    """
    steps, mixed = np.arange(len(motors)), motors @ np.vstack([np.ones(4), SIGNS]).T
    commands = (mixed - mixed.mean(axis=0))[::_COARSE] / mixed.std(axis=0)

    def waves(pace: float, at: Array) -> Array:
        return np.exp(2j * np.pi * pace * at / np.array(PERIODS)[..., None])

    pace = max(_PACES, key=lambda pace: np.linalg.norm(waves(pace, steps[::_COARSE]) @ commands.T[..., None]))
    return {
        name: [*own.real, *own.imag] for name, own in zip(("lift", *AXES), waves(pace, steps), strict=True)
    }


def _sideways_velocity(rate: Array) -> Array:
    """Forward + i·left, from the gyro alone, which every log has: a tilt accelerates the vehicle by g."""
    heading = np.exp(1j * np.cumsum(rate[:, 2]) * PERIOD)
    tipping = (rate[:, 1] - 1j * rate[:, 0]) * heading
    return GRAVITY * _leaky(_leaky(tipping - tipping.mean())) / heading


def _leaky(values: Array) -> Array:
    """The integral, which slowly forgets so that it cannot drift away."""
    return signal.lfilter([PERIOD / 2, PERIOD / 2], [1, _FORGETTING * PERIOD - 1], values)


def _slope(values: Array) -> Array:
    return np.gradient(values, PERIOD, axis=0)
