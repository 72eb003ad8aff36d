"""Runs the virtual Crazyflie and the cameras against the wall clock."""

import os
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from flight.control.layout import OUTPUT
from flight.control.names import PERIOD, Phase
from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.onboard.cores import Core, NumbaCore
from flight.onboard.native import NativeCore, find_compiler
from flight.onboard.record import Sender
from flight.params import Params
from flight.sim.scene.cameras import BODY
from flight.sim.scene.drone import START, Drone
from flight.sim.scene.faults import Faults
from flight.sim.serve.app import CoreLoop
from flight.sim.serve.crazyflie import Crazyflie
from flight.sim.serve.vrpn import LOOPBACK, VrpnServer
from flight.sim.world import World

FRAME_STEPS = 5  # the cameras run at 100 Hz
WIRE_LATENCY = 0.006  # s of the pose's latency that pass by themselves: half a frame, and half an exchange
MAX_OWED = 0.1  # s of a stall that are made up; any more would look to the vehicle like a silent host


class VirtualLab:
    def __init__(
        self, params: Params, seed: int, faults: Faults, core: Core, udp: socket.socket, vrpn: VrpnServer
    ) -> None:
        self.drone = Drone(params, seed, faults, CoreLoop(World(params, seed, START), core))
        self.crazyflie, self._vrpn = Crazyflie(self.drone, core, udp), vrpn
        vrpn.bodies, vrpn.udp_blocked = self.drone.bodies, "firewall" in faults.active
        self.addresses = {
            "uri": f"udp://{LOOPBACK}:{udp.getsockname()[1]}",
            "mocap": f"vrpn://{LOOPBACK}:{vrpn.port}/{BODY}",
        }
        self._latency = max(params.simulator.mocap_latency - WIRE_LATENCY, 0.0)
        self._stalled = 0.0

    def step(self) -> None:
        self.crazyflie.step()
        if self.drone.steps % FRAME_STEPS == 0:
            self._vrpn.serve(self.drone.camera(self._latency), self.drone.other_camera(self._latency))

    def run(self, stopped: Callable[[], bool]) -> None:
        self._stalled += keep_time(self.step, stopped)

    def report(self) -> dict[str, Any]:
        radio = self.crazyflie.radio
        return self.drone.witness.truth | {
            "locked": self.drone.interlock.locked,
            "failed_assertion": self.crazyflie.failed_assertion,
            "peak_uplink_per_s": radio.uplink.peak,
            "peak_downlink_per_s": radio.downlink.peak,
            "stalled_s": self._stalled,
        }


def keep_time(step: Callable[[], None], stopped: Callable[[], bool], clock: Any = time) -> float:
    """Calls `step` every PERIOD. Gives the seconds for which the world stood still, after long stalls."""
    due, stalled = clock.perf_counter(), 0.0
    while not stopped():
        late = clock.perf_counter() - due
        if late < 0:
            clock.sleep(-late)
        dropped = max(late - MAX_OWED, 0.0)
        stalled += dropped
        due += dropped + PERIOD
        step()
    return stalled


@contextmanager
def virtual_lab(
    params: Params,
    seed: int,
    faults: Iterable[str] = (),
    core: str | None = None,
    crtp_port: int = 0,
    vrpn_port: int = 0,
    files: Sequence[ControllerFile] = (),
) -> Iterator[VirtualLab]:
    """Listening, and with everything compiled, but not yet running. Port 0 picks a free one."""
    schedule = Faults(faults)
    with ExitStack() as stack:
        udp = stack.enter_context(_listen(socket.SOCK_DGRAM, crtp_port, "--crtp-port"))
        pair = [stack.enter_context(each) for each in _listen_both(vrpn_port)]
        vrpn = stack.enter_context(closing(VrpnServer(*pair)))
        _compile(params)
        yield VirtualLab(params, seed, schedule, _make_core(core, files), udp, vrpn)


def _make_core(name: str | None, files: Sequence[ControllerFile]) -> Core:
    return NativeCore(files) if name == "c" or (name is None and find_compiler()) else NumbaCore(files)


def _compile(params: Params) -> None:
    """Gives a spare world a pose, and packs a record, as no step of the real one may wait."""
    spare, rows = World(params, 0), np.zeros(2, OUTPUT)
    spare.give_pose(*spare.camera(0.0))
    rows["phase"], rows["maneuver"] = (Phase.STAGE3, Phase.HOVER), 1
    Sender().record(spare.config, rows)


def _listen(kind: socket.SocketKind, port: int, option: str) -> socket.socket:
    listener = socket.socket(type=kind)
    try:
        if kind == socket.SOCK_STREAM and os.name == "posix":  # or the port stays taken for a minute
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((LOOPBACK, port))
        if kind == socket.SOCK_STREAM:
            listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(f"{option} {port}: {error.strerror}; choose another, or 0 for a free one") from None
    listener.setblocking(False)
    return listener


def _listen_both(port: int, attempts: int = 20) -> tuple[socket.socket, socket.socket]:
    """TCP and UDP under one number. A number that is free for the one may be taken for the other."""
    listener = _listen(socket.SOCK_STREAM, port, "--vrpn-port")
    try:
        return listener, _listen(socket.SOCK_DGRAM, listener.getsockname()[1], "--vrpn-port")
    except InputError:
        listener.close()
        if port or not attempts:
            raise
        return _listen_both(port, attempts - 1)
