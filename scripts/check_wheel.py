"""Installs the project into an empty environment and uses it from elsewhere, as a stranger would.

Usage: python scripts/check_wheel.py [REQUIREMENT]. A requirement is a wheel or a git URL.
Without one, pip builds a wheel from this checkout, as in the README's `pip install .`.
"""

import json
import signal
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(folder: Path, *command: str | Path) -> str:
    print("$", Path(command[0]).name, *command[1:], flush=True)
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def install(folder: Path, requirement: str | Path) -> Path:
    venv.create(folder / "env", with_pip=True)
    run(folder, folder / "env/bin/pip", "install", "--quiet", "--no-compile", requirement)
    # As on a platform for which it has no wheel.
    run(folder, folder / "env/bin/pip", "uninstall", "--quiet", "--yes", "motioncapture")
    return folder / "env/bin/flight"


def use(folder: Path, flight: Path) -> dict[str, bool]:
    run(folder, flight, "init", "mine")
    one = ["--controller", "mps", "--omega0", "4", "--psi0", "90", "--params", "mine/params.yaml"]
    (flown,) = json.loads(run(folder, flight, "sim", *one, "--json"))["runs"]
    (replayed,) = json.loads(run(folder, flight, "replay", flown["log"], "--json"))["logs"]
    own = ["--controller", "mine/my_law.py"]
    (tried,) = json.loads(run(folder, flight, "sim", *own, *one[2:], "--json"))["runs"]
    built = json.loads(run(folder, flight, "firmware", "src", *own, "--json"))["controllers"]
    run(folder, flight, "report", flown["log"], "--out", "report.html")
    serve = [flight, "serve", "--crtp-port", "0", "--vrpn-port", "0"]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        ready = server.stdout.readline() if server.stdout else ""
        server.send_signal(signal.SIGTERM)
        server.communicate(timeout=30)
    sources = {path.name for path in (ROOT / "flight/onboard/src").iterdir()}
    return {
        "experiments come along": (folder / "mine/experiments/paper.yaml").is_file(),
        "C sources come along": {path.name for path in (folder / "mine/onboard").iterdir()} == sources,
        "sim goes round": round(flown["net_yaw_deg"] / 360) == 1,
        "a user's controller flies": tried["outcome"] == "completed",
        "it is translated, with the baselines": len(built) == 4,
        "replay mirrors": replayed["mirror"]["samples"] > 1500,
        "report is written": "simulated" in (folder / "report.html").read_text(encoding="utf-8").lower(),
        "serve is ready": "udp://127.0.0.1" in ready and server.returncode == 0,
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        checks = use(Path(name), install(Path(name), sys.argv[1] if sys.argv[1:] else ROOT))
    if failed := [claim for claim, holds in checks.items() if not holds]:
        sys.exit(f"not so: {', '.join(failed)}")
    print("The installed package works.")


if __name__ == "__main__":
    main()
