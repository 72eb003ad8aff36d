"""Experiments in the simulator, where a spent battery is swapped and the campaign goes on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flight.mission.campaign import Campaign
from flight.mission.experiment import Experiment
from flight.mission.folder import new_folder
from flight.mission.operator import Operator
from flight.mission.procedure import Ending, fly
from flight.mission.recorder import Recorder
from flight.params import Params
from flight.sim.inprocess import simulated_rig
from flight.sim.truth import worst_of

BACKEND = "simulator"


@dataclass(frozen=True)
class Simulated:
    """All flights of a campaign."""

    ending: Ending  # of the last
    seconds: float
    truth: dict[str, Any] | None  # None if nothing was left to fly
    air_times: list[float]  # s with the motors on, for each battery


def simulate(
    experiment: Experiment, params: Params, out: Path | None = None, faults: Sequence[str] = ()
) -> list[Path]:
    """Flies `experiment` into `out`, by default a new folder under logs/, and gives one log a maneuver.

    After an aborted flight the list is short, and the `outcome` and `reason` of its last log say why.
    """
    campaign = Campaign(experiment, params, BACKEND, out or new_folder(experiment.name), one_off=True)
    simulate_campaign(campaign, Operator(), faults)
    return campaign.logs()


def simulate_campaign(campaign: Campaign, operator: Operator, faults: Sequence[str] = ()) -> Simulated:
    """The `faults` are the lab's, so every flight meets them."""
    ending, seconds, truths, air_times = Ending(), 0.0, [], []
    campaign.remarks["faults"] = " ".join(faults) or None
    while pending := campaign.pending():
        rig = simulated_rig(campaign.params, flight_seed(campaign.experiment.seed, pending[0].index), faults)
        ending = fly(rig, campaign, operator, Recorder)
        rig.drone.come_to_rest()
        seconds += rig.clock.now()
        truths.append(rig.truth)
        air_times.append(ending.airborne_s)
        # A battery that does not last for one maneuver would be swapped for ever.
        if not ending.for_battery or campaign.pending() == pending:
            break
    return Simulated(ending, seconds, worst_of(truths), air_times)


def flight_seed(seed: int, first_index: int) -> int:
    """Each flight has its own plant errors and noise, set by the maneuver with which it begins."""
    return int(np.random.SeedSequence([seed, first_index]).generate_state(1, np.uint64)[0])
