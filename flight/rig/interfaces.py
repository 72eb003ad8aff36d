"""The vehicle, pose source and clock that the flight procedure talks to.

No call blocks without a bound, and none but `prepare` blocks at all. Times are seconds on the rig's clock.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from flight.control.layout import TELEMETRY_FIELDS, Record, Rows
from flight.control.plain import Quaternion, Vector
from flight.onboard.protocol import Command
from flight.params import Params
from flight.rig.console import Console, Line
from flight.rig.link_meter import LinkCapacity
from flight.rig.probe import Probe

TIMED_TELEMETRY = np.dtype([("time", "f8"), *TELEMETRY_FIELDS])  # when the vehicle made the frame
SENT_POSE = np.dtype([("time", "f8"), ("position", "f4", 3), ("attitude", "f4", 4), ("delay", "f4")])
BOOT_TIME = 3.0  # s allowed from a reset to the verdict of the self-test; the firmware's waits alone take 1.9
TABLE_CHANGE_TIME = 0.2  # s that 20 new values and their checksum take, measured with the virtual lab


@dataclass(frozen=True)
class Pose:
    """The vehicle's centre of mass and attitude, in our units and axes."""

    position: Vector
    attitude: Quaternion

    @property
    def yaw(self) -> float:
        """The Euler angle, in radians."""
        w, x, y, z = self.attitude
        return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


@dataclass(frozen=True)
class PoseStatus:
    pose: Pose | None  # the newest that passed the gates
    age: float  # since it arrived; infinite if none has
    rate: float  # Hz: fresh poses over the last second
    rejection: str | None = None  # why the newest frame was dropped, if it was
    bodies: tuple[str, ...] = ()  # every body name seen
    named: bool = False  # the system has named our body, in a frame or in its list, so it is not misspelt
    lists_hidden: bool = True  # the system names a body that it does not see, as only VRPN does
    over_udp: bool = False  # poses come by UDP and names by TCP, so a firewall may let only the names in


@dataclass(frozen=True)
class ThrustBuild:
    """What the firmware was built to believe of each motor."""

    min_thrust: float  # N, below which it stops the motor
    max_thrust: float  # N
    curve: tuple[float, ...]  # N as a cubic in the voltage, constant term first


@dataclass(frozen=True)
class Identity:
    firmware: str | None  # the version tag; None if the vehicle did not say
    protocol: int | None  # of our controller; None if it is not on board
    device: str | None = None  # the name of its type, as the vehicle gives it
    started: bool = True  # False after a failed self-test, as which an assert in the boot before counts
    thrust: ThrustBuild | None = None  # None if our controller, which reports it, is not on board
    settings: Mapping[str, float] = field(default_factory=dict)  # those of settings.DEFAULTS that it has
    files: tuple[int, ...] | None = None  # the digests of its controller files; None if it can run any


@dataclass(frozen=True)
class VehicleStatus:
    """What the firmware itself reports, ten times a second, and how the way to it fares."""

    age: float  # since it arrived; infinite if none has
    battery: float  # V
    armed: bool
    can_fly: bool
    flying: bool  # stays set for 2 s after the motors stop
    tumbled: bool
    crashed: bool
    locked: bool
    link_quality: float  # share of the telemetry that arrived over the last second
    pose_silence: float = 0.0  # s for which, by that report, no pose had reached it; infinite if none has
    # It has booted since the rig was connected, so its motors stopped. This shows only after the link has
    # seemed lost, and `alarm` up to BOOT_TIME after the motors stopped.
    restarted: bool = False
    alarm: str | None = None  # the console's words on an assert or a failed test
    relay_trouble: str | None = None  # what has failed in the host's own process for radio and poses
    dormant: bool = False  # its control loop has not begun: that waits for the self-test, then for stillness
    deck_fault: bool = False
    rate_warnings: tuple[Line, ...] = ()  # the console's last few on a loop that runs at the wrong rate
    round_trip: float = 0.0  # s, of the newest echo that went with the commands
    capacity: LinkCapacity | None = None  # what `measure_link` has found


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep_until(self, time: float) -> None:
        """Lets the world run on."""

    def stall(self) -> float:
        """The longest time, since the last call, for which this computer kept the rig's own work waiting."""


class PoseSource(Protocol):
    """Forwards poses to the vehicle by itself, whatever the procedure is doing."""

    def status(self) -> PoseStatus: ...

    def sent(self) -> Rows:
        """The SENT_POSE rows forwarded since the last call; `delay` is from receiving to sending."""


class Vehicle(Protocol):
    def identity(self) -> Identity: ...

    def status(self) -> VehicleStatus: ...

    def measure_link(self) -> None:
        """Call it at every tick, until the status has a capacity. It fills the link: only on the ground."""

    def prepare(self, params: Params, pose: Pose) -> None:
        """Uploads the parameters, sees them taken, restarts the estimator at `pose` and asks to arm.

        Starts no motor. Raises InputError if the vehicle does not take a value.
        """

    def change_table(self, config: Record) -> None:
        """Begins to give a hovering vehicle other values for its maneuvers.

        Hover, landing and failsafes keep those of `prepare`. The vehicle takes all of the new values or none.
        """

    def table_changed(self) -> bool:
        """Whether the vehicle has confirmed the last `change_table`. Ask at every tick until it has."""

    def send(self, command: Command) -> None:
        """Commands may be lost, so send the present one at every tick. Telemetry flows while they do."""

    def telemetry(self) -> Rows:
        """The TIMED_TELEMETRY rows that arrived since the last call, 50 a second."""

    def acknowledge(self, acknowledgement: bytes) -> None:
        """Sends a Collector's acknowledgement, after any pose or command that waits. It may be lost."""

    def send_pieces(self, packets: list[bytes]) -> None:
        """Sends an Upload's packets, likewise."""

    def chunks(self) -> list[bytes]:
        """The packets of the record, and the replies to an Upload, that arrived since the last call."""

    def traces(self) -> dict[str, Rows]:
        """Further timed streams for the log, since the last call. Only a simulator has any."""

    def snapshot(self) -> dict[str, Rows]:
        """What a new log must begin with for those streams to be replayed."""

    def cut_motors(self) -> None:
        """The firmware's emergency stop: the vehicle falls, and stays locked until it is restarted."""


@dataclass(frozen=True)
class Rig:
    backend: str  # for the log: "simulator", "virtual-lab" or "lab"
    clock: Clock
    vehicle: Vehicle
    poses: PoseSource
    console: Console = field(default_factory=Console, kw_only=True)
    probe: Probe | None = field(default=None, kw_only=True)  # for a calibration
