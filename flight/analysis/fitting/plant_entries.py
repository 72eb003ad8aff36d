"""An identified vehicle as the `plant` section of a parameter file."""

from typing import Any

import numpy as np

from flight.analysis.fitting.dynamics import Identification
from flight.analysis.fitting.estimate import Estimate, rounded, spelt
from flight.params.editing import Entry

UNWEIGHED = "not weighed"


def states_weighed_mass(content: dict[str, Any], text: str) -> bool:
    """Of a parameter file. A calibration sets vehicle.mass too, and only its comment says from what."""
    mass, simulated_mass = ((content.get(name) or {}).get("mass") for name in ("vehicle", "plant"))
    return mass is not None and not (mass == simulated_mass and UNWEIGHED in text)


def plant_entries(found: Identification, weighed: bool) -> list[Entry]:
    """What the flights could not determine is left out."""
    plant, ratio = found.plant, found.thrust_ratio
    tipping = [each for each in (found.roll_gain, found.pitch_gain) if each.value is not None]
    thrust = f"thrust over weight is {ratio.describe('of the stated')}"
    if ratio.value is None:
        thrust = f"from the hover on a half-charged battery, as {ratio.refusal}"
    mass = "as stated" if weighed else f"{UNWEIGHED}, but what stock motors would lift: {thrust}"
    gains = thrust if weighed else "assumed to be 1 on average"
    inertia = "z follows x and y, as a flight cannot separate it from the rotors' drag"
    inertia += "; only one of x and y was measured, and the other follows it" * (len(tipping) == 1)
    rows = {
        "mass": (plant.mass, f"kg; {mass}"),
        "motor_gain": (plant.motor_gain, f"their differences are the trim in yaw; {gains}"),
        "centre_of_mass": (plant.centre_of_mass, _error("m", found.imbalance_m, "unequal motors included")),
        "motor_lag": (plant.motor_lag, _error("s", found.motor_lag_s)),
        "inertia": (
            np.diag(plant.inertia),
            _share("kg·m²", max(tipping, key=_relative), inertia) if tipping else None,
        ),
        "torque_per_thrust": (plant.torque_per_thrust, _share("m", found.yaw_gain, "from the yaw gain")),
        "rotor_inertia": (plant.rotor_inertia, _share("kg·m²", found.yaw_reaction, "from the yaw reaction")),
        "coasting": (plant.coasting, found.yaw_gain.value and "assumed, and not fitted"),
        "yaw_damping": (plant.yaw_damping, _error("1/s", found.yaw_damping)),
    }
    return [Entry("plant", key, rounded(value), comment) for key, (value, comment) in rows.items() if comment]


def _error(unit: str, found: Estimate, *notes: str) -> str | None:
    return None if found.value is None else "; ".join([f"± {spelt(found.standard_error, 2)} {unit}", *notes])


def _share(unit: str, found: Estimate, note: str) -> str | None:
    return None if found.value is None else f"{unit} ± {spelt(100 * _relative(found), 2)} %; {note}"


def _relative(found: Estimate) -> float:
    return abs(found.standard_error / found.value)
