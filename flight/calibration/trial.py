"""The check of a fitted vehicle before it is written: it must be plausible, and fly in the simulator."""

import tempfile
from pathlib import Path
from typing import Any

from flight.analysis.fitting.dynamics import Identification
from flight.analysis.fitting.plausibility import implausibility
from flight.errors import InputError
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign
from flight.params import params_from

_SECTIONS = ("vehicle", "plant", "gains")  # the lab's geofence or latency must not fail the vehicle


def objection(found: Identification, stated: dict[str, Any], written: dict[str, Any]) -> str | None:
    """Why the vehicle must not be written. `stated` and `written` are the parameters without and with it."""
    if cause := implausibility(found, params_from(stated).vehicle):
        return cause
    experiment = load_experiment(controllers=["benchmark"], omega0=2, psi0_deg=170)  # the paper's first pair
    try:
        params = params_from({name: written[name] for name in _SECTIONS if name in written}, "the fit")
        with tempfile.TemporaryDirectory() as folder:
            campaign = Campaign(experiment, params, BACKEND, Path(folder), one_off=True)
            cause = simulate_campaign(campaign, Operator()).ending.reason
    except InputError as refusal:
        cause = str(refusal)
    return f"the fitted vehicle does not fly in the simulator: {cause}" if cause else None
