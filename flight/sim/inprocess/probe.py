"""The simulator as a Probe. Its hand holds the vehicle for as long as samples by hand are asked for."""

import sys
from functools import partial

from flight.control.layout import Rows
from flight.control.names import PERIOD
from flight.params.mocap import Mocap
from flight.rig.pose_gate import PoseGate
from flight.rig.probe import SAMPLE_PERIOD, RawFrame, Sampling, by_body
from flight.sim.inprocess.link import Link
from flight.sim.scene.cameras import BODY, OTHER_BODY, Frame
from flight.sim.scene.drone import Drone

_SAMPLE_STEPS = round(SAMPLE_PERIOD / PERIOD)
_NEVER = sys.maxsize
_STAMP_WRAP = 1 << 16  # ms, as in the firmware


class SimulatedProbe:
    def __init__(self, drone: Drone, link: Link, gate: PoseGate) -> None:
        self.body = BODY
        self.due = _NEVER  # the step after which to call `sample`
        self._drone, self._link, self._gate = drone, link, gate
        self._sampling = Sampling.BY_HAND
        self._samples: list[tuple[float, ...]] = []
        self._frames: list[RawFrame] = []

    def listen(self, sampling: Sampling | None) -> None:
        self._drone.hand.asked = sampling is Sampling.BY_HAND
        self.due = self._drone.steps + _SAMPLE_STEPS if sampling else _NEVER
        self._sampling, self._samples, self._frames = sampling or self._sampling, [], []

    def take(self) -> tuple[Rows, dict[str, Rows]]:
        taken = self._sampling.rows(self._samples), by_body(self._frames)
        self._samples, self._frames = [], []
        return taken

    def follow(self, body: str, settings: Mocap) -> None:
        self.body = body
        self._gate.restart(settings)

    def photograph(self, latency: float) -> Frame | None:
        """The frame of the body that is followed. While listening, those of all are kept."""
        drone = self._drone
        frames = {drone.body: drone.camera(latency), OTHER_BODY: drone.other_camera(latency)}
        if self.due != _NEVER:
            self._frames += [(body, drone.time, *frame) for body, frame in frames.items() if frame]
        return frames.get(self.body)

    def sample(self) -> None:
        self.due += _SAMPLE_STEPS
        drone, record = self._drone, self._drone.world.record
        if not drone.system.running:
            return
        gyro, force = record["sensors"]["gyro"].tolist(), record["sensors"]["accel"].tolist()
        if self._sampling is Sampling.BY_HAND:
            rest = *force, (drone.now - max(drone.posed_at, 0)) % _STAMP_WRAP / 1000
        else:
            rest = force[2], *record["power"]["duty"].tolist(), drone.battery
        self._link.send_down(partial(self._hear, self._sampling, (drone.time, *gyro, *rest)))

    def _hear(self, sampling: Sampling, sample: tuple[float, ...]) -> None:
        if sampling is self._sampling:
            self._samples.append((self._drone.time, *sample))
