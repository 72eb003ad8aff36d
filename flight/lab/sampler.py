"""The firmware's log blocks for a calibration."""

import math
import struct
import time
from collections import deque
from functools import partial
from typing import Any

from cflib.crazyflie.log import CHAN_SETTINGS, LogConfig
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.lab.status import CLOCK_WRAP, POSE_STAMP
from flight.lab.threads import surviving
from flight.params.controller import GRAVITY
from flight.rig.probe import SAMPLE_PERIOD, Sampling

POSE_STAMP_WRAP = 1 << 16  # ms
KEEP_ALIVE, SINK_CHANNEL = 0.2, 2  # s between packets, and where the firmware ignores them
START_IN_MS = 8  # a command of the firmware that cflib lacks: its own counts in tens of milliseconds

# Each variable, with the SI value of its unit. Nine at most, as more would take a second request to create,
# which a lossy link could deliver first.
_GYRO = {f"gyro.{axis}": math.radians(1) for axis in "xyz"}
_VARIABLES = {
    Sampling.BY_HAND: _GYRO | {f"acc.{axis}": GRAVITY for axis in "xyz"} | {POSE_STAMP: 0.001},
    Sampling.IN_FLIGHT: (
        _GYRO | {"acc.z": GRAVITY} | {f"motor.m{n}": 1 / 65535 for n in range(1, 5)} | {"pm.vbatMV": 0.001}
    ),
}


class Sampler:
    def __init__(self, log: Any) -> None:
        self.samples: deque[tuple[str, tuple[float, ...]]] = deque()  # each with the name of its Sampling
        self._log, self._block = log, None
        self._clock = 0  # ms, unwrapped
        self._kept_alive = -math.inf

    def listen(self, sampling: Sampling | None) -> None:
        if self._block:
            self._block.delete()
        self._block = sampling and self._start(sampling)

    def _start(self, sampling: Sampling) -> Any:
        block = LogConfig(sampling.name, round(SAMPLE_PERIOD * 1000))
        for name in _VARIABLES[sampling]:
            block.add_variable(name)
        block.data_received_cb.add_callback(partial(self.receive, sampling))
        block.started_cb.add_callback(self._set_period)
        self._log.add_config(block)
        block.start()
        return block

    def _set_period(self, block: Any, started: bool) -> None:
        if started:
            request = struct.pack("<BBH", START_IN_MS, block.id, block.period_in_ms)
            self._send(CRTPPort.LOGGING, CHAN_SETTINGS, request)

    def keep_alive(self) -> None:
        """A second of silence deletes every block, and while no body is seen, no pose is sent."""
        if (now := time.perf_counter()) - self._kept_alive > KEEP_ALIVE:
            self._kept_alive = now
            self._send(CRTPPort.LINKCTRL, SINK_CHANNEL, bytes(1))

    def _send(self, port: int, channel: int, data: bytes) -> None:
        packet = CRTPPacket(data=data)
        packet.set_header(port, channel)
        self._log.cf.send_packet(packet)

    @surviving()
    def receive(self, sampling: Sampling, clock: int, values: dict[str, Any], _block: object = None) -> None:
        now = time.perf_counter()
        self._clock += (clock - self._clock) % CLOCK_WRAP
        if POSE_STAMP in values:
            # A pose that comes while the block is sampled is stamped a millisecond after it.
            values = values | {POSE_STAMP: (clock + 1 - values[POSE_STAMP]) % POSE_STAMP_WRAP - 1}
        readings = (values[name] * unit for name, unit in _VARIABLES[sampling].items())
        self.samples.append((sampling.name, (now, self._clock / 1000, *readings)))
