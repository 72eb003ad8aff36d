"""What a calibration has found, as entries of a parameter file and as remarks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from flight.analysis.fitting.dynamics import Identification
from flight.analysis.fitting.estimate import rounded, spelt
from flight.analysis.fitting.plant_entries import plant_entries
from flight.analysis.fitting.plausibility import relative_gains
from flight.calibration.setup import LONGEST_LATENCY, Setup
from flight.errors import InputError
from flight.mission.preflight.checks import check_gains
from flight.params import Params, params_from
from flight.params.editing import Entry, with_entries
from flight.rig.interfaces import Identity
from flight.rig.propellers import OPTIONS, propellers_of

UNITS = {"units": "", "up_axis": "", "body_rotation_deg": "°", "body_offset": "m", "latency": "s"}
NOTABLE_GAIN = 0.25  # by which an axis may answer the torque asked of it more or less than is believed

_DECIMALS = {"body_rotation_deg": 2, "body_offset": 4, "latency": 4}


def build_entries(identity: Identity, stated: dict[str, Any]) -> tuple[list[Entry], list[str]]:
    """The thrust constants that the firmware was built with, and warnings."""
    if (built := identity.thrust) is None:
        return [], [
            "the firmware lacks our controller, so it does not report its propellers; flash it to fly"
        ]
    comment, name = "as the firmware was built", propellers_of(built.curve)
    if name is None:
        values = {
            "thrust_curve": built.curve,
            "thrust_min": 1.01 * built.min_thrust,
            "thrust_max": built.max_thrust,
        }
        return [Entry("vehicle", key, rounded(value, 5), comment) for key, value in values.items()], []
    said = (stated.get("vehicle") or {}).get("propellers", name)
    conflict = (
        f"vehicle.propellers was {said}, but the firmware was built for {name} ones; "
        f"if {said} ones are fitted, build it with {OPTIONS[said]}=y and calibrate again"
    )
    return [Entry("vehicle", "propellers", name, comment)], [conflict] if said != name else []


def setup_entries(setup: Setup) -> list[Entry]:
    comments = {
        "units": f"the positions moved {setup.scale:.2f} times as far as the accelerometer measured",
        "up_axis": f"{setup.slant_deg:.1f}° from gravity",
    }
    entries = {}
    for key, found in setup.estimates.items():
        if key in comments:
            entries[key] = Entry("mocap", key, found.value, comments[key])
        else:
            value = np.clip(found.value, 0, LONGEST_LATENCY) if key == "latency" else found.value
            comment = f"± {spelt(found.standard_error, 2)} {UNITS[key]}; by {found.source}"
            entries[key] = Entry("mocap", key, (np.round(value, _DECIMALS[key]) + 0).tolist(), comment)
    simulated = Entry("simulator", "mocap_latency", entries["latency"].value, "s; as mocap.latency")
    return [*entries.values(), simulated]


def vehicle_entries(found: Identification, params: Params, weighed: bool) -> list[Entry]:
    """The simulator gets all. The controller gets mass and lag, on which neither (10) nor (11) depends."""
    plant = plant_entries(found, weighed)
    learnt = {"motor_lag"} if weighed or found.thrust_ratio.refusal else {"motor_lag", "mass"}
    believed = [replace(entry, section="vehicle") for entry in plant if entry.key in learnt]
    return [*(entry for entry in believed if _is_safe(entry, params)), *plant]


def remarks(found: Identification, params: Params, weighed: bool) -> list[str]:
    return [*_unweighed(found, weighed), *_unlike_belief(found, params)]


def _unweighed(found: Identification, weighed: bool) -> Iterator[str]:
    if not weighed:
        yield (
            "a flight cannot separate mass from thrust: the motors are assumed to be stock ones, which "
            f"makes it {found.plant.mass * 1000:.1f} g; if you have a scale, give --grams"
        )


def _unlike_belief(found: Identification, params: Params) -> Iterator[str]:
    """Inertia scales the paper's gains and costs, so it is for the user to change."""
    for axis, answer in relative_gains(found.plant, params.vehicle).items():
        if abs(answer - 1) > NOTABLE_GAIN:
            yield (
                f"{axis} responds to a torque {answer:.2f} times as strongly as in the controller's model; "
                "vehicle.inertia stays as it is, since the paper's gains are multiples of it"
            )


def _is_safe(entry: Entry, params: Params) -> bool:
    try:
        return check_gains(params_from(with_entries({}, [entry]), base=params)).passed
    except InputError:
        return False
