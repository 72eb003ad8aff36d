"""The simulated plant that turns as an identified vehicle does."""

import math

import numpy as np

from flight.analysis.flights import motor_voltage
from flight.analysis.identify import Identification
from flight.control.compiled import interpreted
from flight.params import Params
from flight.sim.world.power import resting_voltage

_HEADING = """\
# From `flight identify`: a simulated vehicle that turns as the logged one did. Use it with --params.
# The rotor constants are those that give the fitted gains at the default mass, inertia and battery.
format_version: 1

plant:
"""


def plant_file(found: Identification, defaults: Params) -> str:
    """YAML for --params. What the flights could not tell keeps its default."""
    gain, reaction, lag = found.yaw_gain.value, found.yaw_reaction.value, found.motor_lag_s.value
    lines = []
    if gain is not None and reaction is not None:
        per_lever, per_inertia = _unit_gains(defaults, lag or defaults.plant.motor_lag)
        lines += [
            f"torque_per_thrust: {gain / per_lever:.4g}  # m, for a yaw gain of {gain:.0f}",
            f"rotor_inertia: {max(reaction, 0) / per_inertia:.3e}  # kg·m², for a reaction of {reaction:.0f}",
        ]
    if found.yaw_damping.value is not None:
        lines.append(f"yaw_damping: {np.clip(found.yaw_damping.value, 0, 100):.3g}  # 1/s")
    if lag is not None:
        lines.append(f"motor_lag: {lag:.3g}  # s")
    return _HEADING + "".join(f"  {line}\n" for line in lines)


def _unit_gains(params: Params, lag: float) -> tuple[float, float]:
    """The plant's yaw gain per metre of torque_per_thrust, and its reaction per kg·m² of rotor_inertia.

    Thrust is not linear in duty, so slopes are taken over a maneuver's swing about hover: the RMS of one
    that reaches the motors' limits.
    """
    plant, simulator = params.plant, params.simulator
    swing = min(plant.thrust_max - plant.hover_thrust, plant.hover_thrust - plant.thrust_min) / math.sqrt(2)
    low, high = plant.hover_thrust - swing, plant.hover_thrust + swing
    resting = interpreted(resting_voltage)(simulator.battery_charge)
    battery = resting - simulator.battery_resistance * simulator.hover_current
    duty = np.ptp(motor_voltage(np.array([low, high]), plant)) / battery
    speed = (math.sqrt(high) - math.sqrt(low)) / math.sqrt(plant.thrust_coefficient)
    per_duty = 4 / (duty * plant.inertia[2][2])
    return float(per_duty * (high - low)), float(per_duty * speed / lag)
