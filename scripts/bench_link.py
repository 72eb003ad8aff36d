"""How flights end over a slow radio: python -m scripts.bench_link STUDY

clean   preflight in seeded random labs whose link is sound; none may be refused for it
slow    flights in those labs, whose radio slows down or stalls at some moment; only the link may be blamed
dongle  `flight fly` through cflib's radio driver and a mock dongle, in real time: run it on a quiet machine
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from flight.mission.contact import Contact
from flight.mission.preflight.checklist import Preflight
from flight.params import params_from
from flight.sim.inprocess.rig import simulated_rig
from scripts.bench_envelope import LATEST_FAULT, draw_lab, fly_in
from scripts.processes import FLIGHT, served
from tests.lab.dongle import URI

ROOT = Path(__file__).parents[1]
MAX_DISTANCE = 0.75  # m from the take-off point
# The relay runs this first. The dongle changes its rate once the file is there.
PLUG_IN = """
import os, sys, threading, time
def slow_down():
    while not os.path.exists("slow"):
        time.sleep(0.02)
    dongle.exchange = 1 / {later}
if "flight.lab.relay" in sys.orig_argv:
    from tests.lab.dongle import Dongle
    dongle = Dongle({port}, 1 / {rate})
    dongle.plug_in()
    threading.Thread(target=slow_down, daemon=True).start()
"""


def clean(labs: int) -> bool:
    refused, seconds = 0, []
    for seed in range(labs):
        lab = draw_lab(2 * seed)  # an even seed has no fault
        params = params_from(lab.overrides)
        rig = simulated_rig(params, lab.seed, lab.faults)
        refused += not all(check.passed for check in Preflight(Contact(rig), params).run())
        seconds.append(rig.clock.now())
    print(f"{refused} of {labs} simulated labs refused; preflight took at most {max(seconds):.2f} s")
    return not refused


def slow(labs: int) -> bool:
    endings, truths, is_sound = Counter[str](), [], True
    for seed in range(labs):
        lab, random = draw_lab(2 * seed), np.random.default_rng([seed, 24])
        name, low, high = (("radio-rate", 2, 300), ("radio-stall", 0.05, 5))[seed % 3 == 2]
        value = np.exp(random.uniform(np.log(low), np.log(high)))
        fault = f"{name}={value:.3g}@{random.uniform(0, LATEST_FAULT):.2f}"
        outcome = fly_in(replace(lab, faults=[*lab.faults, fault]))
        endings[outcome.cause or outcome.verdict] += 1
        truths += [outcome.truth] if outcome.truth else []
        if outcome.cause not in (None, "link") or outcome.verdict == "crashed":
            # A heavy vehicle on weak motors may lack thrust over any link.
            if outcome.cause == fly_in(lab).cause and outcome.verdict != "crashed":
                continue
            is_sound = False
            print(f"{outcome.verdict}, {outcome.cause}: {outcome.reason}")
            print(f"  {outcome.lab.command(Path('logs/link'))}")
    distances = [truth["max_distance_m"] for truth in truths]
    print(f"{labs} simulated flights: {', '.join(f'{name} {n}' for name, n in endings.most_common())}")
    hardest = max(truth["max_impact_speed_m_s"] for truth in truths)
    print(f"farthest {max(distances):.2f} m, hardest touchdown {hardest:.2f} m/s")
    return is_sound and max(distances) < MAX_DISTANCE


def over_dongle(rate: int, later: int | None = None, when: str = "") -> tuple[int, dict, dict]:
    """The status, the JSON and the truth of ten maneuvers. The rate changes when `when` is printed."""
    with tempfile.TemporaryDirectory() as folder, served() as lab:
        trigger, code = Path(folder, "slow"), PLUG_IN.format(port=lab.port, rate=rate, later=later)
        Path(folder, "sitecustomize.py").write_text(code.replace('"slow"', repr(str(trigger))))
        fly = ["fly", "paper", "--repeats", "1", "--uri", URI, "--mocap", lab.mocap, "--yes", "--json"]
        env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), folder])}
        piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*FLIGHT, *fly], cwd=folder, env=env, **piped) as host:
            for line in host.stderr:
                if later and when in line:
                    trigger.touch()
            flown = json.loads(host.stdout.read() or "{}") or {"reason": line.strip()}
        time.sleep(2)  # in case the vehicle still moves
        return host.returncode, flown, lab.truth()


def dongle() -> bool:
    def report(name: str, status: int, flown: dict, truth: dict) -> tuple[int, str | None, bool]:
        done = sum(run["outcome"] == "completed" for run in flown.get("runs", []))
        cells = [name, status, done, f"{flown.get('airborne_s', 0):.1f}", f"{truth['max_distance_m']:.2f}"]
        print(
            f"| {' | '.join(map(str, cells))} | {truth['stalled_s']:.2f} | {flown.get('reason')} |",
            flush=True,
        )
        return status, flown.get("cause"), truth["max_distance_m"] < MAX_DISTANCE and not truth["crash"]

    print("| exchanges a second | status | maneuvers | in the air, s | farthest, m | stalled, s | reason |")
    print("|---" * 7 + "|")
    results = [report("150", *over_dongle(150)) == (2, None, True)]
    results += [report(str(rate), *over_dongle(rate)) == (0, None, True) for rate in (250, 350)]
    for when in ("taking off", "phase Stage 2", "phase Stage 3"):
        results.append(report(f"350, then 90 at '{when}'", *over_dongle(350, 90, when)) == (1, "link", True))
    return all(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("clean", "slow", "dongle"))
    parser.add_argument("--labs", type=int, default=200)
    options = parser.parse_args()
    passed = (
        dongle() if options.study == "dongle" else {"clean": clean, "slow": slow}[options.study](options.labs)
    )
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
