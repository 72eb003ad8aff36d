"""A VRPN tracker server for a few rigid bodies. It never blocks, and talks only to this machine."""

import re
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress

from flight.sim.scene.cameras import BODY, Frame

LOOPBACK = "127.0.0.1"
MAX_CLIENTS = 8
PORTS = range(1024, 65536)  # of this machine, to which a client may direct us
MAX_BUFFER = 64_000  # bytes of one message, or of what a client has left unread: VRPN's own buffer size

COOKIE = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
MAJOR_VERSION = b"vrpn: ver. 07."
HEADER = struct.Struct(">IIIiiI")  # length, seconds, microseconds, sender, type, sequence number
SENDER_NAME, TYPE_NAME, UDP_PORT = -1, -2, -3
POSE, PONG = 0, 1  # our numbers for the types that we send
PING_NAME = b"vrpn_Base ping_message"


def _message(kind: int, payload: bytes = b"", sender: int = 0) -> bytes:
    seconds, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
    header = HEADER.pack(HEADER.size + len(payload), seconds, microseconds, sender, kind, 0)
    return header + payload + bytes(-len(payload) % 8)


def _naming(kind: int, number: int, name: str) -> bytes:
    return _message(kind, struct.pack(">I", len(name) + 1) + name.encode() + b"\0", sender=number)


class Session:
    """The protocol with one client, apart from its socket."""

    def __init__(self, bodies: Sequence[str] = (BODY,)) -> None:
        self._bodies = bodies
        self.outbox = bytearray(COOKIE)
        self.greeted = False
        self.udp_port: int | None = None  # at which the client wants its poses; one on tcp:// names none
        self._inbox = bytearray()
        self._ping: int | None = None  # each side numbers the types in its own way

    def receive(self, data: bytes) -> None:
        """Raises ConnectionError if the client does not speak VRPN."""
        self._inbox += data
        if not self.greeted and len(self._inbox) >= len(COOKIE):
            self._greet()
        while self.greeted and len(self._inbox) >= HEADER.size:
            length, _, _, sender, kind, _ = HEADER.unpack_from(self._inbox)
            if not HEADER.size <= length <= MAX_BUFFER:
                raise ConnectionError("a message of impossible length")
            padded = length + -length % 8
            if len(self._inbox) < padded:
                return
            if kind == TYPE_NAME and self._inbox[HEADER.size + 4 : length].rstrip(b"\0") == PING_NAME:
                self._ping = sender
            elif kind == UDP_PORT and sender in PORTS:
                self.udp_port = sender
            elif kind == self._ping:
                self.outbox += b"".join(_message(PONG, sender=number) for number in range(len(self._bodies)))
            del self._inbox[:padded]

    def _greet(self) -> None:
        if not self._inbox.startswith(MAJOR_VERSION):
            raise ConnectionError("not a VRPN cookie")
        del self._inbox[: len(COOKIE)]
        self.greeted = True
        for number, body in enumerate(self._bodies):
            self.outbox += _naming(SENDER_NAME, number, body)
        self.outbox += _naming(TYPE_NAME, POSE, "vrpn_Tracker Pos_Quat")
        self.outbox += _naming(TYPE_NAME, PONG, "vrpn_Base pong_message")


def callback_port(request: bytes) -> int | None:
    """The port in a client's request to be called back, if it is one on this machine that VRPN would call."""
    match = re.fullmatch(rb"127\.0\.0\.1 (\d{4,5})\0?", request)
    return int(match[1]) if match and int(match[1]) in PORTS else None


class VrpnServer:
    """Takes calls on `listener`, and requests to call back on `udp`."""

    def __init__(self, listener: socket.socket, udp: socket.socket) -> None:
        self.bodies: Sequence[str] = (BODY,)
        self.udp_blocked = False  # by the client's firewall
        self._listener, self._udp = listener, udp
        self.port: int = listener.getsockname()[1]
        self._clients: dict[socket.socket, Session] = {}
        self._called: dict[socket.socket, int] = {}

    def serve(self, *frames: Frame | None) -> None:
        """Attends to the clients, and sends them the frame of each of `bodies` that is not hidden."""
        with suppress(OSError):
            self._admit(self._listener.accept()[0])
        with suppress(OSError):
            self._call_back(callback_port(self._udp.recv(256)))
        report = b""
        for number, frame in enumerate(frames):
            if frame:
                position, (w, x, y, z) = frame
                report += _message(POSE, struct.pack(">i4x7d", 0, *position, x, y, z, w), sender=number)
        for client, session in list(self._clients.items()):
            try:
                _exchange(client, session, report)
            except OSError:
                self._drop(client)
            if report and session.udp_port and not self.udp_blocked:
                with suppress(OSError):
                    self._udp.sendto(report, (LOOPBACK, session.udp_port))

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)

    def _call_back(self, port: int | None) -> None:
        # A client repeats its request until it has noticed the call.
        if port is None or port in self._called.values():
            return
        client = socket.socket()
        self._admit(client)
        self._called[client] = port
        client.connect_ex((LOOPBACK, port))

    def _admit(self, client: socket.socket) -> None:
        if len(self._clients) == MAX_CLIENTS:
            self._drop(next(iter(self._clients)))
        self._clients[client] = Session(self.bodies)
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop(self, client: socket.socket) -> None:
        del self._clients[client]
        self._called.pop(client, None)
        client.close()


def _exchange(client: socket.socket, session: Session, report: bytes) -> None:
    with suppress(BlockingIOError):
        data = client.recv(4096)
        if not data:
            raise ConnectionError("the client has left")
        session.receive(data)
    if session.greeted and not session.udp_port:
        session.outbox += report
    if len(session.outbox) > MAX_BUFFER:
        raise ConnectionError("the client has stopped reading")
    if session.outbox:
        with suppress(BlockingIOError):
            del session.outbox[: client.send(session.outbox)]
