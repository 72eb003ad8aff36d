"""How well `flight calibrate` measures random simulated labs, and whether its errors are honest.

    python -m scripts.bench_calibration [--labs N] [--first SEED] [--no-dry-run]

The calibration starts from the defaults and sees only the rig. docs/calibration.md gives the method.
"""

import argparse
import math
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from flight import load_log, simulate
from flight.analysis.common.runs import read_run
from flight.analysis.fitting.dynamics import Identification
from flight.analysis.fitting.equations import SIGNS
from flight.analysis.fitting.estimate import Estimate
from flight.calibration.guide import Guide
from flight.calibration.procedure import calibrate
from flight.errors import InputError
from flight.params import Params, params_from
from flight.params.editing import with_entries
from flight.sim.inprocess.rig import simulated_rig

TARGETS = {
    "rotation (°)": 1,
    "latency (ms)": 3,
    "offset (mm)": 5,
    "imbalance (mm)": 0.3,
    **dict.fromkeys(("motor lag (%)", "roll gain (%)", "pitch gain (%)", "yaw gain (%)"), 10),
    "yaw reaction (%)": 10,
    "Γ_exp (%)": 15,
}
Residuals = dict[
    str, tuple[Any, Any]
]  # what was found less the truth, and the standard error that was claimed


def random_lab(seed: int) -> dict[str, Any]:
    """As a parameter file would describe it."""
    random, stock = np.random.default_rng([seed, 12]), params_from({}).vehicle

    def within(radius: float, axes: int) -> list[float]:
        direction = random.normal(size=axes)
        return (random.uniform(0, radius) * direction / np.linalg.norm(direction)).tolist()

    latency = random.uniform(0.004, 0.1)
    mocap = {
        "units": str(random.choice(["m", "cm", "mm"])),
        "up_axis": str(random.choice(["y", "z"])),
        "body_rotation_deg": Rotation.from_quat(random.normal(size=4)).as_euler("xyz", degrees=True).tolist(),
        "body_offset": within(0.05, 3),
    }
    plant = {
        "mass": random.uniform(0.027, 0.035),
        "inertia": (
            np.diag(stock.inertia) * random.uniform(0.8, 1.3) * random.uniform(0.95, 1.05, 3)
        ).tolist(),
        "motor_lag": random.uniform(0.06, 0.1),
        "torque_per_thrust": random.uniform(0.0055, 0.008),
        "rotor_inertia": random.uniform(3e-8, 5e-8),
        "yaw_damping": random.uniform(0.5, 2),
        "centre_of_mass": [*within(0.002, 2), 0.0],
        "motor_gain": random.normal(1, 0.02, 4).tolist(),
    }
    return {"mocap": mocap, "plant": plant, "simulator": {"mocap_latency": latency, "plant_spread": 0}}


def responses(params: Params) -> dict[str, Any]:
    """What a flight can determine of a plant: these stay the same if mass, inertia and thrust all double."""
    plant = params.plant
    gains, inertia = np.array(plant.motor_gain), np.diag(plant.inertia)
    lifting_at = np.array([-SIGNS[1], SIGNS[0]]) @ gains / gains.sum() * plant.arm / math.sqrt(2)
    return {
        "imbalance": np.array(plant.centre_of_mass)[:2] - lifting_at,
        "thrust ratio": gains.mean() / plant.mass,
        "motor lag": plant.motor_lag,
        "roll gain": gains.mean() / inertia[0],
        "pitch gain": gains.mean() / inertia[1],
        "yaw gain": gains.mean() * plant.torque_per_thrust / inertia[2],
        "yaw reaction": np.sqrt(gains).mean() * plant.rotor_inertia / inertia[2] / plant.motor_lag,
        "yaw damping": plant.yaw_damping,
    }


def lab_residuals(found: Params, truth: Params, claimed: dict[str, Estimate]) -> Residuals:
    ours, true = found.mocap, truth.mocap
    turns = [Rotation.from_euler("xyz", each.body_rotation_deg, degrees=True) for each in (ours, true)]
    errors = {name: np.array(each.standard_error, float) for name, each in claimed.items()}
    return {
        "rotation (°)": ((turns[1].inv() * turns[0]).as_rotvec(degrees=True), errors["body_rotation_deg"]),
        "latency (ms)": (1000 * (ours.latency - truth.simulator.mocap_latency), 1000 * errors["latency"]),
        "offset (mm)": (1000 * np.subtract(ours.body_offset, true.body_offset), 1000 * errors["body_offset"]),
    }


def vehicle_residuals(found: Params, truth: Params, vehicle: Identification) -> Residuals:
    """Those of values that were not determined are NaN."""
    ours, true, residuals = responses(found), responses(truth), {}
    for key, claimed in vehicle.estimates.items():
        name = key.removesuffix("_s").removesuffix("_m").replace("_", " ")
        value, error = np.array(claimed.value, float), np.array(claimed.standard_error, float)
        difference = ours[name] - true[name] + 0 * value
        if name == "imbalance":
            residuals["imbalance (mm)"] = 1000 * difference, 1000 * error
        elif name == "yaw damping":
            residuals["yaw damping (1/s)"] = difference, error
        else:
            residuals[f"{name} (%)"] = 100 * difference / true[name], 100 * error / value
    return residuals


def costs(params: Params, seed: int, folder: Path) -> Any:
    """Γ_exp at each of the paper's pairs and controllers; NaN for what was not flown."""
    runs = [
        read_run(load_log(path))
        for path in simulate("paper", repeats=1, seed=seed, params=params, out=folder)
    ]
    return np.array([run and run.gamma_exp for run in runs] + [None] * (10 - len(runs)), float)


def try_lab(
    seed: int, folder: Path, dry_run: bool = True, other_noise: bool = True
) -> tuple[Residuals, float]:
    """Gives the residuals, and the simulated seconds that the calibration took."""
    lab = random_lab(seed)
    truth = params_from(lab)
    rig = simulated_rig(truth, seed)
    stated = {"vehicle": {"mass": round(truth.plant.mass, 4)}} if seed % 2 else {}  # every other is weighed
    result = calibrate(rig, stated, Guide(), folder / "calibration.ulg")
    if not result.vehicle:
        raise InputError(f"aborted: {result.ending.reason}")
    written = with_entries(stated, result.entries)
    found = params_from(written)
    if (found.mocap.units, found.mocap.up_axis) != (truth.mocap.units, truth.mocap.up_axis):
        raise InputError(f"took it for {found.mocap.units} and {found.mocap.up_axis} up")
    residuals = lab_residuals(found, truth, result.setup.estimates) | vehicle_residuals(
        found, truth, result.vehicle
    )
    if dry_run:  # the true vehicle flies with the file too, as it would in the lab
        flown = params_from(written | {name: lab[name] for name in ("plant", "simulator")})
        predicted, true = costs(found, seed, folder / "dry"), costs(flown, seed, folder / "true")
        pairs = {"Γ_exp": (predicted, true)}
        if other_noise:
            again = costs(flown, seed + 10_000, folder / "again")
            pairs |= {"Γ, other noise": (predicted, again), "Γ, by itself": (true, again)}
        for name, (one, other) in pairs.items():
            residuals[f"{name} (%)"] = 100 * np.abs(one / other - 1).max(), None
    return residuals, rig.clock.now()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--labs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument(
        "--no-dry-run", action="store_true", help="leave out Γ_exp, which takes most of the time"
    )
    arguments = parser.parse_args()
    table, times, failed = defaultdict(list), [], set()
    for seed in range(arguments.first, arguments.first + arguments.labs):
        try:
            with tempfile.TemporaryDirectory() as folder:
                residuals, seconds = try_lab(seed, Path(folder), not arguments.no_dry_run)
        except InputError as error:
            print(f"lab {seed}: {error}", flush=True)
            failed.add(seed)
            continue
        times.append(seconds)
        for name, (residual, error) in residuals.items():
            table[name].append((residual, error))
            if not np.linalg.norm(residual) <= TARGETS.get(name, math.inf):
                print(f"lab {seed}: {name}: {np.linalg.norm(residual):.3g}", flush=True)
                failed.add(seed)
    print(f"{'Simulated':20}{'target':>8}{'median':>8}{'worst':>8}{'within 1 σ':>12}{'2 σ':>6}")
    for name, rows in table.items():
        sizes = [np.linalg.norm(residual) for residual, _ in rows]
        scores = np.abs([residual / error for residual, error in rows if error is not None]).ravel()
        covered = f"{np.mean(scores <= 1):12.0%}{np.mean(scores <= 2):6.0%}" if len(scores) else ""
        if name.startswith("Γ"):
            covered = (
                f"   over {TARGETS['Γ_exp (%)']} in {np.sum(np.greater(sizes, TARGETS['Γ_exp (%)']))} labs"
            )
        print(f"{name:20}{TARGETS.get(name, ''):8}{np.nanmedian(sizes):8.2f}{np.nanmax(sizes):8.2f}{covered}")
    if times:
        print(f"a calibration took {np.median(times):.0f} s at the median, and {max(times):.0f} s at most")
    sys.exit(f"{len(failed)} of {arguments.labs} labs missed a target" if failed else 0)


if __name__ == "__main__":
    main()
