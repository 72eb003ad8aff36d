"""The simulator as a Rig: no sockets and no threads, on a clock that runs as fast as it can be computed."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from flight.control.config import make_config
from flight.control.layout import Record, Rows
from flight.control.names import PERIOD, Mode
from flight.control.state import FLAT_STATE
from flight.errors import InputError
from flight.onboard.protocol import MONITOR_DIVIDER, Command
from flight.onboard.record import MAX_QUEUED, Sender
from flight.onboard.upload import take_piece
from flight.params import Params
from flight.rig.console import Console
from flight.rig.interfaces import (
    SENT_POSE,
    TABLE_CHANGE_TIME,
    TIMED_TELEMETRY,
    Identity,
    Pose,
    PoseStatus,
    Rig,
    VehicleStatus,
)
from flight.rig.pose_gate import PoseGate
from flight.sim.firmware.radio import Stream
from flight.sim.inprocess.link import Link
from flight.sim.inprocess.probe import SimulatedProbe
from flight.sim.scene.drone import START, Drone
from flight.sim.scene.faults import Faults
from flight.sim.world import CONTROL, World
from flight.sim.world.entry import TRUTH

STATUS_STEPS = 50  # the firmware's status comes ten times a second
QUALITY_FRAMES = 50  # a second of telemetry
_UNHEARD = VehicleStatus(math.inf, 0.0, False, False, False, False, False, False, 0.0, math.inf)
TIMED_STATE = np.dtype([("time", "f8"), *((name, FLAT_STATE[name]) for name in FLAT_STATE.names or ())])
# Where a telemetry row's bytes lie in a control row: picking them is five times faster than a cast.
_TELEMETRY_BYTES = np.concatenate(
    [
        dict(CONTROL.fields or {})[name][1] + np.arange(CONTROL[name].itemsize)
        for name in TIMED_TELEMETRY.names or ()
    ]
)


@dataclass(frozen=True)
class SimulatedRig(Rig):
    drone: Drone

    @property
    def truth(self) -> dict[str, Any]:
        return self.drone.witness.truth


def simulated_rig(params: Params, seed: int, faults: Iterable[str] = ()) -> SimulatedRig:
    """A vehicle on the floor, just switched on. Each fault is NAME[=VALUE][@WHEN]."""
    schedule = Faults(faults)
    loop = _TracedLoop(World(params, seed, START))
    drone = Drone(params, seed, schedule, loop)
    gate, link = PoseGate(params.mocap), Link(drone)
    probe = SimulatedProbe(drone, link, gate)
    vehicle = _Vehicle(drone, link, loop, gate)
    poses = _Poses(drone, link, gate, probe, params.simulator.mocap_latency)
    clock = _Clock(drone, link, vehicle, poses, probe, params.mocap.rate)
    return SimulatedRig("simulator", clock, vehicle, poses, drone, console=vehicle.console, probe=probe)


class _TracedLoop:
    def __init__(self, world: World) -> None:
        self.world = world
        self.sender = Sender()
        self._blank = False  # it has rebooted, and has had no config since
        self._restart()

    def configure(self, config: Record) -> bool:
        self._blank = False
        return self.world.configure(config)

    def reboot(self) -> None:
        self.world.state.base.fill(0)
        self.world.setups.fill(0)
        self.sender, self._blank = Sender(), True

    def run(self, steps: int) -> Rows:
        control, truth = self.world.run(steps)
        if not self._blank:  # the log's control stream, which is replayed as one run, ends with the reset
            self._control.append(control)
        self._truth.append(truth)
        self.sender.record(self.world.config, control)
        return control

    def take(self) -> dict[str, Rows]:
        traces = {"control": _joined(self._control, CONTROL), "truth": _joined(self._truth, TRUTH)}
        self._restart()
        return traces

    def _restart(self) -> None:
        self._control: list[Rows] = []
        self._truth: list[Rows] = []
        self.began = self.world.time, self.world.state.copy()  # just before the first row not yet taken


class _Vehicle:
    def __init__(self, drone: Drone, link: Link, loop: _TracedLoop, gate: PoseGate) -> None:
        self._drone, self._link, self._loop, self._gate = drone, link, loop, gate
        self._frames: list[Rows] = []
        self._chunks: list[bytes] = []
        self._sent = 0  # frames of telemetry
        self._arrivals = deque([0], maxlen=QUALITY_FRAMES)  # the count of those sent, as each arrived
        self._heard, self._reported = -math.inf, _UNHEARD
        self._offered: Record | None = None  # a table that the vehicle has yet to confirm
        self._staged_at = 0.0
        self.console = Console()
        self.send_status()

    def send_status(self) -> None:
        """The firmware's part, ten times a second."""
        drone, firmware = self._drone, self._drone.interlock
        while drone.system.printed and self._link.is_up:
            data = drone.system.printed.popleft()
            self.console.hear(drone.time, data)
            self._link.boot_guard.hear_console(drone.time, data)
        if drone.system.answers and not self._link.boot_guard.is_quiet(drone.time):
            status = VehicleStatus(
                0.0,
                drone.battery,
                firmware.armed,
                firmware.can_fly,
                firmware.flying,
                firmware.tumbled,
                firmware.crashed,
                firmware.locked,
                link_quality=0.0,
                pose_silence=(drone.now - drone.posed_at) / 1000,
                dormant=not drone.system.running,
                deck_fault="unarmed" in drone.faults.active,
            )
            self._link.send_down(partial(self._hear_status, status))

    def send_telemetry(self) -> None:
        """The app's part: the packets of each frame that it has made, and chunks unless the radio lags."""
        link = self._link
        for frame in self._drone.telemetry:
            has_room = link.queues.waiting_down <= MAX_QUEUED
            if link.queueing:  # these only take their turns, as the frame's last packet brings all of it
                for _ in range(1 if frame["tick"][0] % MONITOR_DIVIDER else 2):
                    link.send_down(lambda: None)
            self._sent += 1
            link.send_down(partial(self._hear_frame, frame))
            for chunk in self._loop.sender.chunks() if has_room else ():
                link.send_down(partial(self._hear_chunk, chunk))
        self._drone.telemetry.clear()

    def _hear_status(self, status: VehicleStatus) -> None:
        self._heard, self._reported = self._drone.time, status

    def _hear_frame(self, frame: Rows) -> None:
        if self._drone.delivers():  # it needs the packet before this one too
            self._frames.append(frame)
            self._arrivals.append(self._sent)

    def _hear_chunk(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    def identity(self) -> Identity:
        """As in the lab, it is known from connecting, whatever then becomes of the link."""
        drone, system = self._drone, self._drone.system
        thrust = None if drone.protocol is None else drone.thrust
        return Identity(drone.release, drone.protocol, system.device, system.passed, thrust, system.settings)

    def status(self) -> VehicleStatus:
        recent = len(self._arrivals) - bisect_right(self._arrivals, self._sent - QUALITY_FRAMES)
        return replace(
            self._reported,
            age=self._drone.time - self._heard,
            link_quality=recent / min(self._sent + 1, QUALITY_FRAMES) if self._link.is_up else 0.0,
            restarted=self._link.boot_guard.restarted,
            alarm=self.console.alarm,
            rate_warnings=self.console.rate_warnings,
            round_trip=self._link.meter.round_trip,
            capacity=self._link.meter.capacity(self._drone.time),
        )

    def measure_link(self) -> None:
        self._link.measure()

    def prepare(self, params: Params, pose: Pose) -> None:
        if not self._link.is_up:
            raise InputError("the vehicle did not take its parameters: the link is down")
        self._drone.configure(make_config(params))
        self._drone.world.restart_estimator(pose.position, pose.yaw)
        self._drone.interlock.request_arming(True)

    def change_table(self, config: Record) -> None:
        self._offered, self._staged_at = config, self._drone.time + TABLE_CHANGE_TIME

    def table_changed(self) -> bool:
        """One packet stands for the values and their checksum, and is repeated until it is answered."""
        if self._offered is not None and self._drone.time >= self._staged_at:
            self._link.send_up(partial(self._adopt, self._offered))
        return self._offered is None

    def _adopt(self, config: Record) -> None:
        if self._drone.configure(config):
            self._link.send_down(partial(self._hear_adoption, config))

    def _hear_adoption(self, config: Record) -> None:
        if config is self._offered:
            self._offered = None

    def send(self, command: Command) -> None:
        self._gate.flying = command.mode != Mode.GROUND
        self._link.send_up(partial(self._drone.command, command), Stream.COMMAND)
        self._link.time_round_trip()

    def telemetry(self) -> Rows:
        self.send_telemetry()
        frames, self._frames = self._frames, []
        rows = _joined(frames, np.dtype("u1")).reshape(-1, CONTROL.itemsize)
        return rows.take(_TELEMETRY_BYTES, axis=1).ravel().view(TIMED_TELEMETRY)

    def acknowledge(self, acknowledgement: bytes) -> None:
        self._link.send_up(partial(self._loop.sender.take_ack, acknowledgement), Stream.ACKNOWLEDGEMENT)

    def send_pieces(self, packets: list[bytes]) -> None:
        for packet in packets:
            self._link.send_up(partial(self._take_piece, packet))

    def _take_piece(self, packet: bytes) -> None:
        if reply := take_piece(self._drone.world.setups["trajectory"], self._drone.phase, packet):
            self._link.send_down(partial(self._hear_chunk, reply))

    def chunks(self) -> list[bytes]:
        """Those that followed the frames which `telemetry` has given."""
        packets, self._chunks = self._chunks, []
        return packets

    def traces(self) -> dict[str, Rows]:
        return self._loop.take()

    def snapshot(self) -> dict[str, Rows]:
        time, state = self._loop.began
        return {"controller_state": np.array([(time, *np.array(state).view(FLAT_STATE).item())], TIMED_STATE)}

    def cut_motors(self) -> None:
        self._drone.interlock.stop_requested |= self._link.is_up


class _Poses:
    def __init__(
        self, drone: Drone, link: Link, gate: PoseGate, probe: SimulatedProbe, latency: float
    ) -> None:
        self._drone, self._link, self._gate, self._probe, self._latency = drone, link, gate, probe, latency
        self._blocked = "firewall" in drone.faults.active
        self._sent: list[tuple[Any, ...]] = []

    def forward(self) -> None:
        drone = self._drone
        frame = None if self._blocked else self._probe.photograph(self._latency)
        if frame and (pose := self._gate.receive(drone.time, *frame)):
            self._sent.append((drone.time, pose.position, pose.attitude, 0.0))
            self._link.send_up(partial(drone.give_pose, pose.position, pose.attitude), Stream.POSE)

    def status(self) -> PoseStatus:
        """As a VRPN server does, the cameras list a body even while it is hidden."""
        bodies = self._drone.bodies
        status = self._gate.status(self._drone.time, bodies, named=self._probe.body in bodies)
        return replace(status, over_udp=True) if self._blocked else status

    def sent(self) -> Rows:
        rows, self._sent = self._sent, []
        return np.array(rows, SENT_POSE)


class _Clock:
    def __init__(
        self,
        drone: Drone,
        link: Link,
        vehicle: _Vehicle,
        poses: _Poses,
        probe: SimulatedProbe,
        pose_rate: float,
    ) -> None:
        self._drone, self._vehicle, self._poses, self._probe = drone, vehicle, poses, probe
        self._link = link
        self._frame_steps = 1 / (pose_rate * PERIOD)
        self._frame_due = float(drone.steps)
        self._status_due = drone.steps + STATUS_STEPS

    def now(self) -> float:
        return self._drone.time

    def stall(self) -> float:
        return 0.0

    def sleep_until(self, time: float) -> None:
        drone, link = self._drone, self._link
        end = math.ceil(time / PERIOD - 1e-3)  # the margin is for rounding in the caller's sums
        while drone.steps < end:
            if drone.steps >= round(self._frame_due):
                self._frame_due += self._frame_steps
                self._poses.forward()
            drone.run(1 if link.queueing else min(end, round(self._frame_due), self._probe.due) - drone.steps)
            if link.queueing or link.queues.impaired:
                self._vehicle.send_telemetry()
                link.exchange()
            if drone.steps == self._probe.due:
                self._probe.sample()
            if drone.steps >= self._status_due:
                self._status_due += STATUS_STEPS
                self._vehicle.send_status()


def _joined(pieces: list[Rows], layout: np.dtype[Any]) -> Rows:
    """np.concatenate, without its slow comparison of every piece's fields."""
    return np.frombuffer(bytearray().join([piece.tobytes() for piece in pieces]), layout)
