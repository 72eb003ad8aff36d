"""From the controller's PWM values to motor voltages: loop delay, battery compensation and the battery."""

import numpy as np

from flight.control.compiled import inlined
from flight.control.flying.allocation import Motors
from flight.control.geometry import clamp
from flight.control.layout import Record
from flight.control.names import PERIOD
from flight.control.step import FULL_PWM
from flight.params import Params

_QUEUE = 8  # steps; one more than the longest loop delay
_KNOTS = 129
_VOLTAGE_FILTER = 0.02  # per step: the firmware smooths the battery voltage over 0.1 s

POWER = np.dtype(
    [
        ("volts_for_pwm", "f8", _KNOTS),  # the inverse of the thrust curve that the firmware believes
        ("pwm_min", "f8"),
        ("pwm_max", "f8"),
        ("delay", "i8"),  # steps
        ("queue", "f8", (_QUEUE, 4)),
        ("capacity", "f8"),  # A·s
        ("resistance", "f8"),
        ("current_coefficient", "f8"),  # A/(rad/s)³ for each rotor
        ("charge", "f8"),  # share of a full battery
        ("battery", "f8"),  # V under load
        ("smoothed_battery", "f8"),
        ("duty", "f8", 4),
    ]
)


def describe_power(power: Record, params: Params) -> None:
    believed, plant, simulator = params.vehicle, params.plant, params.simulator
    volts = np.linspace(0, 4.2, 1000)
    thrusts = np.polyval(believed.thrust_curve[::-1], volts)
    power["volts_for_pwm"] = np.interp(np.linspace(0, believed.thrust_max, _KNOTS), thrusts, volts)
    # thrust_min is set 1 % clear of the demand below which the firmware stops a motor.
    power["pwm_min"] = 0.99 * FULL_PWM * plant.thrust_min / believed.thrust_max
    power["pwm_max"] = FULL_PWM * min(plant.thrust_max / believed.thrust_max, 1.0)
    power["delay"] = round(simulator.loop_delay / PERIOD)
    power["capacity"], power["resistance"] = simulator.battery_capacity * 3600, simulator.battery_resistance
    hover_speed = (believed.hover_thrust / plant.thrust_coefficient) ** 0.5
    power["current_coefficient"] = simulator.hover_current / 4 / hover_speed**3
    power["charge"] = simulator.battery_charge
    power["battery"] = power["smoothed_battery"] = resting_voltage(simulator.battery_charge)


@inlined
def resting_voltage(charge: float) -> float:
    """The shape of a lithium-polymer cell's discharge: 4.2 V full, a long plateau, and a knee to 3.1 V."""
    return 3.65 + 0.2 * charge + 0.35 * charge**3 - 0.55 * (1.0 - charge) ** 12


@inlined
def drive_motors(power: Record, plant: Record, pwm: Motors, tick: int) -> Motors:
    """The voltage across each motor during this step."""
    _drain(power, plant)
    duty_per_volt = 1.0 / power.smoothed_battery
    highest = 1.0
    for index in range(4):
        power.queue[tick % _QUEUE, index] = pwm[index]
        power.duty[index] = (
            _volts_for(power, power.queue[(tick - power.delay) % _QUEUE, index]) * duty_per_volt
        )
        highest = max(highest, power.duty[index])
    # Where a weak battery cannot give what one motor needs, the firmware lowers all four alike.
    for index in range(4):
        power.duty[index] = max(power.duty[index] - (highest - 1.0), 0.0)
    duty, battery = power.duty, power.battery
    return duty[0] * battery, duty[1] * battery, duty[2] * battery, duty[3] * battery


@inlined
def _volts_for(power: Record, pwm: float) -> float:
    if pwm < power.pwm_min:
        return 0.0
    place = min(pwm, power.pwm_max) * ((_KNOTS - 1) / (FULL_PWM + 1e-6))
    knot = np.uint32(place)
    low, high = power.volts_for_pwm[knot], power.volts_for_pwm[knot + np.uint32(1)]
    return low + (place - knot) * (high - low)


@inlined
def _drain(power: Record, plant: Record) -> None:
    speed = plant.rotor_speed
    current = power.current_coefficient * (speed[0] ** 3 + speed[1] ** 3 + speed[2] ** 3 + speed[3] ** 3)
    power.charge = clamp(power.charge - current * (PERIOD / power.capacity), 0.0, 1.0)
    power.battery = max(resting_voltage(power.charge) - power.resistance * current, 0.1)
    power.smoothed_battery += _VOLTAGE_FILTER * (power.battery - power.smoothed_battery)
