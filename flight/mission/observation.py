"""What the host knows at one tick, as plain numbers. Preflight, the supervisor and the view all read it."""

import math
from dataclasses import dataclass

from flight.control.algebra import IDENTITY, ZERO, Quaternion, Vector
from flight.control.layout import Rows
from flight.control.names import Fault, Phase
from flight.rig.interfaces import PoseStatus, VehicleStatus

TICK = 0.04  # s between orders
FROZEN_FRAMES = 25  # half a second of telemetry


@dataclass(frozen=True)
class Frame:
    """The newest row of telemetry."""

    time: float = -math.inf  # of arrival
    tick: int = 0
    phase: Phase = Phase.IDLE
    fault: Fault = Fault.NONE
    maneuver: int = 0
    position: Vector = ZERO
    attitude: Quaternion = IDENTITY
    rate: Vector = ZERO
    error: Quaternion = IDENTITY
    sigma: int = 1
    delta_gamma: float = 0.0
    guarded: bool = False
    repeats: int = 0  # of the same measurements, in the frames up to this one

    @property
    def frozen(self) -> bool:
        """Sensor noise changes some digit of a live vehicle's frames nearly every time."""
        return self.repeats >= FROZEN_FRAMES

    def after(self, rows: Rows) -> "Frame":
        """The newest once these TIMED_TELEMETRY rows have arrived too."""
        if not len(rows):
            return self
        row = rows[-1]
        position, attitude, rate, error = (
            tuple(row[name].tolist()) for name in ("position", "attitude", "rate", "error")
        )
        if (position, attitude, rate) == (self.position, self.attitude, self.rate):
            repeats = self.repeats + len(rows)
        else:
            repeats = 0
        return Frame(
            float(row["time"]),
            int(row["tick"]),
            Phase(int(row["phase"])),
            Fault(int(row["fault"])),
            int(row["maneuver"]),
            position,
            attitude,
            rate,
            error,
            int(row["sigma"]),
            float(row["delta_gamma"]),
            bool(rows["guarded"].any()),
            repeats,
        )


@dataclass(frozen=True)
class Observation:
    time: float
    frame: Frame
    poses: PoseStatus
    status: VehicleStatus
    stall: float = 0.0  # s: the longest for which this computer has stalled within the last second

    @property
    def frame_age(self) -> float:
        return self.time - self.frame.time

    def estimator_gap(self) -> tuple[float, float]:
        """The distance (m) and the angle (°) between the vehicle's estimate and motion capture."""
        pose = self.poses.pose
        if pose is None:
            return math.inf, math.inf
        overlap = sum(a * b for a, b in zip(pose.attitude, self.frame.attitude, strict=True))
        return math.dist(pose.position, self.frame.position), 2 * _acos_deg(abs(overlap))


def ticks(seconds: float) -> int:
    return round(seconds / TICK)


def tilt_deg(q: Quaternion) -> float:
    return _acos_deg(1 - 2 * (q[1] * q[1] + q[2] * q[2]))


def _acos_deg(cosine: float) -> float:
    return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))
