from dataclasses import dataclass, replace
from functools import cached_property

import pytest

from flight.errors import InputError
from flight.logbook.load import load_log
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.flying.flight import Ending
from flight.mission.flying.recorder import Recorder
from flight.mission.operator import Operator
from flight.mission.procedure import fly
from flight.params import params_from
from flight.sim.inprocess.rig import SimulatedRig, simulated_rig


@dataclass
class Flown:
    rig: SimulatedRig
    campaign: Campaign
    ending: Ending | None = None
    refusal: str | None = None

    @cached_property
    def logs(self):
        return [load_log(path) for path in self.campaign.logs()]

    @property
    def landed_gently(self):
        truth = self.rig.truth
        down = truth["ever_flew"] and not truth["motors_on"] and truth["altitude_m"] < 0.01
        return down and truth["max_impact_speed_m_s"] < 1.5


class Altered:
    """`original`, with some of its methods replaced."""

    def __init__(self, original, **methods):
        self._original = original
        vars(self).update(methods)

    def __getattr__(self, name):
        return getattr(self._original, name)


@pytest.fixture
def altered():
    """Gives a copy of a rig whose vehicle has some other methods."""
    return lambda rig, **methods: replace(rig, vehicle=Altered(rig.vehicle, **methods))


@pytest.fixture
def one_flight(tmp_path):
    """Flies one flight on the simulated clock, by default mps at {2, 170°}."""

    def run(*faults, params=None, operator=None, recorder=Recorder, rig=None, reference=None, **options):
        params = params_from(params or {})
        experiment = load_experiment(**{"controllers": ["mps"], "omega0": 2, "psi0_deg": 170} | options)
        experiment = experiment.with_only(reference) if reference else experiment
        rig = rig or simulated_rig(params, 1, faults)
        flown = Flown(rig, Campaign(experiment, params, rig.backend, tmp_path / "logs", one_off=True))
        try:
            flown.ending = fly(rig, flown.campaign, operator or Operator(), recorder)
        except InputError as error:
            flown.refusal = str(error)
        return flown

    return run
