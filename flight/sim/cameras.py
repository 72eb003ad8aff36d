"""What motion capture reports: the measured pose in the lab's conventions, spoilt by the faults."""

import itertools
import math

from flight.control.algebra import (
    ZERO,
    Quaternion,
    Vector,
    conjugate,
    multiply,
    rotate,
    rotation,
    subtract,
)
from flight.control.compiled import compiled
from flight.params.mocap import Mocap
from flight.sim.faults import Faults

Frame = tuple[Vector, Quaternion]

BODY = "crazyflie"
PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
_ZEROS: Frame = (ZERO, (0.0, 0.0, 0.0, 0.0))
_NAN: Frame = ((math.nan, math.nan, math.nan), (math.nan, math.nan, math.nan, math.nan))


@compiled
def turned(attitude: Quaternion, axis: Vector, degrees: float) -> Quaternion:
    """`attitude` after a turn about a unit axis of the world."""
    angle = math.radians(degrees % 360.0)
    return multiply(rotation((angle * axis[0], angle * axis[1], angle * axis[2])), attitude)


@compiled
def _tracked_body(position: Vector, attitude: Quaternion, offset: Vector, mounting: Quaternion) -> Frame:
    tracked = multiply(attitude, conjugate(mounting))
    return subtract(position, rotate(tracked, offset)), tracked


class Cameras:
    """Set up as `settings` say, so that the same settings read the frames rightly unless a fault is on."""

    def __init__(self, settings: Mocap, faults: Faults) -> None:
        self._settings, self._faults = settings, faults
        self._mounting: Quaternion = (1.0, 0.0, 0.0, 0.0)
        axes = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
        for axis, degrees in zip(axes, settings.body_rotation_deg, strict=True):
            self._mounting = turned(self._mounting, axis, float(degrees))
        self._last: Frame | None = None
        self._flipped = False
        self._wobble = itertools.cycle([count * 1e-6 for count in range(-3, 4)])  # m

    def report(self, position: Vector, attitude: Quaternion) -> Frame | None:
        """The frame for a measured pose; None if the body is left out of it."""
        active = self._faults.active
        if "mocap-loss" in active:
            return None
        if "mocap-zeros" in active:
            return _ZEROS
        if "mocap-nan" in active:
            return _NAN
        if "mocap-frozen" not in active or self._last is None:
            self._last = self._in_lab_terms(position, self._misread(attitude))
        return self._last

    def _misread(self, attitude: Quaternion) -> Quaternion:
        faults = self._faults
        if jump := faults.take("orientation-glitch") or faults.active.get("orientation-jump"):
            attitude = turned(attitude, (0.0, 0.0, 1.0), float(jump))
        self._flipped = "quaternion-flips" in faults.active and not self._flipped
        w, x, y, z = attitude
        return (-w, -x, -y, -z) if self._flipped else attitude

    def _in_lab_terms(self, position: Vector, attitude: Quaternion) -> Frame:
        settings, active = self._settings, self._faults.active
        (x, y, z), q = _tracked_body(position, attitude, settings.body_offset, self._mounting)
        if settings.up_axis == "y" or "y-up" in active:
            y, z, q = z, -y, (q[0], q[1], q[3], -q[2])
        scale = PER_METRE["mm" if "millimetres" in active else settings.units]
        # Even with the noise set to nothing, no two frames in a row may be equal: that means frozen.
        return (scale * (x + next(self._wobble)), scale * y, scale * z), q
