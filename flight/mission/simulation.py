"""Experiments in the simulator, where a spent battery is swapped and the campaign goes on."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flight.controllers.catalogue import logged_controller
from flight.errors import InputError
from flight.logbook.load import load_log
from flight.logbook.log import Log
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import Experiment, Maneuver, load_experiment
from flight.mission.campaign.folder import new_folder
from flight.mission.flying.flight import Ending
from flight.mission.flying.recorder import Recorder
from flight.mission.operator import Operator
from flight.mission.procedure import fly
from flight.params import Params, params_from
from flight.references.kinds import logged_reference
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.truth import worst_of

BACKEND = "simulator"
_ROOM = 20.0  # m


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
        params, _ = campaign.next_flight()
        seed = flight_seed(campaign.experiment.seed, _place(pending[0], campaign))
        rig = simulated_rig(params, seed, faults)
        ending = fly(rig, campaign, operator, Recorder)
        rig.drone.come_to_rest()
        seconds += rig.clock.now()
        truths.append(rig.truth)
        air_times.append(ending.airborne_s)
        # A battery that does not last for one maneuver would be swapped for ever.
        if (ending.reason and not ending.for_battery) or campaign.pending() == pending:
            break
    return Simulated(ending, seconds, worst_of(truths), air_times)


def _place(maneuver: Maneuver, campaign: Campaign) -> int:
    """Among the maneuvers that can share its flight. So each value of a `plant` key meets the same draws."""
    own = maneuver.variant.flight_overrides
    return sum(each.variant.flight_overrides == own for each in campaign.maneuvers[: maneuver.index])


def flight_seed(seed: int, first_index: int) -> int:
    """Each flight has its own plant errors and noise, set by the maneuver with which it begins."""
    return int(np.random.SeedSequence([seed, first_index]).generate_state(1, np.uint64)[0])


def with_wide_geofence(params: Params | None) -> Params:
    """For the parameters of a real lab, as the simulated vehicle starts elsewhere."""
    return params_from({"limits": {"geofence_min": [-_ROOM] * 3, "geofence_max": [_ROOM] * 3}}, base=params)


def simulate_again(log: Log) -> Log:
    """The maneuver of one of our logs, with its parameters. Raises InputError if the simulator refuses it."""
    info = log.info
    controller = logged_controller(info)
    if controller is None:
        raise InputError("its controller is not built in, and the source in a log is never run")
    experiment = load_experiment(controllers=[controller])
    experiment = experiment.with_only(logged_reference(info, log.path))
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(experiment, with_wide_geofence(log.params), BACKEND, Path(folder), one_off=True)
        ending = simulate_campaign(campaign, Operator()).ending
        if not (logs := campaign.logs()):
            raise InputError(ending.reason or "it left no log")
        return load_log(logs[-1])
