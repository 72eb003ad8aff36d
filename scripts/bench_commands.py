"""Wall time and peak memory of whole commands, as a user meets them. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from scripts.processes import FLIGHT, served

ONE_MANEUVER = "sim --controller mps --omega0 2 --psi0 170"
COMMANDS = [
    ("first run, compiling", ONE_MANEUVER, 1),
    ("help", "--help", 7),
    ("one maneuver", ONE_MANEUVER, 5),
    ("paper campaign and report", "sim paper", 3),
    ("sweep of 10,000 cells", "sweep --omega0 0.1:10:0.1 --psi0 3.6:360:3.6 --out maps --json", 1),
]
REFUSED_FAULTS = ["low-battery", "unarmed", "link-cut"]


def measure(name: str, arguments: str, repeats: int, folder: str, expected_status: int = 0) -> None:
    seconds, megabytes = [], []
    for _ in range(repeats):
        began = time.perf_counter()
        command, silent = [*FLIGHT, *arguments.split()], subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdout=silent, stderr=silent) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) != expected_status:
            sys.exit(f"flight {arguments} did not exit with {expected_status}")
        seconds.append(time.perf_counter() - began)
        megabytes.append(usage.ru_maxrss * 1024 / 1e6)
    print(f"{name:34}{median(seconds):7.2f} s{max(megabytes):6.0f} MB", flush=True)


def measure_refusal(fault: str, folder: str) -> None:
    with served("--fault", fault) as lab:
        measure(f"refusal: {fault}", " ".join(["fly", "--yes", *lab.options]), 1, folder, expected_status=2)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Nothing is compiled yet, and no vehicle's tables are known.
        os.environ["XDG_CACHE_HOME"] = os.environ["NUMBA_CACHE_DIR"] = f"{folder}/cache"
        for command in COMMANDS:
            measure(*command, folder)
        for fault in REFUSED_FAULTS:
            measure_refusal(fault, folder)


if __name__ == "__main__":
    main()
