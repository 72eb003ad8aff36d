"""Frames from the motioncapture library, through the pose gate, to the vehicle."""

import ipaddress
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flight.control.plain import Quaternion, Vector
from flight.errors import InputError, suggestion
from flight.lab.messages import SentPose
from flight.lab.threads import Outbox, surviving
from flight.params.mocap import Mocap
from flight.rig.interfaces import Pose, PoseStatus
from flight.rig.pose_gate import PoseGate
from flight.rig.probe import RawFrame

# The setting in which each type takes its port; None where it is part of the host name.
_PORT_SETTING = {"vrpn": None, "vicon": None, "optitrack": "port_command", "qualisys": "port"}
_ADDRESS = re.compile(r"(\w+)://([\w.-]+)(?::([0-9]{1,5}))?(?:/(.*?))?(?:\?(\w+)=(.*))?")
_OPTIONS = {"interface": "optitrack", "transport": "vrpn"}  # and the type that takes each

# A VRPN wait ends 10 ms after the previous one began. Back to back, waits therefore look for frames in pairs
# every 10 ms; begun this far apart, they look every 5 ms, which halves the time that a frame lies unread.
VRPN_STAGGER = 0.0045
RETRY = 0.01  # s after a frame that raised


@dataclass(frozen=True)
class MocapAddress:
    text: str
    kind: str
    config: dict[str, str]  # for motioncapture.connect
    body: str

    @classmethod
    def parse(cls, text: str, any_body: bool = False) -> "MocapAddress":
        """With `any_body` the name may be left out, and is then empty."""
        match = _ADDRESS.fullmatch(text)
        if not match or not 0 < int(match[3] or 1) < 65536 or not (match[4] or any_body):
            raise InputError(
                f"--mocap {text}: should be TYPE://HOST[:PORT]/BODY, such as vrpn://10.0.0.2/cf1"
            )
        kind, host, port, body, option, value = match.groups()
        if kind not in _PORT_SETTING:
            raise InputError(f"--mocap {text}: unknown type {kind!r}; {suggestion(kind, _PORT_SETTING)}")
        config = {"hostname": host}
        if port:
            setting = _PORT_SETTING[kind]
            config |= {setting: port} if setting else {"hostname": f"{host}:{port}"}
        if option and option not in _OPTIONS:
            raise InputError(f"--mocap {text}: unknown option {option!r}; {suggestion(option, _OPTIONS)}")
        if option and _OPTIONS[option] != kind:
            raise InputError(f"--mocap {text}: only {_OPTIONS[option]} takes the option {option}")
        if option == "interface":
            config["interface_ip"] = _interface(text, value)
        elif option and value not in ("tcp", "udp"):
            raise InputError(f"--mocap {text}: the transport should be tcp or udp")
        elif value == "tcp":
            config["hostname"] = f"tcp://{config['hostname']}"
        return cls(text, kind, config, body or "")

    def with_body(self, body: str) -> str:
        """The same address, for another body."""
        match = _ADDRESS.fullmatch(self.text)
        assert match
        kind, host, port, _, option, value = match.groups()
        return f"{kind}://{host}{f':{port}' if port else ''}/{body}{f'?{option}={value}' if option else ''}"

    @property
    def over_udp(self) -> bool:
        """Unless TCP is asked for, a VRPN server calls back, sends names by TCP, and poses by UDP."""
        return self.kind == "vrpn" and not self.config["hostname"].startswith("tcp://")

    @property
    def crash_hint(self) -> str | None:
        """What is known to make the library crash its process."""
        if self.kind != "optitrack":
            return None
        return (
            "motioncapture's optitrack client crashes like this on NatNet 4.2 and later; switch on VRPN "
            f"streaming in Motive, and use --mocap vrpn://{self.config['hostname']}/{self.body}"
        )

    def connect(self) -> Any:
        """Holds the interpreter's lock meanwhile: for ever, if a Vicon or OptiTrack server is down."""
        try:
            import motioncapture
        except ImportError:
            raise InputError(
                "the motioncapture package is missing; install mps-flight where that has a wheel: "
                "with Python 3.10 to 3.13, on Linux x86-64, Windows x64, or macOS 14 or later"
            ) from None
        try:
            return motioncapture.connect(self.kind, self.config)
        except RuntimeError as error:
            hint = "the server's IP address" if self.kind == "optitrack" else "the address"
            if "interface_ip" in self.config:
                hint += ", that the interface is one of this computer's"
            raise InputError(f"--mocap {self.text}: {error}; check {hint}, and that it streams") from None


def _interface(text: str, address: str) -> str:
    """Motive multicasts its frames, and a computer on two networks listens for them on only one."""
    try:
        return str(ipaddress.IPv4Address(address))
    except ValueError:
        cure = "this computer's IPv4 address on Motive's network, such as 10.0.0.5"
        raise InputError(f"--mocap {text}: the interface should be {cure}") from None


def _frame_of(body: Any) -> tuple[Vector, Quaternion]:
    q = body.rotation
    return tuple(body.position.tolist()), (q.w, q.x, q.y, q.z)


class PoseStream:
    def __init__(self, address: MocapAddress, settings: Mocap) -> None:
        self.gate = PoseGate(settings)
        self.sent: deque[SentPose] = deque()
        self.frames: deque[RawFrame] | None = None  # of every body, while a calibration listens
        self._body = address.body
        self._address, self._system = address, address.connect()
        self._bodies: set[str] = set()
        self._lock = threading.Lock()

    def status(self, now: float) -> PoseStatus:
        with self._lock:
            status = self.gate.status(now, tuple(sorted(self._bodies)))
        return replace(status, lists_hidden=self._address.kind == "vrpn", over_udp=self._address.over_udp)

    def follow(self, body: str, settings: Mocap) -> None:
        with self._lock:
            self._body = body
            self.gate.restart(settings)

    def run(self, outbox: Outbox, send: Callable[[Pose], None]) -> None:
        while True:
            began, pause = time.perf_counter(), RETRY
            with surviving():
                self.follow_frame(outbox, send)
                pause = VRPN_STAGGER if self._address.kind == "vrpn" else 0.0
            time.sleep(max(began + pause - time.perf_counter(), 0))

    def follow_frame(self, outbox: Outbox, send: Callable[[Pose], None]) -> None:
        self._system.waitForNextFrame()
        received = time.perf_counter()
        try:
            bodies = self._system.rigidBodies
        except UnicodeDecodeError as error:
            name = error.object.decode(errors="replace")
            raise InputError(f"the name of the body {name!r} is not UTF-8; rename it in ASCII") from None
        if pose := self._admit(received, bodies):
            outbox.post("pose", partial(self._forward, send, received, pose))
        if (frames := self.frames) is not None:
            frames.extend((name, received, *_frame_of(body)) for name, body in bodies.items())

    def _admit(self, received: float, bodies: dict[str, Any]) -> Pose | None:
        with self._lock:
            self._bodies.update(bodies)
            if (body := bodies.get(self._body)) is None:
                return None
            return self.gate.receive(received, *_frame_of(body))

    def _forward(self, send: Callable[[Pose], None], received: float, pose: Pose) -> None:
        send(pose)
        now = time.perf_counter()
        self.sent.append((now, pose.position, pose.attitude, now - received))
