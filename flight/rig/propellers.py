"""Which of the firmware's three builds a thrust curve belongs to."""

import math
from collections.abc import Sequence
from functools import cache
from typing import get_args

from flight.params import params_from
from flight.params.controller import Propellers, Vehicle
from flight.rig.interfaces import ThrustBuild

NAMES: tuple[str, ...] = get_args(Propellers)
OPTIONS = {
    "original": "CONFIG_CRAZYFLIE_LEGACY_PROPELLERS",
    "2.1+": "CONFIG_CRAZYFLIE_21_PLUS",
    "thrust-upgrade": "CONFIG_CRAZYFLIE_THRUST_UPGRADE_KIT",
}
ROUNDING = 0.01  # of a constant, as someone might copy it; the three builds differ by 12 % or more in each


def build_for(vehicle: Vehicle) -> ThrustBuild:
    return ThrustBuild(vehicle.thrust_min, vehicle.thrust_max, vehicle.thrust_curve)


@cache
def stock_build(name: str) -> ThrustBuild:
    return build_for(params_from({"vehicle": {"propellers": name}}).vehicle)


def same_curve(one: Sequence[float], other: Sequence[float]) -> bool:
    return all(math.isclose(a, b, rel_tol=ROUNDING) for a, b in zip(one, other, strict=True))


def propellers_of(curve: Sequence[float]) -> str | None:
    return next((name for name in NAMES if same_curve(curve, stock_build(name).curve)), None)


def stated_propellers(vehicle: Vehicle) -> str:
    """A file may give another build's curve rather than its name, as those of format 1 had to."""
    return propellers_of(vehicle.thrust_curve) or vehicle.propellers
