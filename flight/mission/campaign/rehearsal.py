"""Flies an experiment's maneuvers in the simulator before any motor turns, to find those that would abort."""

from collections import Counter

from flight.control.names import Fault
from flight.errors import InputError
from flight.mission.campaign.experiment import Experiment
from flight.params import Params
from flight.sim.sweep import sweep

VEHICLES = 8  # for each reference, as noise and imbalance decide near the edge
MAX_NAMED = 8

_ENDINGS = {
    Fault.TILT: "passes limits.tilt_deg",
    Fault.SPIN_TIMEOUT: "does not reach psi0 in time",
    Fault.SINKING: "sinks",
    Fault.SHAKING: "shakes",
}


def rehearse(experiment: Experiment, params: Params) -> list[str]:
    """One line for each maneuver that aborts on any of the simulated vehicles."""
    maneuvers = experiment.maneuvers()
    references = experiment.all_references
    selectors = list(dict.fromkeys(each.selector for each in maneuvers))
    scores = sweep(params, references, selectors, VEHICLES, plant_error=params.simulator.plant_spread).scores
    lines = []
    for row, reference in zip(scores, references, strict=True):
        for flights, selector in zip(row.T, selectors, strict=True):
            if faults := Counter(flights["fault"][~flights["completed"]].tolist()):
                ending = _ENDINGS.get(Fault(faults.most_common(1)[0][0]), "ends in a failsafe")
                share = f"{faults.total()} of {VEHICLES} simulated flights"
                lines.append(f"{selector.label} at {reference} {ending} in {share}")
    return lines


def refusal(aborts: list[str]) -> InputError:
    named = aborts[:MAX_NAMED] + [f"and {len(aborts) - MAX_NAMED} more"] * (len(aborts) > MAX_NAMED)
    cure = "change the maneuvers or the parameters (flight sweep maps them), or add --despite-rehearsal"
    return InputError(f"the rehearsal aborts, so no motor was started: {'; '.join(named)}; {cure}")
