"""The figures of docs/references.md that are too slow for a test.

python -m scripts.bench_references tables [COUNT [CONTROLLER...]]   random tables with jumps
python -m scripts.bench_references serve    60 s references against the C core, with packets lost
"""

import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from flight import load_log, load_params
from flight.analysis.common.runs import read_run, recorded_yaw
from flight.analysis.replay.verify import verify
from flight.cli.output import print_table
from flight.control.names import PERIOD
from flight.controllers.catalogue import BUILT_IN
from flight.logbook.log import Array, Log
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import Experiment
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign
from flight.references.knots import table_knots
from flight.references.timed import Table
from scripts.processes import run_json, served

TABLES = 200
MAX_RATE = 6.0  # rad/s


def random_rows(random: np.random.Generator, jumps: int, spans: tuple[float, float]) -> tuple[Array, Array]:
    """Seconds and radians. Between jumps of up to ±180°, the rate changes evenly."""
    times, yaws = [np.zeros(1)], [np.zeros(1)]
    for _ in range(jumps + 1):
        time = np.linspace(0, span := random.uniform(*spans), 8)
        first, last = random.uniform(-MAX_RATE, MAX_RATE, 2)
        jump = random.uniform(-math.pi, math.pi) if len(times) > 1 else 0.0
        times.append(times[-1][-1] + time)
        yaws.append(yaws[-1][-1] + jump + time * (first + (last - first) * time / (2 * span)))
    return np.concatenate(times[1:]), np.concatenate(yaws[1:])


def flights(table: Table, seed: int, waiting: list[str]) -> Iterator[tuple[Log, bool]]:
    """Each controller's log, and whether it crashed. After an abort, the others fly on a new vehicle."""
    while waiting:
        with TemporaryDirectory() as folder:
            experiment = Experiment(name="random", references=[table], controllers=waiting, seed=seed)
            campaign = Campaign(experiment, load_params(), BACKEND, Path(folder))
            truth, paths = simulate_campaign(campaign, Operator()).truth, campaign.logs()
            yield from (
                (load_log(path), path == paths[-1] and bool(truth and truth["crash"])) for path in paths
            )
            waiting = waiting[len(paths) :]


def turn_after_jumps(log: Log, table: Table) -> float:
    """The farthest, in degrees, that the vehicle turns relative to the target from one jump to the next."""
    time, yaw, wanted = recorded_yaw(log.streams["record"], table)
    stretches = np.split(yaw - wanted, np.searchsorted(np.rint(time / PERIOD), table.jumps[1:]))
    return math.degrees(max(np.abs(each - each[0]).max() for each in stretches))


def random_tables(count: int, controllers: list[str]) -> None:
    found: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for seed in range(count):
        random = np.random.default_rng(seed)
        knots = table_knots(*random_rows(random, random.integers(2, 6), (0.5, 2.5)))
        table = Table(stem=f"table {seed}", rows_digest=str(seed), knots=knots)
        for log, crashed in flights(table, seed, controllers):
            run, own = read_run(log), found[log.info["controller"]]
            assert run
            own["crashes"].append(crashed)
            if run.counts:
                own["figures"].append((run.gamma_exp, run.gamma_delivered, run.rms_error_deg))
                own["extremes"].append((turn_after_jumps(log, table), run.max_tilt_deg))
            if crashed or not run.counts:
                own["causes"].append(log.info.get("cause"))
                print(
                    f"{table}, {run.controller}: {log.info.get('reason')}{', crashed' * crashed}", flush=True
                )
    rows = [
        [
            name,
            *map(str, (len(own["figures"]), sum(own["crashes"]))),
            *(f"{value:.3g}" for value in np.mean(own["figures"], axis=0)),
            *(f"{value:.0f}°" for value in np.max(own["extremes"], axis=0)),
            ", ".join(f"{times} {cause}" for cause, times in Counter(own["causes"]).items()),
        ]
        for name, own in found.items()
    ]
    headings = "completed", "crashes", "Γ_exp", "Γ_deliv.", "RMS (°)", "max turn", "max tilt", "aborts"
    print_table(f"{count} random tables (simulated)", ("controller", *headings), rows)


def long_references(folder: Path) -> None:
    """The table has ten jumps and 30,000 rows, with a ripple that takes hundreds of knots."""
    random = np.random.default_rng(0)
    sparse = Table(stem="", rows_digest="", knots=table_knots(*random_rows(random, 10, (60 / 11, 60 / 11))))
    steps = np.arange(sparse.samples + 1)
    yaw = np.degrees(np.pad(sparse.motion().yaw, (0, 1), "edge")) + 2 * np.sin(steps * PERIOD * 12)
    jumps = np.array(sparse.jumps[1:])
    rows = np.insert(np.column_stack([steps * PERIOD, yaw]), jumps, np.c_[jumps * PERIOD, yaw[jumps - 1]], 0)
    np.savetxt(folder / "long.csv", rows, "%.4f", ",", header="time_s,yaw_deg", comments="")
    chirp = {"kind": "chirp", "amplitude_deg": 2, "from_hz": 0.2, "to_hz": 5, "duration": 60}
    for entry in (chirp, {"kind": "table", "file": "long.csv"}):
        plan = folder / f"{entry['kind']}.yaml"
        plan.write_text(json.dumps({"references": [entry], "controllers": ["mps"]}))
        with served("--core", "c", "--fault", "packet-loss=0.1") as lab:
            flown = run_json("fly", plan, *lab.options, "--yes", "--out", plan.with_suffix(""))
            truth = lab.truth()
        (run,) = flown["runs"]
        log = load_log(run["log"])
        verdict = verify(log)
        print(f"{run['reference']}: {run['outcome']}")
        print(f"  RMS error {run['rms_error_deg']}°, {flown['airborne_s']:.1f} s in the air")
        print(f"  thinned by {log.info['thinning']}: {verdict}\n  {truth}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["tables", *rest]:
            random_tables(int(rest[0]) if rest else TABLES, rest[1:] or list(BUILT_IN))
        case ["serve"]:
            with TemporaryDirectory() as scratch:
                long_references(Path(scratch))
        case _:
            raise SystemExit(__doc__)
