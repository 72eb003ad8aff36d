"""Whether the motors can follow a reference. One that is beyond the rate limit is refused as it is read."""

from collections.abc import Iterable

import numpy as np

from flight.control.names import PERIOD
from flight.params.controller import Vehicle
from flight.references.base import Reference
from flight.references.timed import Curve, Timed

# Steps over which a table's acceleration is averaged. Its cubics have short peaks, and missing twice the
# available acceleration for these 40 ms leaves an error of only 2°.
_AVERAGED = 20


def shortfalls(references: Iterable[Reference], vehicle: Vehicle) -> list[str]:
    """A warning for each reference that needs more yaw torque than a hovering vehicle has.

    No vehicle can follow a jump, or the start of a reference that is already moving, so those do not count.
    """
    available, warnings = vehicle.yaw_torque / vehicle.inertia[2][2], []
    for reference in references:
        if not isinstance(reference, Timed):
            continue
        needed = needed_acceleration(reference, vehicle)
        if needed.max() > available:
            warnings.append(
                f"{reference} needs a yaw acceleration of up to {needed.max():.0f} rad/s², with the air's "
                f"damping, and the motors give {available:.0f} rad/s²; from "
                f"{np.argmax(needed > available) * PERIOD:.1f} s on the vehicle cannot always follow it, so "
                "make it smaller or slower unless saturation is what you study"
            )
    return warnings


def needed_acceleration(reference: Timed, vehicle: Vehicle) -> np.ndarray:
    """At each step, the size of the torque that exact tracking takes, over the inertia."""
    _, rate, acceleration = reference.motion()
    needed = acceleration + vehicle.yaw_damping * rate
    if isinstance(reference, Curve):
        needed = np.convolve(needed, np.full(_AVERAGED, 1 / _AVERAGED), mode="same")
    return np.abs(needed)
