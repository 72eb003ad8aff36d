"""The air time of ten maneuvers of the paper, against the virtual lab and as `flight sim` predicts it.

It takes two and a half minutes. Run it on a quiet machine: python -m scripts.bench_air
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from flight.control.names import PERIOD, Phase
from flight.logbook.load import load_log
from scripts.processes import run_json, served

LINKS = {"clean": [], "10 % lost each way": ["--fault", "packet-loss=0.1"]}


def run(*command: str) -> dict[str, Any]:
    """The command's JSON, and `each_s`: from the first Stage 1 to the landing, over the maneuvers."""
    with tempfile.TemporaryDirectory() as folder:
        flown = run_json(*command, "paper", "--repeats", 1, "--out", folder)
        streams = [load_log(Path(each["log"])).streams["telemetry"] for each in flown["runs"]]
    ticks, phases = (np.concatenate([stream[name] for stream in streams]) for name in ("tick", "phase"))
    span = ticks[phases == Phase.LANDING][0] - ticks[phases == Phase.STAGE1][0]
    return flown | {"each_s": span * PERIOD / len(streams)}


def fly(faults: list[str]) -> dict[str, Any]:
    with served(*faults) as lab:
        return run("fly", *lab.options, "--yes") | lab.truth()


def main() -> None:
    print("| link | a maneuver, s | `airborne_s` | predicted | most packets a second, up | down |")
    print("|---" * 6 + "|")
    for name, faults in LINKS.items():
        flown, predicted = fly(faults), run("sim", *faults)
        times = f"{flown['each_s']:.2f} | {flown['airborne_s']:.1f} | {predicted['airborne_s']:.1f}"
        print(f"| {name} | {times} | {flown['peak_uplink_per_s']} | {flown['peak_downlink_per_s']} |")


if __name__ == "__main__":
    main()
