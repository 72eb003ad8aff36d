"""What motion capture reports: the measured pose in the lab's conventions, spoilt by the faults."""

import itertools
import math

from flight.control.plain import IDENTITY, ZERO, Quaternion, Vector
from flight.params import Params, load_params
from flight.params.mocap import Mocap
from flight.rig.pose_gate import conjugate, exponential, mounting_of, multiply, rotated
from flight.sim.scene.faults import Faults

Frame = tuple[Vector, Quaternion]

BODY, OTHER_BODY = "crazyflie", "crazyflie2"
MAX_CREEP_DEG = 25.0  # at which `body-creep` stops
PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
_ZEROS: Frame = (ZERO, (0.0, 0.0, 0.0, 0.0))
_NAN: Frame = ((math.nan, math.nan, math.nan), (math.nan, math.nan, math.nan, math.nan))


def turned(attitude: Quaternion, axis: Vector, degrees: float) -> Quaternion:
    """`attitude` after a turn about a unit axis of the world."""
    angle = math.radians(degrees)
    return multiply(exponential((angle * axis[0], angle * axis[1], angle * axis[2])), attitude)


def foreseen_delay(params: Params, faults: Faults) -> float:
    """The part of a `mocap-delay` from the start that calibrated parameters already hold."""
    latency, delay = params.simulator.mocap_latency, faults.active.get("mocap-delay", 0.0)
    if not delay or latency != params.mocap.latency:
        return 0.0
    return min(delay, max(latency - load_params().simulator.mocap_latency, 0.0))


class Cameras:
    """Set up as `settings` say, except where a fault says otherwise. So the right setting fixes a fault."""

    def __init__(self, settings: Mocap, faults: Faults) -> None:
        self._settings, self._faults = settings, faults
        self._axes = conjugate(mounting_of(settings.body_rotation_deg))  # the tracked body's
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
            self._last = self._in_lab_terms(*self._tracked_body(position, self._misread(attitude)))
        return self._last

    def _misread(self, attitude: Quaternion) -> Quaternion:
        faults = self._faults
        if jump := faults.take("orientation-glitch") or faults.active.get("orientation-jump"):
            attitude = turned(attitude, (0.0, 0.0, 1.0), float(jump))
        self._flipped = "quaternion-flips" in faults.active and not self._flipped
        w, x, y, z = attitude
        return (-w, -x, -y, -z) if self._flipped else attitude

    def _tracked_body(self, position: Vector, attitude: Quaternion) -> Frame:
        active, axes = self._faults.active, self._axes
        if "body-yaw" in active or "body-tilt" in active:
            axes = turned(IDENTITY, (0.0, 0.0, 1.0), active.get("body-yaw", 0.0))
            axes = turned(axes, (1.0, 0.0, 0.0), active.get("body-tilt", 0.0))
        if rate := active.get("body-creep"):
            creep = min(abs(rate) * self._faults.age("body-creep", self._faults.time), MAX_CREEP_DEG)
            axes = turned(axes, (1.0, 0.0, 0.0), math.copysign(creep, rate))
        tracked = multiply(attitude, axes)
        if "body-shift" in active:
            x, y, z = rotated(attitude, (-active["body-shift"], 0.0, 0.0))
        else:
            x, y, z = rotated(tracked, self._settings.body_offset)
        return (position[0] - x, position[1] - y, position[2] - z), tracked

    def _in_lab_terms(self, position: Vector, q: Quaternion) -> Frame:
        settings, active = self._settings, self._faults.active
        x, y, z = position
        if "mirrored" in active:
            y = -y
        if settings.up_axis == "y" or "y-up" in active:
            y, z, q = z, -y, (q[0], q[1], q[3], -q[2])
        scale = PER_METRE["mm" if "millimetres" in active else settings.units] * active.get(
            "mocap-scale", 1.0
        )
        # Even with the noise set to nothing, no two frames in a row may be equal: that means frozen.
        return (scale * (x + next(self._wobble)), scale * y, scale * z), q
