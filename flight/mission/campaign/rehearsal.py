"""Flies an experiment's maneuvers in the simulator before any motor turns, to find those that would abort."""

import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from flight.control.names import Fault
from flight.errors import InputError
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import Experiment, Maneuver
from flight.mission.campaign.variant_checks import checked_variants
from flight.mission.campaign.variants import Variant
from flight.mission.flying.takeover import LIMITS
from flight.mission.operator import Operator, Progress
from flight.mission.simulation import BACKEND, simulate_campaign, with_wide_geofence
from flight.params import Params
from flight.references.base import Reference
from flight.sim.scene.drone import START
from flight.sim.sweep import sweep

VEHICLES = 8  # for each reference, as noise and imbalance decide near the edge
MAX_NAMED = 8
# Back to back, the repeats are cut to about the first number of maneuvers, and the campaign to the second.
# Trouble that builds up has shown by the sixth maneuver, and each takes a tenth of a second.
FEW_MANEUVERS, MAX_MANEUVERS = 30, 100
CLEAR_RADIUS = 1.0  # m around the take-off point that the manual asks to keep clear

_ENDINGS = {
    Fault.TILT: "passes limits.tilt_deg",
    Fault.SPIN_TIMEOUT: "does not reach psi0 in time",
    Fault.SINKING: "sinks",
    Fault.SHAKING: "oscillates",
    **{fault: f"{did}, so that our controller takes over," for fault, (did, _) in LIMITS.items()},
}


def rehearse(experiment: Experiment, params: Params) -> list[str]:
    """One line for each maneuver that aborts on a simulated vehicle, or strays beyond the room available."""
    alike = defaultdict(list)
    for variant, own in checked_variants(experiment, params).items():
        alike[own].append(variant)
    references = experiment.all_references
    lines = [line for own, variants in alike.items() for line in _aborts(params, own, references, variants)]
    return lines or list(_back_to_back(experiment, params))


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


def _back_to_back(experiment: Experiment, params: Params) -> Iterator[str]:
    """The flight procedure itself, in which each maneuver begins from what the last one has left."""
    cases = len(experiment.all_references) * len(experiment.variants())
    repeats = min(experiment.repeats, max(FEW_MANEUVERS // cases, 1))
    shortened, observer = experiment.model_copy(update={"repeats": repeats}), _Observer()
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(shortened, with_wide_geofence(params), BACKEND, Path(folder), one_off=True)
        del campaign.maneuvers[MAX_MANEUVERS:]
        try:
            ending = simulate_campaign(campaign, observer).ending
        except InputError:  # preflight has refused, and will judge the real vehicle for itself
            return
    if ending.reason and not ending.for_battery and observer.current:
        place = f"as number {observer.current.index + 1} of the campaign"
        yield f"{observer.current} aborts {place}, in the simulator ({ending.reason})"
    low, high = params.limits.geofence_min, params.limits.geofence_max
    room = min(CLEAR_RADIUS, (high[0] - low[0]) / 2, (high[1] - low[1]) / 2)
    for name, distance in observer.distances.items():
        if distance > room:
            yield f"{name} strays {distance:.2f} m in the simulator, where there is room for {room:.2f} m"


class _Observer(Operator):
    """Notes how far each kind of maneuver takes the vehicle from its take-off point."""

    def __init__(self) -> None:
        self.current: Maneuver | None = None
        self._name = ""  # of that maneuver
        self.distances: dict[str, float] = defaultdict(float)

    def show(self, progress: Progress) -> None:
        frame, maneuver = progress.seen.frame, progress.maneuver
        if maneuver is not self.current and isinstance(maneuver, Maneuver):
            self.current, self._name = maneuver, str(maneuver)
        if frame.maneuver:
            distance = math.dist(frame.position[:2], START[:2])
            self.distances[self._name] = max(self.distances[self._name], distance)


def refusal(aborts: list[str]) -> InputError:
    named = aborts[:MAX_NAMED] + [f"and {len(aborts) - MAX_NAMED} more"] * (len(aborts) > MAX_NAMED)
    cure = "change the maneuvers or the parameters (flight sweep maps them), or add --despite-rehearsal"
    return InputError(f"the rehearsal aborts, so no motor was started: {'; '.join(named)}; {cure}")
