"""Flies seeded broken controller files, each in a whole simulated flight with the host, on an uneven vehicle.

python -m scripts.bench_takeover [COUNT [FIRST_SEED]]
"""

import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from flight.control.names import Fault
from flight.controllers.catalogue import find_controller
from flight.logbook.load import load_log
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign
from flight.params import params_from
from flight.params.limits import CRASH_SPEED

BROKEN = Path(__file__).with_name("broken_law.py")
KINDS = ("wrong sign", "huge", "zero", "not finite", "chattering", "winding up", "constant", "undamped")


class Outcome(NamedTuple):
    kind: str
    cause: str | None
    fault: str
    tilt: float  # degrees
    distance: float  # m from the take-off point, sideways
    height: float  # m, the highest
    impact: float  # m/s

    @property
    def is_right(self) -> bool:
        is_safe = self.impact < CRASH_SPEED and self.tilt < 60 and self.distance < 1
        return is_safe and self.cause in (None, "controller")


def fly_broken(seed: int, controller: object = BROKEN) -> Outcome:
    random, kind = np.random.default_rng(seed), seed % len(KINDS)
    axes = random.choice([-1, 0, 1], 3)
    axes[random.integers(3)] = random.choice([-1, 1])
    start = random.choice([0.0, random.uniform(0.0, 3.5)])
    gains = dict(zip("xyz", axes.tolist(), strict=True)) | {
        "kind": kind,
        "start": start,
        "size": random.random(),
    }
    plant = {
        "motor_gain": random.uniform(0.93, 1.07, 4).tolist(),
        "centre_of_mass": [*random.uniform(-0.002, 0.002, 2), 0],
    }
    params = params_from({"controllers": {"broken-law": gains}, "plant": plant})
    omega0, psi0_deg = random.choice([-1, 1]) * random.uniform(1, 6), random.uniform(30, 300)
    experiment = load_experiment(
        controllers=[find_controller(controller)], omega0=omega0, psi0_deg=psi0_deg, seed=seed
    )
    with TemporaryDirectory() as folder:
        campaign = Campaign(experiment, params, BACKEND, Path(folder), one_off=True)
        flown = simulate_campaign(campaign, Operator())
        streams = load_log(campaign.logs()[-1]).streams
    position, cause = streams["truth"]["position"], flown.ending.cause
    return Outcome(
        KINDS[kind],
        cause and cause.value,
        Fault(streams["control"]["fault"][-1]).name.lower(),
        flown.truth["max_tilt_deg"],
        float(np.hypot(*(position - position[0])[:, :2].T).max()),
        float(position[:, 2].max()),
        flown.truth["max_impact_speed_m_s"],
    )


def main() -> None:
    count, first = (int(each) for each in [*sys.argv[1:], *(500, 0)[len(sys.argv) - 1 :]])
    controller = find_controller(BROKEN)
    outcomes = {seed: fly_broken(seed, controller) for seed in range(first, first + count)}
    print(
        f"{'Simulated':12}{'flights':>8}{'aborted':>8}{'tilt':>6}{'distance':>10}{'height':>8}{'impact':>10}"
    )
    for kind in (*KINDS, "all"):
        own = [each for each in outcomes.values() if kind in (each.kind, "all")]
        tilt, distance, height, impact = np.max([each[3:] for each in own], axis=0)
        aborted = sum(each.cause is not None for each in own)
        print(
            f"{kind:12}{len(own):8}{aborted:8}{tilt:5.0f}°{distance:8.2f} m{height:6.2f} m{impact:6.2f} m/s"
        )
    print(dict(Counter(each.fault for each in outcomes.values())))
    wrong = {seed: each for seed, each in outcomes.items() if not each.is_right}
    for seed, each in wrong.items():
        print(f"seed {seed}: {each}")
    sys.exit(f"{len(wrong)} flights ended wrongly" if wrong else 0)


if __name__ == "__main__":
    main()
