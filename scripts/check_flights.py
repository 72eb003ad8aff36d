"""How well the plant predicts real flights, open loop from their motor commands.

    python -m scripts.check_flights FLIGHT.csv.gz... [--params FILE]

A flight is a table at 500 Hz: m1 to m4 (duty, 0 to 65535), vbat (V), gx gy gz (rad/s), ax ay az (m/s²),
and the velocity vx vy vz and the world's up upx upy upz, both in the body frame.
docs/simulator.md gives the method.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from flight import load_params
from flight.control.layout import Rows
from flight.control.names import PERIOD
from flight.params import Params, params_from
from flight.params.controller import Plant
from flight.sim.world.openloop import BODY, Array, predict, rotor_speeds

MASS = 0.027  # kg, as the authors of these flights give it
DELAY, STRIDE, SHORT, LONG = (round(seconds / PERIOD) for seconds in (0.004, 0.02, 0.1, 0.4))
_RUN_IN = round(0.2 / PERIOD)  # steps that the rotors get to forget their assumed start
_AXES = ("roll", "pitch", "yaw")
_STRAIGHT = 0.002  # V
_LOW_PASS = butter(2, 20, fs=1 / PERIOD, output="sos")
_BAND = butter(2, (2, 10), "bandpass", fs=1 / PERIOD, output="sos")


@dataclass(frozen=True)
class Flight:
    volts: Array
    bodies: Rows
    vertical: Array  # m/s² along the body's z


@dataclass(frozen=True)
class Score:
    r_squared: float
    gain: float  # predicted spread over measured spread; for a rate, of its change in 0.1 s


def read_flight(path: Path, params: Params) -> Flight:
    table = np.genfromtxt(path, delimiter=",", names=True)

    def columns(names: str) -> Array:
        return np.column_stack([table[name] for name in names.split()])

    duty, battery = columns("m1 m2 m3 m4") / 65535, table["vbat"]
    volts = duty * (battery - _unlogged_sag(params, duty, battery))[:, None]
    up = columns("upx upy upz")
    # The heading does not matter, so take the shortest turn that brings `up` to the vertical.
    tilt = np.column_stack([np.linalg.norm(up, axis=1) + up[:, 2], up[:, 1], -up[:, 0], np.zeros(len(up))])
    attitude = Rotation.from_quat(tilt, scalar_first=True)
    bodies = np.zeros(len(table), BODY)
    bodies["attitude"] = attitude.as_quat(scalar_first=True)
    bodies["velocity"] = attitude.apply(columns("vx vy vz"))
    bodies["rate"] = _smoothed(columns("gx gy gz"))
    return Flight(volts[:-DELAY], bodies[DELAY:], _smoothed(table["az"])[DELAY:])


def _unlogged_sag(params: Params, duty: Array, battery: Array) -> Array:
    """A voltage that is a straight line was not measured and lacks the sag, so take the simulator's."""
    steps = np.arange(len(battery))
    if np.std(battery - np.polyval(np.polyfit(steps, battery, 1), steps)) > _STRAIGHT:
        return np.zeros(len(battery))
    hover_speed = np.sqrt(params.vehicle.hover_thrust / params.plant.thrust_coefficient)
    load = np.mean((rotor_speeds(params.plant, duty * battery[:, None]) / hover_speed) ** 3, axis=1)
    return params.simulator.battery_resistance * params.simulator.hover_current * (load - load.mean())


def _smoothed(signal: Array) -> Array:
    return sosfiltfilt(_LOW_PASS, signal, axis=0)


def compare(vehicle: Plant, flight: Flight) -> dict[str, tuple[Array, Array]]:
    """Each signal as predicted and as measured. Rates are given as their change since the restart."""
    rate = flight.bodies["rate"]
    starts = np.arange(_RUN_IN, len(rate) - LONG, STRIDE)
    rates, forces = predict(vehicle, flight.volts, flight.bodies, starts, LONG)
    changes = rates - rate[starts, None]
    short = changes[:, SHORT - 1], rate[starts + SHORT] - rate[starts]
    # The first 20 ms of every prediction, end to end, cover the flight.
    steps = np.arange(starts[0], starts[-1] + STRIDE)
    turning = _smoothed(np.diff(changes[:, :STRIDE], axis=1, prepend=0).reshape(-1, 3))
    band = [sosfiltfilt(_BAND, each, axis=0) for each in (turning, rate[steps + 1] - rate[steps])]
    return {
        "roll at 0.1 s": (short[0][:, 0], short[1][:, 0]),
        "pitch at 0.1 s": (short[0][:, 1], short[1][:, 1]),
        "yaw at 0.1 s": (short[0][:, 2], short[1][:, 2]),
        "vertical": (_smoothed(forces[:, :STRIDE, 2].ravel()), flight.vertical[steps]),
        "yaw at 0.4 s": (changes[:, -1, 2], rate[starts + LONG, 2] - rate[starts, 2]),
        "roll, 2 to 10 Hz": (band[0][:, 0], band[1][:, 0]),
        "pitch, 2 to 10 Hz": (band[0][:, 1], band[1][:, 1]),
    }


def trimmed(vehicle: Plant, flight: Flight) -> Plant:
    """With the four motor gains at which the first four signals have no mean error, by Newton's method."""

    def geared(gains: Array) -> Plant:
        return vehicle.model_copy(update={"motor_gain": tuple(gains)})

    def errors(gains: Array) -> Array:
        return np.array([np.mean(a - b) for a, b in compare(geared(gains), flight).values()][:4])

    gains, nudge = np.ones(4), 0.01
    at_first = errors(gains)
    slope = np.column_stack([(errors(gains + step) - at_first) / nudge for step in nudge * np.eye(4)])
    for _ in range(3):
        gains = gains - np.linalg.solve(slope, errors(gains))
    return geared(gains)


def scores(vehicle: Plant, flight: Flight) -> dict[str, Score]:
    signals, rate = compare(trimmed(vehicle, flight), flight), flight.bodies["rate"][_RUN_IN:]
    found = {}
    for name, (predicted, measured) in signals.items():
        axis, is_rate, _ = name.partition(" at ")
        spread = rate[:, _AXES.index(axis)].var() if is_rate else measured.var()
        ours, theirs = signals[f"{axis} at 0.1 s"] if is_rate else (predicted, measured)
        found[name] = Score(1 - np.mean((predicted - measured) ** 2) / spread, ours.std() / theirs.std())
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("flights", nargs="+", type=Path)
    parser.add_argument(
        "--params", type=Path, help=f"its plant is flown; otherwise the default, at {MASS} kg"
    )
    arguments = parser.parse_args()
    params = load_params(arguments.params) if arguments.params else params_from({"plant": {"mass": MASS}})
    for path in arguments.flights:
        print(f"{path.name:24}{'R²':>7}{'gain':>7}")
        for name, score in scores(params.plant, read_flight(path, params)).items():
            print(f"  {name:22}{score.r_squared:7.3f}{score.gain:7.2f}")


if __name__ == "__main__":
    main()
