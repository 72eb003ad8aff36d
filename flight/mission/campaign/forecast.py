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
    up = VERDICT_TICK * PERIOD + (plan.height - TEST_HEIGHT) / plan.climb_speed + SETTLING
    down = plan.height / plan.descent_speed + TOUCHDOWN
    count, seconds, endurance = 0, up, _endurance(params, _charge_at(volts))
    on_board: dict[str, Any] = {}
    for maneuver in maneuvers:
        if count and seconds > endurance:
            flights.append((count, seconds + down))
            count, seconds, endurance = 0, up, _endurance(params, 1.0)
        count, seconds = count + 1, seconds + nominal_time(maneuver, params) + BETWEEN_MANEUVERS
        seconds += TABLE_CHANGE_TIME * (maneuver.variant.overrides != on_board)
        on_board = maneuver.variant.overrides
    return Forecast([*flights, (count, seconds + down)])


def nominal_time(maneuver: Maneuver, params: Params) -> float:
    """Of the three stages."""
    return params.maneuver.hover_time + maneuver.reference.lead_in + maneuver.reference.samples * PERIOD


def air_time(seconds: float, batteries: int) -> str:
    return f"{_duration(seconds)} on {counted(batteries, 'battery', 'batteries')}"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.1f} min"


def _endurance(params: Params, charge: float) -> float:
    """Seconds of hover until the battery is too low to begin a maneuver."""
    battery, limits = params.simulator, params.limits
    current = battery.hover_current
    spent = _charge_at(limits.battery_land + limits.battery_reserve + current * battery.battery_resistance)
    return (charge - spent) * battery.battery_capacity * 3600 / current if current else math.inf


def _charge_at(volts: float) -> float:
    """The share of a full battery that rests at this voltage."""
    low, high = 0.0, 1.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if resting_voltage(middle) < volts else (low, middle)
    return high
