"""The calibration's fits on physics that we did not write: RotorPy's Crazyflie.

RotorPy is optional: pip install ".[peers]". It has no hand, so the excited flight also wanders about, and
serves for the lab as well. Its signals get the simulator's default noise, and its poses a lab's quirks.
"""

import math
import sys
from pathlib import Path

import numpy as np
from rotorpy.vehicles.crazyflie_params import quad_params
from scipy.spatial.transform import Rotation

from flight.analysis.fitting.dynamics import identify
from flight.analysis.fitting.free_flight import find_free_flights, motor_voltage
from flight.analysis.fitting.motion import GYRO_DELAY, Imu, Seen
from flight.calibration.excitation import DURATION
from flight.calibration.setup import find_setup
from flight.control.flying.excitation import FULL_EXCITATION
from flight.control.names import PERIOD, Mode
from flight.logbook.log import Log, Stream
from flight.onboard.protocol import Command
from flight.params import Params, params_from
from flight.params.controller import GRAVITY
from flight.rig.probe import SAMPLE_PERIOD
from scripts.check_rotorpy import Peer

MOUNTING = Rotation.from_euler("xyz", (140, -35, 75), degrees=True)
OFFSET, LATENCY = np.array([0.03, -0.02, 0.025]), 0.047  # m, s
BATTERY = 3.7  # V
SAMPLE_STEPS, POSE_STEPS = round(SAMPLE_PERIOD / PERIOD), 10


def excited_flight(params: Params) -> Stream:
    peer, rows = Peer(params), []
    for time in np.arange(-2, DURATION, PERIOD):
        target = 0.4 * math.sin(1.5 * time), 0.4 * math.sin(1.1 * time), 0.5
        peer.step(Command(Mode.FLY, target, excitation=FULL_EXCITATION * (time > -1)))
        truth = peer.truth
        force = peer.plant.statedot(truth, peer.command, PERIOD)["vdot"] + (0, 0, GRAVITY)
        imu = Rotation.from_quat(truth["q"]).inv().apply(force)
        if time >= 0:
            rows.append((time, truth["x"], truth["q"], truth["w"], imu, peer.thrusts))
    names = "time", "position", "attitude", "gyro", "force", "thrusts"
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def main() -> None:
    # RotorPy's motors give what is asked of them, so the firmware's curve is the true one.
    curve = params_from({}).vehicle.thrust_curve
    params = params_from({"plant": {"true_thrust_curve": curve, "mass": quad_params["mass"]}})
    flown, noise, random = excited_flight(params), params.simulator, np.random.default_rng(0)
    sampled, posed = (
        {key: rows[::every] for key, rows in flown.items()} for every in (SAMPLE_STEPS, POSE_STEPS)
    )
    gyro, force = (
        random.normal(sampled["gyro"], noise.gyro_noise_flight),
        random.normal(sampled["force"], 0.15),
    )
    body = Rotation.from_quat(posed["attitude"]) * MOUNTING.inv()
    positions = 1000 * random.normal(posed["position"] - body.apply(OFFSET), noise.position_noise)
    body *= Rotation.from_rotvec(random.normal(0, noise.attitude_noise, (len(body), 3)))
    seen = Seen(posed["time"] + LATENCY, positions, body.as_quat(scalar_first=True))
    setup = find_setup(Imu(sampled["time"] + GYRO_DELAY, gyro, force), {"body": seen}, "body")
    if not setup or (setup.units, setup.up_axis) != ("mm", "z"):
        sys.exit(f"the lab was not recognised: {setup}")

    motors = motor_voltage(sampled["thrusts"], params.vehicle) / BATTERY
    stream = {"time": sampled["time"], "stamp": sampled["time"], "gyro": gyro, "lift": force[:, 2]}
    stream |= {"motors": motors, "supply": np.full(len(motors), BATTERY)}
    plant = identify(
        find_free_flights(Log(Path("RotorPy"), "ulog", {"inertial": stream}, "inertial")), params.plant, True
    ).plant
    inertia, arm = np.diag(plant.inertia), np.linalg.norm(quad_params["rotor_pos"]["r1"])
    thrust = np.mean(plant.motor_gain)
    ratios = {
        "thrust": thrust,
        "motor lag": plant.motor_lag / quad_params["tau_m"],
        "roll gain": thrust * plant.arm / inertia[0] / (arm / quad_params["Ixx"]),
        "pitch gain": thrust * plant.arm / inertia[1] / (arm / quad_params["Iyy"]),
        "yaw gain": thrust
        * plant.torque_per_thrust
        / inertia[2]
        / (params.vehicle.torque_per_thrust / quad_params["Izz"]),
    }
    errors = {
        "rotation (°)": (math.degrees((MOUNTING.inv() * setup.alignment.mounting).magnitude()), 1),
        "latency (ms)": (1000 * (setup.latency - LATENCY), 3),
        "offset (mm)": (1000 * np.linalg.norm(setup.origin.offset - OFFSET), 5),
        "imbalance (mm)": (1000 * np.linalg.norm(plant.centre_of_mass), 0.3),
        **{f"{name} (%)": (100 * (ratio - 1), 10) for name, ratio in ratios.items()},
    }
    print(f"{'Simulated by RotorPy':22}{'error':>8}{'target':>8}")
    for name, (error, target) in errors.items():
        print(f"{name:22}{error:8.2f}{target:8g}")
    failed = [name for name, (error, target) in errors.items() if not abs(error) <= target]
    sys.exit(f"missed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
