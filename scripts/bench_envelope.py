"""Flies the whole procedure in seeded random labs, and counts how the flights end, for docs/safety.md.

Every lab has all the ordinary flaws at once, none of them declared. Every second one has a fault as well.
With --study pairs, each has two. With --study link-cuts, each loses its link for good at some moment, 3 mm
off centre, with an accelerometer bias of ±0.1 m/s², and at 0.75 or 1.5 m. With --study blind, each has a
bias of up to ±0.4 m/s², and the wrong body or a loss of poses. With the name of a fault, each has that one.
"""

import argparse
import math
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from flight.control.names import Selector
from flight.errors import InputError
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign
from flight.params import params_from

LATEST_FAULT = 11.0  # s after the motors start: about when the landing ends
STUDIES = ("mixed", "pairs", "link-cuts", "blind")
CONTROLLERS = [Selector.BENCHMARK, Selector.MPS, Selector.MPS_ROBUST]


@dataclass(frozen=True)
class Mishap:
    name: str
    values: tuple[float, float] | None  # the range drawn from
    causes: str  # those that would be true of it
    any_time: bool = True  # else it is there from the start
    stops_motors: bool = False  # nothing on board can then keep the vehicle up
    label: str = ""  # in the table, if that is not its name


MISHAPS = [
    Mishap("wrong-body", None, "body mocap", any_time=False),
    Mishap("body-yaw", (-180, 180), "frame", any_time=False),
    Mishap("body-tilt", (-14, 14), "frame", any_time=False),
    Mishap("body-tilt", (-45, 45), "mocap frame", label="body-tilt in flight"),
    Mishap("body-creep", (1, 30), "mocap frame"),
    Mishap("body-shift", (-0.1, 0.1), "frame", any_time=False),
    Mishap("mirrored", None, "frame", any_time=False),
    Mishap("mocap-delay", (0.05, 0.4), "latency"),
    Mishap("mocap-backlog", (0.01, 0.3), "latency"),
    Mishap("mocap-loss", (0.05, 5), "mocap"),
    Mishap("mocap-frozen", (0.05, 5), "mocap"),
    Mishap("orientation-jump", (-180, 180), "mocap frame"),
    Mishap("link-cut", (0.05, 10), "link"),
    Mishap("packet-loss", (0.05, 0.9), "link"),
    Mishap("low-battery", None, "battery thrust"),
    Mishap("radio-stall", (0.05, 0.2), ""),
    Mishap("accel-bias", (-1, 1), "imu"),
    Mishap("accel-stuck", None, "imu"),
    Mishap("accel-side-bias", (-0.15, 0.15), ""),
    Mishap("tether", (0.3, 0.7), "disturbance"),
    Mishap("draught", (-1.5, 1.5), "disturbance"),
    Mishap("weak-motor", (0.1, 1), "thrust", any_time=False),
    Mishap("weak-thrust", (0.1, 0.5), "thrust", any_time=False),
    Mishap("vibration", (5, 40), "vibration oscillation", any_time=False),
    Mishap("restart", None, "restart", stops_motors=True),
]


@dataclass(frozen=True)
class Lab:
    seed: int
    overrides: dict[str, Any]
    faults: list[str]  # the ordinary flaws that are written as faults, and then the mishaps
    mishaps: list[Mishap]
    controller: str
    omega0: float
    psi0_deg: float

    def command(self, folder: Path) -> str:
        """Writes the parameter file that it names."""
        path = folder / f"lab-{self.seed}.yaml"
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(yaml.safe_dump(self.overrides, default_flow_style=None), encoding="utf-8")
        maneuver = f"--controller {self.controller} --omega0 {self.omega0:g} --psi0 {self.psi0_deg:g}"
        faults = " ".join(f"--fault {fault}" for fault in self.faults)
        return f"flight sim {maneuver} --seed {self.seed} --params {shlex.quote(str(path))} {faults}"


@dataclass(frozen=True)
class Outcome:
    lab: Lab
    cause: str | None = None
    reason: str | None = None
    truth: dict[str, Any] | None = None  # None if preflight refused

    @property
    def verdict(self) -> str:
        if self.truth and self.truth["crash"]:
            return "fell" if any(each.stops_motors for each in self.lab.mishaps) else "crashed"
        return "ended safely" if self.reason else "completed"

    @property
    def is_misnamed(self) -> bool:
        """A heavy vehicle on weak motors may lack thrust in any lab. Nothing else is wrong by itself."""
        true_causes = " ".join(["thrust", *(each.causes for each in self.lab.mishaps)]).split()
        return bool(self.truth and self.reason and self.cause not in true_causes)


def draw_lab(seed: int, study: str = "mixed") -> Lab:
    random = np.random.default_rng([seed, 10])

    def between(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 5)

    offset, bearing = between(0, 0.003), between(0, math.tau)
    offset = 0.003 if study == "link-cuts" else offset
    plant = {
        "mass": between(0.027, 0.036),
        "centre_of_mass": [round(offset * math.cos(bearing), 5), round(offset * math.sin(bearing), 5), 0.0],
        "motor_gain": [between(0.93, 1.07) for _ in range(4)],
        "motor_lag": between(0.05, 0.1),
    }
    overrides = {"plant": plant, "simulator": {"mocap_latency": between(0.005, 0.06)}}
    faults = [f"body-yaw={between(-15, 15):.1f}", f"body-tilt={between(-3, 3):.1f}"]
    controller = CONTROLLERS[random.integers(len(CONTROLLERS))].label
    pairs = load_experiment("paper").pairs
    pair = pairs[random.integers(len(pairs))]
    mishaps = []
    drawn = [
        MISHAPS[random.integers(len(MISHAPS))] for _ in range({"mixed": seed % 2, "pairs": 2}.get(study, 0))
    ]
    if study == "blind":
        drawn = [Mishap("accel-bias", (-0.4, 0.4), ""), _named(("wrong-body", "mocap-loss")[seed % 2])]
    for mishap in drawn if study in STUDIES else [_named(study)]:
        mishaps.append(mishap)
        value = f"={between(*mishap.values):.3g}" if mishap.values else ""
        faults.append(mishap.name + value + (f"@{between(0, LATEST_FAULT):.2f}" if mishap.any_time else ""))
    if study == "link-cuts":
        overrides["maneuver"] = {"height": (0.75, 1.5)[seed % 2]}
        faults += [f"accel-bias={(-0.1, 0.1)[seed // 2 % 2]}", f"link-cut@{between(0, LATEST_FAULT + 2):.2f}"]
        mishaps = [_named("link-cut")]
    return Lab(seed, overrides, faults, mishaps, controller, pair.omega0, pair.psi0_deg)


def _named(name: str) -> Mishap:
    return next(each for each in MISHAPS if name == (each.label or each.name))


def fly_in(lab: Lab) -> Outcome:
    experiment = load_experiment(
        controllers=[lab.controller], omega0=lab.omega0, psi0_deg=lab.psi0_deg, seed=lab.seed
    )
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(experiment, params_from(lab.overrides), BACKEND, Path(folder), one_off=True)
        try:
            flown = simulate_campaign(campaign, Operator(), lab.faults)
        except InputError as refusal:
            return Outcome(lab, reason=str(refusal))
    return Outcome(lab, flown.ending.cause and flown.ending.cause.value, flown.ending.reason, flown.truth)


def table(outcomes: list[Outcome]) -> Iterator[str]:
    verdicts = ("completed", "ended safely", "crashed", "fell")
    yield f"| fault | labs | {' | '.join(verdicts)} | hardest touchdown | farthest | highest | causes given |"
    yield "|---" * (len(verdicts) + 6) + "|"
    names = [[mishap.label or mishap.name for mishap in each.lab.mishaps] or ["none"] for each in outcomes]
    for name in ("none", *(mishap.label or mishap.name for mishap in MISHAPS), "all"):
        group = [each for each, its in zip(outcomes, names, strict=True) if name in (*its, "all")]
        if truths := [each.truth for each in group if each.truth]:
            counts = Counter(each.verdict for each in group)
            causes = Counter(each.cause or "refused" for each in group if each.cause or not each.truth)
            cells = [name, len(group), *(counts[verdict] for verdict in verdicts)]
            cells.append(f"{max(truth['max_impact_speed_m_s'] for truth in truths):.2f} m/s")
            cells.append(f"{max(truth['max_distance_m'] for truth in truths):.2f} m")
            cells.append(f"{max(truth['max_height_m'] for truth in truths):.2f} m")
            cells.append(", ".join(f"{cause} {count}" for cause, count in causes.most_common()))
            yield f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labs", type=int, default=2000)
    parser.add_argument(
        "--study", choices=(*STUDIES, *(each.label or each.name for each in MISHAPS)), default="mixed"
    )
    parser.add_argument("--first", type=int, default=0, help="the seed of the first lab")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--out", type=Path, default=Path("logs/envelope"), help="for the parameter files")
    options = parser.parse_args()
    labs = [draw_lab(seed, options.study) for seed in range(options.first, options.first + options.labs)]
    outcomes = [fly_in(labs[0])]  # compiles once for all the processes
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes += pool.map(fly_in, labs[1:], chunksize=10)
    for each in outcomes:
        if each.truth and each.verdict == "crashed":
            print(f"crashed: the vehicle {each.truth['crash']}\n  {each.lab.command(options.out)}")
        elif each.is_misnamed:
            print(f"put down to {each.cause}: {each.reason}\n  {each.lab.command(options.out)}")
    print("Simulated flights:", *table(outcomes), sep="\n")
    named = [each for each in outcomes if each.truth and each.reason]
    print(f"{sum(not each.is_misnamed for each in named)} of {len(named)} causes are true")
    raise SystemExit(any(each.verdict == "crashed" for each in outcomes))


if __name__ == "__main__":
    main()
