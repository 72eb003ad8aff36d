"""What the host knows at one tick, as plain numbers. Preflight, the supervisor and the view all read it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from flight.control.layout import Rows
from flight.control.names import Fault, Phase, Trust
from flight.control.plain import IDENTITY, ZERO, Quaternion, Vector
from flight.control.safety.gates import GATES
from flight.rig.interfaces import Pose, PoseStatus, VehicleStatus

TICK = 0.04  # s between commands
FROZEN_FRAMES = 25  # half a second of telemetry

_AS_THEY_ARE = [
    "time",
    "tick",
    "maneuver",
    "sigma",
    "delta_gamma",
    "thrust",
    "shake",
    "roughness",
    "blow",
    "pose_delay",
    "pose_rise",
    "pose_tilt",
    *(name for name in GATES if name.startswith("residual_")),
]


@dataclass(frozen=True)
class Frame:
    """The newest row of telemetry."""

    time: float = -math.inf  # when the vehicle made it, by its own clock
    delay: float = 0.0  # s from then until the tick at which the host took it
    tick: int = 0
    phase: Phase = Phase.IDLE
    fault: Fault = Fault.NONE
    maneuver: int = 0
    position: Vector = ZERO
    attitude: Quaternion = IDENTITY
    rate: Vector = ZERO
    error: Quaternion = IDENTITY
    torque: Vector = ZERO
    sigma: int = 1
    delta_gamma: float = 0.0
    guarded: bool = False
    repeats: int = 0  # of the same measurements, in the frames up to this one
    thrust: float = 0.0
    # What the vehicle has found about itself and the poses; control/layout.py gives the meanings.
    trust: Trust = Trust.TRUSTED
    imbalance: tuple[float, float] = (0.0, 0.0)
    shake: float = 0.0
    roughness: float = 0.0
    blow: float = 0.0
    pose_delay: float = 0.0
    pose_rise: float = 1.0
    pose_tilt: float = 0.0
    pose_follows: complex = 1.0
    residual_position: float = 0.0
    residual_velocity: float = 0.0
    residual_tilt: float = 0.0
    residual_heading: float = 0.0
    residual_acceleration: float = 0.0
    residual_drift: float = 0.0
    residual_force: float = 0.0
    residual_side_force: float = 0.0

    @property
    def frozen(self) -> bool:
        """Sensor noise changes some digit of a live vehicle's frames nearly every time."""
        return self.repeats >= FROZEN_FRAMES

    @property
    def arrival(self) -> float:
        return self.time + self.delay

    def after(self, rows: Rows, now: float) -> "Frame":
        """The newest once these TIMED_TELEMETRY rows have arrived too."""
        if not len(rows):
            return self
        row = dict(zip(rows.dtype.names or (), rows[-1].item(), strict=True))
        position, attitude, rate, error, torque, imbalance = (
            tuple(row[name].tolist())
            for name in ("position", "attitude", "rate", "error", "torque", "imbalance")
        )
        if (position, attitude, rate) == (self.position, self.attitude, self.rate):
            repeats = self.repeats + len(rows)
        else:
            repeats = 0
        return Frame(
            delay=now - row["time"],
            phase=Phase(row["phase"]),
            fault=Fault(row["fault"]),
            trust=Trust(row["trust"]),
            position=position,
            attitude=attitude,
            rate=rate,
            error=error,
            torque=torque,
            imbalance=imbalance,
            guarded=any(rows["guarded"].tolist()),
            repeats=repeats,
            pose_follows=complex(*row["pose_follows"].tolist()),
            **{name: row[name] for name in _AS_THEY_ARE},
        )


class TimedPose(NamedTuple):
    time: float  # of arrival
    pose: Pose


@dataclass(frozen=True)
class Observation:
    time: float
    frame: Frame
    poses: PoseStatus
    status: VehicleStatus
    stall: float = 0.0  # s: the longest for which this computer has stalled within the last second
    frame_pose: TimedPose | None = None  # the pose that came nearest to the frame's time

    @property
    def frame_age(self) -> float:
        return self.time - self.frame.time

    @property
    def link_delay(self) -> float:
        """Seconds, of the telemetry or of an echo's round trip, whichever is longer."""
        return max(self.frame.delay, self.status.round_trip)

    @property
    def skew(self) -> float:
        """By how many seconds the estimate may be out of step with the pose that it is compared with."""
        pose_time = self.frame_pose.time if self.frame_pose else self.time - self.poses.age
        return abs(self.frame.time - pose_time) + self.status.round_trip

    def estimator_residual(self) -> tuple[float, float]:
        """The distance (m) and the angle (°) between the estimate and the pose of the same moment."""
        pose = self.frame_pose.pose if self.frame_pose else self.poses.pose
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
