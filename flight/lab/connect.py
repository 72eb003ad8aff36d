"""The lab as a Rig: a Crazyflie over any cflib link, and motion capture."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from flight.control.config import make_config
from flight.control.layout import Record, Rows
from flight.control.names import PERIOD, Mode
from flight.lab.messages import drain
from flight.lab.mocap import MocapAddress
from flight.lab.priority import sharpen_timers
from flight.lab.probe import LabProbe
from flight.lab.remote import Remote
from flight.lab.vehicle_clock import VehicleClock
from flight.onboard import protocol, table
from flight.onboard.record import WINDOW
from flight.params import Params
from flight.rig.interfaces import (
    SENT_POSE,
    TIMED_TELEMETRY,
    Identity,
    Pose,
    PoseStatus,
    Rig,
    VehicleStatus,
)
from flight.rig.link_meter import BURST, LinkMeter

VIRTUAL_DEVICE = "mps-flight virtual"
KALMAN_ESTIMATOR, OUT_OF_TREE_CONTROLLER = 2, 6
TELEMETRY_PACKETS = 2 / (PERIOD * protocol.TELEMETRY_DIVIDER)  # a second
OVERSLEPT = 0.05  # s
CATCH_UP = 0.02  # s after oversleeping, in which the reports that have piled up are read


@contextmanager
def lab_rig(uri: str, mocap: str, params: Params, any_body: bool = False) -> Iterator[Rig]:
    """Connects and starts to forward poses. Raises InputError if it cannot.

    Leaving sends the vehicle nothing, so one that is coming down lands, and the next run finds it ready.
    """
    address, epoch = MocapAddress.parse(mocap, any_body), time.perf_counter()
    sharpen_timers()
    with closing(Remote(epoch, address.crash_hint)) as remote:
        clock = WallClock(remote, epoch)
        remote.tell("connect", uri, address, params.mocap)
        identity: Identity = remote.answer()
        probe = LabProbe(remote, epoch, address.body)
        yield Rig(
            "virtual-lab" if (identity.device or "").startswith(VIRTUAL_DEVICE) else "lab",
            clock,
            LabVehicle(remote, clock, identity, params),
            LabPoses(remote, clock, probe),
            console=remote.console,
            probe=probe,
        )


class WallClock:
    def __init__(self, remote: Remote, epoch: float) -> None:
        self._remote, self.epoch = remote, epoch

    def now(self) -> float:
        return time.perf_counter() - self.epoch

    def sleep_until(self, deadline: float, /) -> None:
        time.sleep(max(deadline - self.now(), 0))
        if self.now() > deadline + OVERSLEPT:
            time.sleep(CATCH_UP)

    def stall(self) -> float:
        return self._remote.stall()


class LabPoses:
    def __init__(self, remote: Remote, clock: WallClock, probe: LabProbe) -> None:
        self._remote, self._clock, self._probe = remote, clock, probe

    def status(self) -> PoseStatus:
        report = self._remote.report
        bodies = tuple(sorted(self._remote.listed.union(report.poses.bodies)))
        age = report.poses.age + time.perf_counter() - report.time
        named = self._probe.body in bodies if self._probe.body else bool(bodies)  # a calibration takes any
        return replace(report.poses, age=age, bodies=bodies, named=named)

    def sent(self) -> Rows:
        rows = np.array(drain(self._remote.sent), SENT_POSE)
        rows["time"] -= self._clock.epoch
        return rows


class LabVehicle:
    def __init__(self, remote: Remote, clock: WallClock, identity: Identity, params: Params) -> None:
        self._remote, self._clock, self._identity = remote, clock, identity
        self._decoder = protocol.TelemetryDecoder(float(make_config(params)["torque_step"]))
        self._frames: list[tuple[object, ...]] = []
        self._arrivals: deque[float] = deque(maxlen=round(TELEMETRY_PACKETS))
        self._chunks: deque[bytes] = deque(maxlen=WINDOW)
        self._boots = remote.console.boots  # the first connection hears of the boot before it
        self._offered: int | None = None  # the checksum of the last table that was sent in hover
        self._meter, self._vehicle_clock = LinkMeter(time.perf_counter()), VehicleClock()

    def identity(self) -> Identity:
        return self._identity

    def status(self) -> VehicleStatus:
        self._decode()
        health, now = self._remote.report.health, time.perf_counter()
        quality = sum(arrival > now - 1 for arrival in self._arrivals) / TELEMETRY_PACKETS
        console = self._remote.console
        return VehicleStatus(
            now - health.time,
            health.battery,
            link_quality=quality,
            pose_silence=health.pose_silence,
            restarted=health.restarted or console.boots > self._boots,
            alarm=console.alarm,
            relay_trouble=self._remote.trouble,
            dormant=health.dormant,
            rate_warnings=console.rate_warnings,
            round_trip=self._meter.round_trip,
            capacity=self._meter.capacity(now),
            **health.flags(),
        )

    def measure_link(self) -> None:
        self._decode()
        if self._meter.begin_burst(time.perf_counter()):
            self._remote.tell("echo_burst", BURST)

    def prepare(self, params: Params, pose: Pose) -> None:
        config = make_config(params)
        values = table.parameter_table(config)
        values |= {
            "stabilizer.controller": OUT_OF_TREE_CONTROLLER,
            "stabilizer.estimator": KALMAN_ESTIMATOR,
            **{f"kalman.initial{axis}": part for axis, part in zip("XYZ", pose.position, strict=True)},
            "kalman.initialYaw": pose.yaw,
        }
        self._remote.tell("prepare", values)
        self._remote.answer()
        self._decoder.torque_step = self._decoder.maneuver_torque_step = float(config["torque_step"])
        self.telemetry()  # whatever came before describes another estimate, or another run

    def change_table(self, config: Record) -> None:
        values = table.parameter_table(config)
        self._decoder.maneuver_torque_step = float(config["torque_step"])
        self._offered = table.checksum(values)
        self._remote.tell("change_table", values)

    def table_changed(self) -> bool:
        return self._remote.report.adopted == self._offered

    def send(self, command: protocol.Command) -> None:
        self._remote.tell("command", protocol.encode_command(command), command.mode != Mode.GROUND)
        if self._meter.begin_echo(time.perf_counter()):
            self._remote.tell("echo")

    def telemetry(self) -> Rows:
        self._decode()
        frames, self._frames = self._frames, []
        return np.array(frames, TIMED_TELEMETRY)

    def acknowledge(self, acknowledgement: bytes) -> None:
        self._remote.tell("acknowledge", acknowledgement)

    def send_pieces(self, packets: list[bytes]) -> None:
        self._remote.tell("send_pieces", packets)

    def chunks(self) -> list[bytes]:
        self._decode()
        return drain(self._chunks)

    def traces(self) -> dict[str, Rows]:
        return {}

    def snapshot(self) -> dict[str, Rows]:
        return {}

    def cut_motors(self) -> None:
        self._remote.tell("cut_motors")

    def _decode(self) -> None:
        for echo in drain(self._remote.echoes):
            self._meter.hear(echo)
            self._vehicle_clock.hear(echo)
        for arrival, packet in drain(self._remote.packets):
            kind = packet[0] if packet else None
            if kind in (protocol.CHUNK_KIND, protocol.TRAILER_KIND, protocol.REPLY_KIND):
                self._chunks.append(packet)
                continue
            if kind in (protocol.LAW_KIND, protocol.STATE_KIND):
                self._arrivals.append(arrival)
            if (row := self._decoder.receive(packet)) is not None:
                made = self._vehicle_clock.time_of(int(row["tick"]), arrival)
                self._frames.append((made - self._clock.epoch, *row.item()))
