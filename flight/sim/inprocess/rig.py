"""The simulator as a Rig: no sockets and no threads, on a clock that runs as fast as it can be computed."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.control.config import make_config
from flight.control.layout import Record, Rows
from flight.control.names import PERIOD, Mode
from flight.control.state import STATE
from flight.errors import InputError
from flight.onboard.protocol import Command
from flight.onboard.record import Sender
from flight.params import Params
from flight.rig.console import Console
from flight.rig.interfaces import SENT_POSE, TIMED_TELEMETRY, Identity, Pose, PoseStatus, Rig, VehicleStatus
from flight.rig.pose_gate import PoseGate
from flight.sim.inprocess.probe import SimulatedProbe
from flight.sim.scene.drone import START, Drone
from flight.sim.scene.faults import Faults
from flight.sim.world import CONTROL, World
from flight.sim.world.entry import TRUTH

STATUS_STEPS = 50  # the firmware's status comes ten times a second
TIMED_STATE = np.dtype([("time", "f8"), *((name, STATE[name]) for name in STATE.names or ())])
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
    gate = PoseGate(params.mocap)
    probe = SimulatedProbe(drone, gate)
    vehicle, poses = _Vehicle(drone, loop, gate), _Poses(drone, gate, probe, params.simulator.mocap_latency)
    clock = _Clock(drone, vehicle, poses, probe, params.mocap.rate)
    return SimulatedRig("simulator", clock, vehicle, poses, drone, console=vehicle.console, probe=probe)


class _TracedLoop:
    def __init__(self, world: World) -> None:
        self.world = world
        self.sender = Sender()
        self._blank = False  # it has rebooted, and has had no config since
        self._restart()

    def configure(self, config: Record) -> bool:
        self.world.config, self._blank = config, False
        return True

    def reboot(self) -> None:
        self.world.state.base.fill(0)
        self.sender, self._blank = Sender(), True

    def run(self, steps: int) -> Rows:
        if self._blank:
            self.world.state["ready"] = False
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
    def __init__(self, drone: Drone, loop: _TracedLoop, gate: PoseGate) -> None:
        self._drone, self._loop, self._gate = drone, loop, gate
        self._arrivals = deque([True], maxlen=50)  # the fate of the last second's telemetry frames
        self._chunks: list[bytes] = []
        self._heard = -math.inf
        self._reported = (0.0, False, False, False, False, False, False)
        self.console, self._pose_silence, self._dormant = Console(), math.inf, False
        self.hear_status()

    def hear_status(self) -> None:
        drone, firmware = self._drone, self._drone.interlock
        while drone.system.printed and self._linked():
            self.console.hear(drone.time, drone.system.printed.popleft())
        if drone.system.answers and drone.delivers():
            self._pose_silence = (drone.now - drone.posed_at) / 1000
            bits = firmware.armed, firmware.can_fly, firmware.flying
            self._reported = (drone.battery, *bits, firmware.tumbled, firmware.crashed, firmware.locked)
            self._heard, self._dormant = drone.time, not drone.system.running

    def identity(self) -> Identity:
        """As in the lab, it is known from connecting, whatever then becomes of the link."""
        drone, system = self._drone, self._drone.system
        thrust = None if drone.protocol is None else drone.thrust
        return Identity(drone.release, drone.protocol, system.device, system.passed, thrust)

    def status(self) -> VehicleStatus:
        quality = sum(self._arrivals) / len(self._arrivals) if self._linked() else 0.0
        age, restarted = self._drone.time - self._heard, self.console.boots > 1
        alarm, silence = self.console.alarm, self._pose_silence
        return VehicleStatus(age, *self._reported, quality, silence, restarted, alarm, dormant=self._dormant)

    def prepare(self, params: Params, pose: Pose) -> None:
        if not self._linked():
            raise InputError("the vehicle did not take its parameters: the link is down")
        self._drone.configure(make_config(params))
        self._drone.world.restart_estimator(pose.position, pose.yaw)
        self._drone.interlock.request_arming(True)

    def send(self, command: Command) -> None:
        self._gate.flying = command.mode != Mode.GROUND
        if self._drone.delivers():
            self._drone.command(command)

    def telemetry(self) -> Rows:
        drone, arrived = self._drone, []
        for frame in drone.telemetry:
            self._arrivals.append(drone.delivers() and drone.delivers())  # a frame is two packets
            if self._arrivals[-1]:
                arrived.append(frame)
            self._chunks += [packet for packet in self._loop.sender.chunks() if drone.delivers()]
        drone.telemetry.clear()
        rows = _joined(arrived, np.dtype("u1")).reshape(-1, CONTROL.itemsize)
        return rows.take(_TELEMETRY_BYTES, axis=1).ravel().view(TIMED_TELEMETRY)

    def acknowledge(self, acknowledgement: bytes) -> None:
        if self._drone.delivers():
            self._loop.sender.take_ack(acknowledgement)

    def chunks(self) -> list[bytes]:
        """Those that followed the frames which `telemetry` has given."""
        packets, self._chunks = self._chunks, []
        return packets

    def traces(self) -> dict[str, Rows]:
        return self._loop.take()

    def snapshot(self) -> dict[str, Rows]:
        time, state = self._loop.began
        return {"controller_state": np.array([(time, *state.item())], TIMED_STATE)}

    def cut_motors(self) -> None:
        self._drone.interlock.stop_requested |= self._linked()

    def _linked(self) -> bool:
        """For what a real host repeats until it gets through."""
        active = self._drone.faults.active
        return "link-cut" not in active and active.get("packet-loss") != 1


class _Poses:
    def __init__(self, drone: Drone, gate: PoseGate, probe: SimulatedProbe, latency: float) -> None:
        self._drone, self._gate, self._probe, self._latency = drone, gate, probe, latency
        self._sent: list[tuple[Any, ...]] = []

    def forward(self) -> None:
        drone = self._drone
        frame = self._probe.photograph(self._latency)
        if frame and (pose := self._gate.receive(drone.time, *frame)):
            self._sent.append((drone.time, pose.position, pose.attitude, 0.0))
            if drone.delivers():
                drone.give_pose(pose.position, pose.attitude)

    def status(self) -> PoseStatus:
        """As a VRPN server does, the cameras list a body even while it is hidden."""
        bodies = self._drone.bodies
        return self._gate.status(self._drone.time, bodies, named=self._probe.body in bodies)

    def sent(self) -> Rows:
        rows, self._sent = self._sent, []
        return np.array(rows, SENT_POSE)


class _Clock:
    def __init__(
        self, drone: Drone, vehicle: _Vehicle, poses: _Poses, probe: SimulatedProbe, pose_rate: float
    ) -> None:
        self._drone, self._vehicle, self._poses, self._probe = drone, vehicle, poses, probe
        self._frame_steps = 1 / (pose_rate * PERIOD)
        self._frame_due = float(drone.steps)
        self._status_due = drone.steps + STATUS_STEPS

    def now(self) -> float:
        return self._drone.time

    def stall(self) -> float:
        return 0.0

    def sleep_until(self, time: float) -> None:
        drone = self._drone
        end = math.ceil(time / PERIOD - 1e-3)  # the margin is for rounding in the caller's sums
        while drone.steps < end:
            if drone.steps >= round(self._frame_due):
                self._frame_due += self._frame_steps
                self._poses.forward()
            drone.run(min(end, round(self._frame_due), self._probe.due) - drone.steps)
            if drone.steps == self._probe.due:
                self._probe.sample()
            if drone.steps >= self._status_due:
                self._status_due += STATUS_STEPS
                self._vehicle.hear_status()


def _joined(pieces: list[Rows], layout: np.dtype[Any]) -> Rows:
    """np.concatenate, without its slow comparison of every piece's fields."""
    return np.frombuffer(bytearray().join([piece.tobytes() for piece in pieces]), layout)
