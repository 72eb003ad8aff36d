"""Replays real flights through the inertial estimate and the consistency monitor.

    python -m scripts.check_monitor NANOBENCH.csv...

A flight is one of NanoBench's tables, from before its motors start. It flew no take-off test, so the test is
taken as passed. The thrust comes from its motor commands and the battery, by the default thrust curve.
"""

import argparse
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from flight import load_params
from flight.control.config import make_config
from flight.control.geometry import IDENTITY, Quaternion, Vector, heading_of
from flight.control.layout import INPUT, Input
from flight.control.names import PERIOD, Fault, Phase, Trust
from flight.control.safety.forces import follow_thrust, reset_forces
from flight.control.safety.gates import GATES
from flight.control.safety.inertial import reset_inertial
from flight.control.safety.innovations import join_frames
from flight.control.safety.monitor import check_sources, reset_monitor
from flight.control.safety.takeoff import VERDICT_TICK, reset_test
from flight.control.state import State
from flight.control.step import FULL_PWM, integrate_imu
from flight.control.tables import Config
from flight.params.controller import GRAVITY

POSE_STEPS = 10
REST_STEPS = 250
AIRBORNE = 0.3  # m: the replay ends when the vehicle comes down to this height


@dataclass
class Replay:
    drift: float = 0.0  # m: the most by which the inertial estimate was off during the take-off test
    faults: set[Fault] = field(default_factory=set)  # after it
    largest: dict[str, float] = field(default_factory=lambda: dict.fromkeys(GATES, 0.0))


def read_flight(path: Path, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """INPUT rows from REST_STEPS before the motors start, and the thrust in newtons."""
    table = pd.read_csv(path)
    motors = [f"motor_motor_m{number}" for number in (1, 2, 3, 4)]
    time = table["t"] - table["t"][(table[motors[0]] > 0).idxmax()]
    times = np.arange(-REST_STEPS * PERIOD, min(seconds, time.max()), PERIOD)

    def columns(*names: str) -> np.ndarray:
        return np.stack([np.interp(times, time, table[name]) for name in names], axis=1)

    inputs = np.zeros(len(times), INPUT)
    inputs["accel"] = GRAVITY * columns("imu_acc_x", "imu_acc_y", "imu_acc_z")
    inputs["gyro"] = columns("imu_gyro_x", "imu_gyro_y", "imu_gyro_z")
    inputs["pose_position"], inputs["pose_attitude"] = (
        columns("px", "py", "pz"),
        columns("qw", "qx", "qy", "qz"),
    )
    inputs["pose_age"] = np.arange(len(times)) % POSE_STEPS * PERIOD
    volts = columns(*motors) / FULL_PWM * columns("pwr_pm_vbat")
    return inputs, np.polyval(load_params().vehicle.thrust_curve[::-1], volts).clip(0).sum(axis=1)


def replay(path: Path, seconds: float) -> Replay:
    rows, thrusts = read_flight(path, seconds)
    config, state, found = Config(make_config(load_params())), State(), Replay()
    status, inertial, monitor = state.status, state.inertial, state.monitor
    for index, (row, thrust) in enumerate(zip(rows, thrusts.tolist(), strict=True)):
        inputs = Input(row)
        if index == REST_STEPS:
            _take_off(config, state, inputs.pose_position, inputs.pose_attitude, np.median(thrusts[index:]))
        integrate_imu(config, state, inputs, inputs.gyro)
        status.tick += 1
        if status.phase == Phase.IDLE:
            continue
        status.phase_ticks += 1
        follow_thrust(state.forces, thrust)
        fault = check_sources(monitor, state.takeoff, inertial, state.forces, status, inputs)
        if status.trust == Trust.TESTING:
            found.drift = max(found.drift, np.linalg.norm(inertial.position - inputs.pose_position))
            if status.phase_ticks == VERDICT_TICK:
                join_frames(monitor.innovations, inertial, IDENTITY)
                status.trust = Trust.TRUSTED
        elif inputs.pose_position.z < status.floor + AIRBORNE:
            break
        else:
            found.faults |= {fault} - {Fault.NONE}
            for name, largest in found.largest.items():
                found.largest[name] = max(largest, abs(getattr(monitor, name.partition("_")[2]).value))
    return found


def _take_off(config: Config, state: State, position: Vector, q: Quaternion, weight: float) -> None:
    state.status.phase, state.status.trust, state.status.floor = Phase.HOVER, Trust.TESTING, position.z
    reset_forces(config, state.forces)
    state.forces.weight = weight  # as vehicle.mass would state it
    reset_inertial(state.inertial, position, heading_of(q))
    reset_monitor(state.monitor, state.inertial, q)
    reset_test(state.takeoff)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=60.0, help="to replay, after the motors start")
    options = parser.parse_args()
    for path in options.flights:
        found = replay(path, options.seconds)
        faults = ", ".join(sorted(fault.name for fault in found.faults)) or "none"
        print(f"{path.name}: the test drifts {found.drift:.2f} m; faults after it: {faults}")
        for name, gate in GATES.items():
            print(f"  {gate.label:15} {found.largest[name]:6.3f} of {gate.limit:g} {gate.unit}")


if __name__ == "__main__":
    main()
