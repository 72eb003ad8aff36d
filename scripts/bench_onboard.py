"""Counts the Cortex-M4 instructions and the stack of the onboard controller, compiled as the firmware is.

python -m scripts.bench_onboard [COSTS.csv]
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from flight.control.config import make_config
from flight.control.layout import INPUT, Record, blank
from flight.control.method.plan import gauss_grid
from flight.control.names import NUMBERED, Fault, Mode, Permit, Phase, Selector, Trust
from flight.control.state import STATE
from flight.control.tables import MAX_ORDER
from flight.controllers.catalogue import BASELINES, baseline
from flight.controllers.file import ControllerFile
from flight.onboard.table import MAX_COUPLED_NODES, MAX_NODES
from flight.params import load_params, params_from
from flight.references.timed import Chirp
from scripts.cortex_m4 import GCC, CortexCore, build

STATES = 32
CHIRP = Chirp(amplitude_deg=5, from_hz=1, to_hz=5, duration=9)  # the kind that takes the most instructions


class Usage(NamedTuple):
    """The most that any state took."""

    prediction: int  # instructions for both σ of (9), which has no branch on the state
    step: int  # instructions, with the check of a pose, recording and a telemetry frame
    stack: int  # bytes
    file_stack: int  # the same, within a controller file


def measure(binary: Path, config: Record, selector: Selector, chirp: bool = True) -> Usage:
    """In a chirp, or else in the paper's maneuver."""
    core, rng = CortexCore(binary), np.random.default_rng(0)
    core.configure(config)
    core.set_trajectory(CHIRP.trajectory())
    core.start_counting()
    core.predict((0.5, 0.5, 0.5, 0.5), (1.0, 2.0, 3.0), 4.0)
    prediction, step, stack = core.instructions, 0, 0
    for _ in range(STATES):
        state, inputs = _in_maneuver(rng, selector)
        state["maneuver"]["has_trajectory"], state["maneuver"]["duration"] = chirp, CHIRP.samples
        core.set_state(state)
        outputs = core.step(inputs)
        assert (outputs["fault"], outputs["trust"]) == (Fault.NONE, Trust.TRUSTED), "not the dearest path"
        instructions, stack = core.instructions, max(stack, core.stack)
        core.telemetry()
        step, stack = max(step, instructions + core.instructions), max(stack, core.stack)
    return Usage(prediction, step, stack, core.file_stack)


def measure_file(binary: Path, file: ControllerFile) -> Usage:
    """The binary must hold the file. It is taken over in these states, so our law runs too."""
    config = make_config(load_params())
    file.enter_in(config, load_params())
    return measure(binary, config, Selector.FILE)


def reference_error(core: CortexCore, config: Record, path: Path) -> float:
    """The largest relative error over rows of m_e, n_e, ω_e and the two costs, under one header line."""
    core.configure(config)
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return np.abs([core.predict(row[:4], row[4:7], 0.0) / row[7:] - 1 for row in rows]).max()


def with_nodes(config: Record, nodes: int) -> Record:
    finer = config.copy()
    for name, value in gauss_grid(0.4, config["clock_start"], nodes // MAX_ORDER, MAX_ORDER).items():
        finer[name] = value
    return finer


def _in_maneuver(rng: np.random.Generator, selector: Selector) -> tuple[Record, Record]:
    """Far from the setpoint and the reference, so that every limit acts, and in the work on a pose."""
    state, inputs = blank(STATE), blank(INPUT)
    status, attitude, maneuver, inertial = (
        state[name] for name in ("status", "attitude", "maneuver", "inertial")
    )
    yaw = rng.uniform(-np.pi, np.pi)
    q, level = np.array([np.cos(yaw), 0.0, 0.0, np.sin(yaw)]), (1.0, 0.0, 0.0, 0.0)
    attitude["q"], attitude["last_estimate"], attitude["lead"], attitude["started"] = q, q, level, 1
    maneuver["heading"] = maneuver["start_heading"] = maneuver["stop_heading"] = level
    status["phase"], maneuver["selector"] = rng.choice([Phase.STAGE2, Phase.STAGE3]), selector
    maneuver["sigma"], maneuver["omega0"], maneuver["spin_time"] = rng.choice([-1, 1]), 4, 9
    inputs["estimate"] = q + rng.normal(0.0, 0.001, 4)
    inputs["gyro"], inputs["estimated_position"] = rng.normal(0.0, 4.0, (2, 3))
    inputs["mode"], inputs["permit"] = Mode.FLY, Permit.ALLOWED
    pose = state["monitor"]["innovations"]
    inertial["attitude"] = pose["own_attitude"] = pose["pose_attitude"] = q
    pose["ticks"], pose["interval"], pose["delay"]["evidence"] = rng.choice([0, 1, 9]), 0.02, 1
    status["floor"], state["takeoff"]["mounting"], state["forces"]["weight"] = -100, level, 0.3
    inertial["position"] = inputs["pose_position"] = inputs["estimated_position"]
    inputs["pose_attitude"], inputs["accel"] = inputs["estimate"], rng.normal((0.0, 0.0, 9.81), 1.0)
    return state, inputs


def main() -> None:
    if not shutil.which(GCC[0]):
        sys.exit(f"{GCC[0]} is needed, as the firmware is built with it")
    default = make_config(load_params())
    coupled = make_config(params_from({"gains": {"kn": 0.02, "kw": 0.002}}))
    cases = [
        *(("default", default, selector) for selector in NUMBERED),
        ("largest isotropic", with_nodes(default, MAX_NODES), Selector.MPS),
        ("coupled", coupled, Selector.MPS),
        ("largest coupled", with_nodes(coupled, MAX_COUPLED_NODES), Selector.MPS),
    ]
    with TemporaryDirectory() as folder:
        binary = build(GCC, Path(folder))
        print(f"{'parameters':18} {'controller':14} {'nodes':>6} {'both (9)':>9} {'step':>7} {'stack':>6}")
        for name, config, selector in cases:
            usage, nodes = measure(binary, config, selector), int(config["panels"] * config["order"])
            predicted = f"{nodes:6} {usage.prediction:9}" if selector == Selector.MPS else " " * 16
            print(f"{name:18} {selector.label:14} {predicted} {usage.step:7} {usage.stack:6}")
        usage = measure(binary, default, Selector.MPS, chirp=False)
        print(f"{'paper, no chirp':18} {'mps':14} {'':16} {usage.step:7} {usage.stack:6}")
        for name in BASELINES:
            usage = measure_file(binary, baseline(name))
            print(f"{'default':18} {name:14} {'':16} {usage.step:7} {usage.stack:6}")
        for path in sys.argv[1:]:
            print(f"{path}: within {reference_error(CortexCore(binary), default, Path(path)):.2%}")


if __name__ == "__main__":
    main()
