"""How long maneuvers will keep the vehicle in the air, and how many batteries they need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flight.control.names import PERIOD
from flight.control.safety.takeoff import TEST_HEIGHT, VERDICT_TICK
from flight.mission.campaign.experiment import Maneuver
from flight.params import Params
from flight.plural import counted
from flight.rig.interfaces import TABLE_CHANGE_TIME
from flight.sim.world.power import resting_voltage

# Seconds beyond the nominal times, from simulated flights.
SETTLING = 1.0  # after the climb, until the hover is steady
TOUCHDOWN = 0.7  # the slow last centimetres, until the vehicle has felt the floor
BETWEEN_MANEUVERS = 0.1  # the spin's lag, the last chunk of the record, and the next command
# A maneuver is allowed this many times the charge of a hover, as the vehicle may be heavier than stated.
CHARGE_MARGIN = 1.2


@dataclass(frozen=True)
class Forecast:
    flights: list[tuple[int, float]]  # the maneuvers and the seconds in the air, for each battery

    @property
    def seconds(self) -> float:
        return sum(seconds for _, seconds in self.flights)

    def __str__(self) -> str:
        (count, seconds), batteries = self.flights[0], len(self.flights)
        whole = f"This takes about {air_time(self.seconds, batteries)}."
        if batteries == 1:
            return whole
        flown = counted(count, "maneuver")
        return f"{whole} The one that is fitted should last for {flown}, or {_duration(seconds)}."


def forecast(maneuvers: Sequence[Maneuver], params: Params, volts: float) -> Forecast:
    """With the simulator's battery: first one that rests at `volts`, and then full ones."""
    plan, flights = params.maneuver, list[tuple[int, float]]()
    up, down = _take_off_time(params), plan.height / plan.descent_speed + TOUCHDOWN
    limits = params.limits.battery_land + params.limits.battery_reserve, params.limits.battery_land
    fitted, full = ([_endurance(params, each, limit) for limit in limits] for each in (volts, math.inf))
    count, seconds = 0, up
    on_board: dict[str, Any] = {}
    for maneuver in maneuvers:
        to_reserve, to_landing = full if flights else fitted
        if count and seconds > min(to_reserve, to_landing - _needed_time(maneuver, params)):
            flights.append((count, seconds + down))
            count, seconds = 0, up
        count, seconds = count + 1, seconds + nominal_time(maneuver, params) + BETWEEN_MANEUVERS
        seconds += TABLE_CHANGE_TIME * (maneuver.variant.overrides != on_board)
        on_board = maneuver.variant.overrides
    return Forecast([*flights, (count, seconds + down)])


def lack_of_charge(maneuver: Maneuver, params: Params, volts: float, hovering: bool) -> str | None:
    """Why a battery that shows `volts`, in hover or at rest, would not last to the end of `maneuver`."""
    left = _endurance(params, volts + _sag(params) * hovering, params.limits.battery_land)
    needed = _needed_time(maneuver, params) + _take_off_time(params) * (not hovering)
    if needed <= left:
        return None
    return (
        f"at {volts:.2f} V, a battery of simulator.battery_capacity lasts about {max(left, 0):.0f} s more, "
        f"and {maneuver} needs {needed:.0f} s"
    )


def nominal_time(maneuver: Maneuver, params: Params) -> float:
    """Of the three stages."""
    return params.maneuver.hover_time + maneuver.reference.lead_in + maneuver.reference.samples * PERIOD


def air_time(seconds: float, batteries: int) -> str:
    return f"{_duration(seconds)} on {counted(batteries, 'battery', 'batteries')}"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.1f} min"


def _take_off_time(params: Params) -> float:
    plan = params.maneuver
    return VERDICT_TICK * PERIOD + (plan.height - TEST_HEIGHT) / plan.climb_speed + SETTLING


def _needed_time(maneuver: Maneuver, params: Params) -> float:
    return CHARGE_MARGIN * nominal_time(maneuver, params)


def _endurance(params: Params, resting: float, limit: float) -> float:
    """Seconds of hover until a battery that rests at the first voltage gives the second under load."""
    capacity, current = params.simulator.battery_capacity * 3600, params.simulator.hover_current
    charge = _charge_at(resting) - _charge_at(limit + _sag(params))
    return charge * capacity / current if current else math.inf


def _sag(params: Params) -> float:
    """The volts that the battery loses under the load of a hover."""
    return params.simulator.hover_current * params.simulator.battery_resistance


def _charge_at(volts: float) -> float:
    """The share of a full battery that rests at this voltage."""
    low, high = 0.0, 1.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if resting_voltage(middle) < volts else (low, middle)
    return high
