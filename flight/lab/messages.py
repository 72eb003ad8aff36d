"""What the relay process tells the main one. Times are of `time.perf_counter`, which they share."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flight.control.plain import Quaternion, Vector
from flight.rig.interfaces import PoseStatus
from flight.rig.link_meter import Echo
from flight.rig.probe import RawFrame

Item = TypeVar("Item")
SentPose = tuple[float, Vector, Quaternion, float]  # a SENT_POSE row


@dataclass(frozen=True)
class Trouble:
    """The first exception that any of the relay's threads did not handle."""

    text: str


@dataclass(frozen=True)
class Answer:
    """To a request to connect or to prepare."""

    result: Any = None
    refusal: str | None = None


@dataclass(frozen=True)
class Health:
    time: float = -math.inf  # of arrival
    battery: float = math.nan  # V
    bits: int = 0  # the firmware's supervisor.info
    pose_silence: float = math.inf  # s since the reports last showed a new pose
    restarted: bool = False  # the firmware's clock has begun again, or its console shows a boot
    dormant: bool = False  # the supervisor has not run yet

    def flags(self) -> dict[str, bool]:
        places = {
            "armed": 1,
            "can_fly": 3,
            "flying": 4,
            "tumbled": 5,
            "locked": 6,
            "crashed": 7,
            "deck_fault": 11,
        }
        return {name: bool(self.bits >> place & 1) for name, place in places.items()}


@dataclass(frozen=True)
class Probed:
    """What has come for a calibration since the last report."""

    samples: list[tuple[str, tuple[float, ...]]]  # each with the name of its Sampling
    frames: list[RawFrame]


@dataclass(frozen=True)
class Report:
    time: float
    poses: PoseStatus
    health: Health
    sent: list[SentPose]  # since the last report
    packets: list[tuple[float, bytes]]  # of the app channel since the last report, with times of arrival
    console: list[tuple[float, bytes]] = field(default_factory=list)  # its packets, as `packets`
    echoes: list[Echo] = field(default_factory=list)
    adopted: int = 0  # the checksum of the table that the vehicle has adopted in hover


def drain(items: deque[Item]) -> list[Item]:
    """Empties a queue that another thread may be filling."""
    return [items.popleft() for _ in range(len(items))]
