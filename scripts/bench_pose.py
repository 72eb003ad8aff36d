"""How long the host holds a pose, and how evenly it sends them, against the virtual lab.

`flight fly` flies two maneuvers with mirror and logging on; then, for as long, a bare loop forwards poses
from motioncapture to cflib and does nothing else. Run it on a quiet machine: python -m scripts.bench_pose
"""

import os
import platform
import sys
import tempfile
import time
from pathlib import Path

import cflib.crtp
import motioncapture
import numpy as np
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from numpy.typing import NDArray

from flight.lab.mocap import MocapAddress
from flight.logbook.load import load_log
from scripts.processes import VirtualLab, run_json, served

PERIOD = 0.02  # s: the default mocap.rate
TARGET_MS = 5.0  # for the 99th percentile of the delay

Sent = NDArray[np.float64]  # a row for each pose: when it was sent, and how long after it was received


def fly(lab: VirtualLab) -> Sent:
    maneuvers = ["--controller", "mps", "--omega0", "2", "--psi0", "170", "--repeats", "2"]
    with tempfile.TemporaryDirectory() as folder:
        runs = run_json("fly", *lab.options, *maneuvers, "--yes", "--out", folder)["runs"]
        streams = [load_log(Path(run["log"])).streams["pose"] for run in runs]
    return np.concatenate([np.column_stack([poses["time"], poses["delay"]]) for poses in streams])


def bare_loop(uri: str, mocap: str, count: int) -> Sent:
    address = MocapAddress.parse(mocap)
    system = motioncapture.connect(address.kind, address.config)
    cflib.crtp.init_drivers()
    rows: list[tuple[float, float]] = []
    with SyncCrazyflie(uri) as link:
        link.wait_for_params()
        due = 0.0
        while len(rows) < count:
            system.waitForNextFrame()
            received = time.perf_counter()
            body = system.rigidBodies.get(address.body)
            if body and received >= due:
                q = body.rotation
                link.cf.extpos.send_extpose(*body.position, q.x, q.y, q.z, q.w)
                sent = time.perf_counter()
                rows.append((sent, sent - received))
                due = max(due + PERIOD, received + PERIOD / 4)  # as the pose gate thins them
    return np.array(rows)


def describe(name: str, sent: Sent) -> str:
    intervals, delays = np.diff(sent[:, 0]), sent[:, 1] * 1000
    jitter = np.abs(intervals - PERIOD) * 1000
    figures = [1 / intervals.mean(), *np.percentile(delays, [50, 99, 100]), *np.percentile(jitter, [50, 99])]
    return f"| {name} | {len(sent)} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |"


def main() -> None:
    with served() as lab:
        ours = fly(lab)
        bare = bare_loop(lab.uri, lab.mocap, len(ours))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| loop | poses | Hz | delay, median (ms) | 99th | max | jitter, median (ms) | 99th |")
    print("|---" * 8 + "|")
    print(describe("`flight fly`", ours))
    print(describe("bare loop", bare))
    if np.percentile(ours[:, 1], 99) * 1000 > TARGET_MS:
        sys.exit(f"the 99th percentile of the delay is over {TARGET_MS:g} ms")


if __name__ == "__main__":
    main()
