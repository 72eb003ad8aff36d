"""What a calibration needs beyond a flight: the vehicle's sensors, and all bodies as they arrive."""

from collections import defaultdict
from collections.abc import Iterable
from enum import Enum
from typing import Protocol

import numpy as np

from flight.control.layout import Rows
from flight.control.plain import Quaternion, Vector
from flight.params.mocap import Mocap

# The commands jump with each update of the estimator and each pose, every 10 and 20 ms. Samples in step with
# those would always meet the same part of the jump, and miss the motor lag by up to a quarter.
SAMPLE_PERIOD = 0.014  # s

_TIMES = [("time", "f8"), ("stamp", "f8")]  # of arrival; and of sampling, on the vehicle's clock
FRAME = np.dtype([("time", "f8"), ("position", "f8", 3), ("attitude", "f8", 4)])  # in the system's own terms
RawFrame = tuple[str, float, Vector, Quaternion]  # the body's name, and a FRAME


class Sampling(Enum):
    """The rows of each kind fill one packet."""

    # rad/s; m/s²; and the s since the last pose reached the vehicle
    BY_HAND = np.dtype([*_TIMES, ("gyro", "f8", 3), ("force", "f8", 3), ("pose_age", "f8")])
    # rad/s; m/s² along z; the duty of M1 to M4; the battery's volts
    IN_FLIGHT = np.dtype([*_TIMES, ("gyro", "f8", 3), ("lift", "f8"), ("motors", "f8", 4), ("supply", "f8")])

    def rows(self, samples: list[tuple[float, ...]]) -> Rows:
        """From samples whose numbers stand side by side."""
        return np.array(samples, float).ravel().view(self.value)


class Probe(Protocol):
    """No call blocks."""

    body: str  # the one whose poses are forwarded

    def listen(self, sampling: Sampling | None) -> None:
        """Begins again to collect samples and frames, or with None ends that."""

    def take(self) -> tuple[Rows, dict[str, Rows]]:
        """Since the last call: the samples, and the FRAME rows of each body, whether hidden or not."""

    def follow(self, body: str, settings: Mocap) -> None:
        """Forwards this body's poses from now on, read with these settings. Only on the ground."""


def by_body(frames: Iterable[RawFrame]) -> dict[str, Rows]:
    rows = defaultdict(list)
    for body, *frame in frames:
        rows[body].append(tuple(frame))
    return {body: np.array(own, FRAME) for body, own in rows.items()}
