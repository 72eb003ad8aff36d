"""What our own logs show of the `mocap` settings: the poses that were sent, held against the gyro."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from flight.analysis.common.runs import vehicle_time
from flight.analysis.fitting.alignment import FOLLOWS, Alignment, align
from flight.analysis.fitting.estimate import Estimate, estimate, spelt, too_uncertain, undetermined
from flight.analysis.fitting.motion import GYRO_DELAY, Imu, Seen, angles_deg, on_host_clock
from flight.logbook.log import Array, Log
from flight.params.mocap import Mocap

MAX_LOGS = 5
# The telemetry's trip down and the poses' trip up are not in a log. They make the latency seem shorter.
UNSEEN_TRIP = 0.003  # s (assumed), as a standard error
LARGEST_LATENCY_ERROR, LARGEST_TURN_ERROR_DEG = 0.01, 3.0
NOTABLE_LATENCY, NOTABLE_TURN_DEG = 0.01, 2.0  # s and °; and at least twice the error

_SOURCE = "poses and gyro"
_MIN_ROWS = 100


@dataclass(frozen=True)
class SeenInFlight:
    settings: Mocap
    latency: Estimate  # s
    turns: list[Estimate]  # ° about the vehicle's x, y and z, by which the poses are off the gyro

    @property
    def rotation_deg(self) -> list[float] | None:
        """As `mocap.body_rotation_deg` would have it. An axis that is not determined stays as it was set."""
        if all(each.value is None for each in self.turns):
            return None
        turn = Rotation.from_rotvec([each.value or 0 for each in self.turns], degrees=True)
        return angles_deg(Rotation.from_euler("xyz", self.settings.body_rotation_deg, degrees=True) * turn)

    @property
    def warnings(self) -> list[str]:
        return [f"{text}; flight calibrate measures it" for text in self._differences()]

    def _differences(self) -> Iterator[str]:
        seen, stated = self.latency, self.settings.latency
        if seen.value is not None and _is_notable(seen.value - stated, seen, NOTABLE_LATENCY):
            yield f"the poses were {seen.value * 1000:.0f} ms late, but mocap.latency is {stated:g} s"
        if turns := [
            f"{each.value:.1f}° in {axis}"
            for axis, each in zip(("roll", "pitch", "yaw"), self.turns, strict=True)
            if each.value is not None and _is_notable(each.value, each, NOTABLE_TURN_DEG)
        ]:
            setting = f"mocap.body_rotation_deg, {spelt(self.settings.body_rotation_deg)}"
            yield f"the body was turned {' and '.join(turns)} from {setting}"


def seen_in_flight(logs: Sequence[Log], settings: Mocap) -> SeenInFlight:
    """Logs with a take-off are preferred: only its tilt excitation shows the rotation about z."""
    chosen = sorted(logs, key=lambda log: log.info.get("maneuver") != 1)[:MAX_LOGS]
    found = [each for each in map(_aligned, chosen) if each and each.unexplained <= FOLLOWS]
    if not found:
        unknown = undetermined(_SOURCE, "no log has a turn that both the poses and the gyro show")
        return SeenInFlight(settings, unknown, [unknown] * 3)
    delay, error = _pooled(np.array([(each.delay, each.delay_error) for each in found]))
    error = math.hypot(error, UNSEEN_TRIP)
    latency = settings.latency + delay + GYRO_DELAY
    turns = np.degrees([(each.mounting.as_rotvec(), each.mounting_error) for each in found])
    return SeenInFlight(
        settings,
        estimate(latency, error, _SOURCE, None, too_uncertain(error, LARGEST_LATENCY_ERROR, "s")),
        [_turn(turns[:, :, axis]) for axis in range(3)],
    )


def _aligned(log: Log) -> Alignment | None:
    frames, poses = log.streams.get("telemetry"), log.streams.get("pose")
    if not (frames and poses) or min(len(frames["time"]), len(poses["time"])) < _MIN_ROWS:
        return None
    stamps, attitudes = vehicle_time(frames), poses["attitude"].astype(float)
    ordered = (np.diff(stamps) > 0).all() and (np.diff(poses["time"]) >= 0).all()
    numbers = (stamps, frames["time"], frames["rate"], poses["time"])
    unit = (np.abs(np.linalg.norm(attitudes, axis=1) - 1) < 0.01).all()
    if not (ordered and unit and all((np.abs(each) < 1e9).all() for each in numbers)):  # a damaged log
        return None
    imu = Imu(on_host_clock(stamps, frames["time"]), frames["rate"].astype(float))
    return align(imu, Seen(poses["time"], poses["position"], attitudes))


def _turn(rows: Array) -> Estimate:
    precise = rows[rows[:, 1] <= LARGEST_TURN_ERROR_DEG]
    if not len(precise):
        return undetermined(_SOURCE, "the vehicle turned too little about the other axes")
    return estimate(*_pooled(precise), _SOURCE)


def _pooled(rows: Array) -> tuple[float, float]:
    """Of values and their errors. The error grows if they disagree."""
    weights = rows[:, 1].clip(1e-9) ** -2
    mean = np.average(rows[:, 0], weights=weights)
    scatter = weights @ (rows[:, 0] - mean) ** 2 / max(len(rows) - 1, 1)
    return float(mean), math.sqrt(max(scatter, 1) / weights.sum())


def _is_notable(difference: float, found: Estimate, threshold: float) -> bool:
    return abs(difference) > max(threshold, 2 * found.standard_error)
