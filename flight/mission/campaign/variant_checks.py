"""What must hold for each variant of an experiment before any of it is flown."""

from collections.abc import Hashable
from itertools import product

from flight.control.config import make_config
from flight.controllers.catalogue import unused_gains
from flight.errors import InputError
from flight.mission.campaign.experiment import Experiment
from flight.mission.campaign.variants import Variant
from flight.mission.preflight.checks import check_gains
from flight.onboard.table import parameter_table
from flight.params import Params, changed_params
from flight.params.layers import nested
from flight.params.relevance import CONTROLLER_SECTIONS
from flight.references.feasibility import shortfalls


def checked_variants(experiment: Experiment, params: Params) -> dict[Variant, Params]:
    """The parameters of each variant. Raises InputError for a bad value, or for gains that are unstable."""
    idle = [  # a key that makes no variant may be misspelt
        changed_params(params, nested({key: experiment.vary[key][0]}, "vary"), "vary")
        for key in experiment.idle_keys()
    ]
    variants = {variant: variant.params(params) for variant in experiment.variants()}
    for own, file in product([*idle, *variants.values()], experiment.files):
        file.gains(own)
    checked = {_loop_of(params)}  # preflight checks the base values
    for variant, own in variants.items():
        if _loop_of(own) not in checked and not (check := check_gains(own)).passed:
            raise InputError(f"{variant}: {check.detail}")
        checked.add(_loop_of(own))
    return variants


def _loop_of(params: Params) -> Hashable:
    """All that stability depends on."""
    return params.vehicle, params.gains, params.simulator.loop_delay


def warnings_about(experiment: Experiment, params: Params) -> list[str]:
    """Settings that have no effect, and references that the motors cannot follow."""
    idle = [
        f"{key} is not varied: each controller here either ignores it, or sets it itself"
        for key in experiment.idle_keys()
    ]
    return idle + unused_gains(params, experiment.files) + shortfalls(experiment.references, params.vehicle)


def require_flyable(experiment: Experiment, params: Params) -> None:
    """Raises InputError for a variant that only the simulator can fly."""
    for variant, own in checked_variants(experiment, params).items():
        for key in variant.flight_overrides:
            raise InputError(
                f"{key}: can be varied in simulation only, with flight sim. Between the maneuvers of a "
                f"flight, only the keys of {', '.join(CONTROLLER_SECTIONS)} can change; "
                "--set changes any key for the whole flight"
            )
        try:
            parameter_table(make_config(own))
        except InputError as error:
            raise InputError(f"{variant}: {error}" if variant.overrides else error) from None
