"""Frames from the motioncapture library, through the pose gate, to the vehicle."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from flight.errors import InputError, suggestion
from flight.lab.messages import SentPose
from flight.lab.threads import Outbox
from flight.params.mocap import Mocap
from flight.rig.interfaces import Pose, PoseStatus
from flight.rig.pose_gate import PoseGate

# The setting in which each type takes its port; None where it is part of the host name.
_PORT_SETTING = {"vrpn": None, "vicon": None, "optitrack": "port_command", "qualisys": "port"}
_ADDRESS = re.compile(r"(\w+)://([\w.-]+)(?::([0-9]{1,5}))?/(.+)")

# A VRPN wait ends 10 ms after the previous one began. Back to back, waits therefore look for frames in pairs
# every 10 ms; begun this far apart, they look every 5 ms, which halves the time that a frame lies unread.
VRPN_STAGGER = 0.0045


@dataclass(frozen=True)
class MocapAddress:
    text: str
    kind: str
    config: dict[str, str]  # for motioncapture.connect
    body: str

    @classmethod
    def parse(cls, text: str) -> "MocapAddress":
        match = _ADDRESS.fullmatch(text)
        if not match or not 0 < int(match[3] or 1) < 65536:
            raise InputError(
                f"--mocap {text}: should be TYPE://HOST[:PORT]/BODY, such as vrpn://10.0.0.2/cf1"
            )
        kind, host, port, body = match.groups()
        if kind not in _PORT_SETTING:
            raise InputError(f"--mocap {text}: unknown type {kind!r}; {suggestion(kind, _PORT_SETTING)}")
        config = {"hostname": host}
        if port:
            setting = _PORT_SETTING[kind]
            config |= {setting: port} if setting else {"hostname": f"{host}:{port}"}
        return cls(text, kind, config, body)

    def connect(self) -> Any:
        """Holds the interpreter's lock meanwhile: for ever, if a Vicon or OptiTrack server is down."""
        try:
            import motioncapture
        except ImportError:
            raise InputError(
                "the motioncapture package is missing; install it with pip "
                "(it has wheels for Linux x86-64, Windows x64 and macOS 14 or later)"
            ) from None
        try:
            return motioncapture.connect(self.kind, self.config)
        except RuntimeError as error:
            hint = "the server's IP address" if self.kind == "optitrack" else "the address"
            raise InputError(f"--mocap {self.text}: {error}; check {hint}, and that it streams") from None


class PoseStream:
    def __init__(self, address: MocapAddress, settings: Mocap) -> None:
        self.gate = PoseGate(settings)
        self.sent: deque[SentPose] = deque()
        self._address, self._system = address, address.connect()
        self._bodies: set[str] = set()
        self._lock = threading.Lock()

    def status(self, now: float) -> PoseStatus:
        with self._lock:
            return self.gate.status(now, tuple(sorted(self._bodies)))

    def run(self, outbox: Outbox, send: Callable[[Pose], None]) -> None:
        while True:
            began = time.perf_counter()
            self._system.waitForNextFrame()
            received = time.perf_counter()
            if pose := self._admit(received, self._system.rigidBodies):
                outbox.post("pose", partial(self._forward, send, received, pose))
            if self._address.kind == "vrpn":
                time.sleep(max(began + VRPN_STAGGER - time.perf_counter(), 0))

    def _admit(self, received: float, bodies: dict[str, Any]) -> Pose | None:
        with self._lock:
            self._bodies.update(bodies)
            if (body := bodies.get(self._address.body)) is None:
                return None
            q = body.rotation
            return self.gate.receive(received, tuple(body.position.tolist()), (q.w, q.x, q.y, q.z))

    def _forward(self, send: Callable[[Pose], None], received: float, pose: Pose) -> None:
        send(pose)
        now = time.perf_counter()
        self.sent.append((now, pose.position, pose.attitude, now - received))
