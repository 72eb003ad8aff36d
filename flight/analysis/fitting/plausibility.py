"""Whether a fitted vehicle can exist, and can be the brushed Crazyflie that the parameters describe."""

import numpy as np

from flight.analysis.fitting.dynamics import Identification
from flight.analysis.fitting.estimate import spelt
from flight.params.controller import Plant, Vehicle

# Both are relative to the stated vehicle. Public logs of brushed Crazyflies show 27 to 35 g, gains from half
# to 1.6 times ours, and motor lags of 70 to 102 ms. The limits leave room for decks and for worn motors.
THRUST_RANGE = (0.6, 1.5)
RESPONSE_RANGE = (1 / 3, 3.0)


def relative_gains(plant: Plant, believed: Vehicle) -> dict[str, float]:
    """How strongly each axis responds to a commanded torque, relative to the controller's model."""
    gains = np.diag(believed.inertia) / np.diag(plant.inertia) * np.mean(plant.motor_gain or 1)
    gains[2] *= plant.torque_per_thrust / believed.torque_per_thrust
    return dict(zip(("roll", "pitch", "yaw"), gains.tolist(), strict=True))


def implausibility(found: Identification, stated: Vehicle) -> str | None:
    """What was implausible, the likely causes and what to do. None for a plausible vehicle."""
    smallest, middle, largest = moments = np.linalg.eigvalsh(found.plant.inertia)
    if smallest + middle < largest * (1 - 1e-9):
        return (
            f"no body has the moments of inertia {spelt(moments)} kg·m², as one exceeds the sum of the "
            "other two; check the stated inertia, and that the motors are M1 to M4 in order"
        )
    ratios = {"thrust over weight": (found.hover_ratio, THRUST_RANGE)}
    for axis, gain in relative_gains(found.plant, stated).items():
        if getattr(found, f"{axis}_gain").value is not None:
            ratios[f"{axis} gain"] = gain, RESPONSE_RANGE
    if found.motor_lag_s.value is not None:
        ratios["motor lag"] = found.plant.motor_lag / stated.motor_lag, RESPONSE_RANGE
    beyond = [
        f"its {name} is {ratio:.2f} times that of the stated vehicle (plausible: {low:.2g} to {high:.2g})"
        for name, (ratio, (low, high)) in ratios.items()
        if not low <= ratio <= high
    ]
    if not beyond:
        return None
    return (
        f"this is not a brushed Crazyflie, or not the stated one: {', and '.join(beyond)}; check the mass, "
        "vehicle.propellers and the units of the gyro and the motors"
    )
