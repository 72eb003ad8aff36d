"""Flies an experiment's maneuvers in the simulator before any motor turns, to find those that would abort."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from flight.control.names import Fault
from flight.errors import InputError
from flight.mission.campaign.experiment import Experiment
from flight.mission.campaign.variant_checks import checked_variants
from flight.mission.campaign.variants import Variant
from flight.mission.flying.takeover import LIMITS
from flight.params import Params
from flight.references.base import Reference
from flight.sim.sweep import sweep

VEHICLES = 8  # for each reference, as noise and imbalance decide near the edge
MAX_NAMED = 8

_ENDINGS = {
    Fault.TILT: "passes limits.tilt_deg",
    Fault.SPIN_TIMEOUT: "does not reach psi0 in time",
    Fault.SINKING: "sinks",
    Fault.SHAKING: "shakes",
    **{fault: f"{did}, so that our controller takes over," for fault, (did, _) in LIMITS.items()},
}


def rehearse(experiment: Experiment, params: Params) -> list[str]:
    """One line for each maneuver that aborts on any of the simulated vehicles."""
    alike = defaultdict(list)
    for variant, own in checked_variants(experiment, params).items():
        alike[own].append(variant)
    references = experiment.all_references
    return [line for own, variants in alike.items() for line in _aborts(params, own, references, variants)]


def _aborts(base: Params, own: Params, references: list[Reference], variants: list[Variant]) -> Iterator[str]:
    """Of variants whose maneuvers have the same parameters, `own`."""
    selectors, hover = [variant.entry.controller for variant in variants], variants[0].flight_params(base)
    spread = own.simulator.plant_spread
    scores = sweep(own, references, selectors, VEHICLES, plant_error=spread, base=hover).scores
    for row, reference in zip(scores, references, strict=True):
        for flights, variant in zip(row.T, variants, strict=True):
            if faults := Counter(flights["fault"][~flights["completed"]].tolist()):
                ending = _ENDINGS.get(Fault(faults.most_common(1)[0][0]), "ends in a failsafe")
                yield f"{variant} at {reference} {ending} in {faults.total()} of {VEHICLES} simulated flights"


def refusal(aborts: list[str]) -> InputError:
    named = aborts[:MAX_NAMED] + [f"and {len(aborts) - MAX_NAMED} more"] * (len(aborts) > MAX_NAMED)
    cure = "change the maneuvers or the parameters (flight sweep maps them), or add --despite-rehearsal"
    return InputError(f"the rehearsal aborts, so no motor was started: {'; '.join(named)}; {cure}")
