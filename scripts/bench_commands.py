"""Wall time and peak memory of whole commands, as a user meets them. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

ONE_MANEUVER = "sim --controller mps --omega0 2 --psi0 170"
COMMANDS = [
    ("first run, compiling", ONE_MANEUVER, 1),
    ("help", "--help", 7),
    ("one maneuver", ONE_MANEUVER, 5),
    ("paper campaign, compiling the mirror", "sim paper", 1),
    ("paper campaign and report", "sim paper", 3),
    ("sweep of 10,000 cells with maps", "sweep --omega0 0.1:10:0.1 --psi0 3.6:360:3.6 --out maps --json", 1),
]


def measure(arguments: str, folder: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "flight", *arguments.split()],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"flight {arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments, repeats in COMMANDS:
            seconds, megabytes = zip(*(measure(arguments, folder) for _ in range(repeats)), strict=True)
            print(
                f"{name:38}{median(seconds):7.2f} s{max(megabytes):6.0f} MB   flight {arguments}", flush=True
            )


if __name__ == "__main__":
    main()
