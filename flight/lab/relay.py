"""The process that owns the radio and motion capture.

Apart from the main process, no compiling, mirror, disk or screen can delay a pose, and a library that hangs
can be killed. It gives no command of its own, so the vehicle's failsafe sees a stalled host for what it is.
"""

import faulthandler
import gc
import os
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from flight.errors import InputError
from flight.lab.crazyflie import Connection
from flight.lab.messages import Answer, Probed, Report, Trouble, drain
from flight.lab.mocap import MocapAddress, PoseStream
from flight.lab.priority import raise_priority, sharpen_timers
from flight.lab.threads import Outbox, Pipe, start, surviving, wait_for
from flight.onboard.upload import PIECES_PER_TICK
from flight.params.mocap import Mocap
from flight.rig.interfaces import Identity
from flight.rig.probe import Sampling

REPORT_PERIOD = 0.01  # s
MOCAP_TIMEOUT = 5.0  # s to connect
REPEAT = 0.04  # s between requests to arm or to stop, which may be lost
INSIST = 1.0  # s for which they are repeated
_PIECES = [f"piece {place}" for place in range(PIECES_PER_TICK)]  # a pose may go between any two


class Relay:
    """Its public methods are what the main process may ask for. None but `close` waits."""

    def __init__(self, pipe: Pipe) -> None:
        self._pipe, self._outbox = pipe, Outbox(last=("acknowledgement", "echo", *_PIECES))
        self._stopping = False

    def connect(self, uri: str, mocap: MocapAddress, settings: Mocap) -> None:
        start(self._answer, self._connect, uri, mocap, settings)

    def prepare(self, values: dict[str, float]) -> None:
        start(self._answer, self._prepare, values)

    def change_table(self, values: dict[str, float]) -> None:
        start(self._vehicle.change_table, values)

    def command(self, command: bytes, flying: bool) -> None:
        self._poses.gate.flying = flying
        self._outbox.post("command", partial(self._vehicle.send_to_app, command))

    def acknowledge(self, acknowledgement: bytes) -> None:
        self._outbox.post("acknowledgement", partial(self._vehicle.send_to_app, acknowledgement))

    def send_pieces(self, packets: list[bytes]) -> None:
        for kind, packet in zip(_PIECES, packets, strict=False):
            self._outbox.post(kind, partial(self._vehicle.send_to_app, packet))

    def echo(self) -> None:
        self._outbox.post("echo", self._vehicle.echoes.send)

    def echo_burst(self, count: int) -> None:
        start(self._vehicle.echoes.send, count)

    def listen(self, sampling: str | None) -> None:
        self._poses.frames = deque() if sampling else None
        self._vehicle.sampler.listen(Sampling[sampling] if sampling else None)

    def follow(self, body: str, settings: Mocap) -> None:
        self._poses.follow(body, settings)

    def cut_motors(self) -> None:
        if not self._stopping:
            self._stopping = True
            start(self._stop)

    def close(self) -> None:
        wait_for(lambda: not self._stopping, 2 * INSIST)
        if hasattr(self, "_vehicle"):
            start(self._vehicle.close).join(0.1)  # closing UDP takes a second, and nothing needs it

    def _answer(self, work: Callable[..., object], *arguments: object) -> None:
        try:
            self._pipe.send(Answer(work(*arguments)))
        except InputError as error:
            self._pipe.send(Answer(refusal=str(error)))
        except Exception as error:  # cflib has no error classes of its own
            self._pipe.send(Answer(refusal=f"the radio or motion capture library failed: {error!r}"))

    def _connect(self, uri: str, mocap: MocapAddress, settings: Mocap) -> Identity:
        # Only this watchdog needs no interpreter lock, so only it can end a hung connect.
        faulthandler.dump_traceback_later(MOCAP_TIMEOUT, exit=True)
        self._poses = PoseStream(mocap, settings)
        faulthandler.cancel_dump_traceback_later()
        self._vehicle = Connection(uri)
        identity = replace(self._vehicle.connect(), settings=self._vehicle.read_settings())
        gc.freeze()  # a collection that visited all that was imported would delay a pose
        start(self._poses.run, self._outbox, self._vehicle.send_pose)
        self._report()
        start(self._keep_reporting)
        return identity

    def _keep_reporting(self) -> None:
        while True:
            time.sleep(REPORT_PERIOD)
            with surviving():
                self._report()

    def _report(self) -> None:
        now, vehicle = time.perf_counter(), self._vehicle
        if vehicle.status.lost:
            self._outbox.post("status", vehicle.status.revive)
        sent, packets, console = drain(self._poses.sent), drain(vehicle.packets), drain(vehicle.console)
        poses, health = self._poses.status(now), vehicle.health()
        echoes = drain(vehicle.echoes.returned)
        self._pipe.send(Report(now, poses, health, sent, packets, console, echoes, vehicle.adopted))
        if (frames := self._poses.frames) is not None:
            self._outbox.post("keep-alive", vehicle.sampler.keep_alive)
            self._pipe.send(Probed(drain(vehicle.sampler.samples), drain(frames)))

    def _prepare(self, values: dict[str, float]) -> None:
        self._vehicle.upload(values)
        self._vehicle.restart_estimator()
        self._insist(self._vehicle.ask_to_arm, "armed")

    def _stop(self) -> None:
        self._insist(self._vehicle.send_emergency_stop, "locked")
        self._stopping = False

    def _insist(self, send: Callable[[], None], flag: str) -> None:
        """Repeats a request until the firmware shows `flag`, or for INSIST."""

        def granted() -> bool:
            self._outbox.post(flag, send)
            return self._vehicle.status.health.flags()[flag]

        wait_for(granted, INSIST, REPEAT)


def _report_exceptions(pipe: Pipe) -> None:
    """Of every thread, cflib's too. Only the first is told: one that repeats would flood the pipe."""

    def report(failure: threading.ExceptHookArgs) -> None:
        threading.excepthook = lambda _: None
        error, place = failure.exc_value, traceback.extract_tb(failure.exc_traceback)[-1]
        described = f"{error!r} in {place.name} ({Path(place.filename).name}:{place.lineno})"
        text = str(error) if isinstance(error, InputError) else described
        print(text, file=sys.stderr, flush=True)  # in case it is the pipe's thread that has ended
        pipe.send(Trouble(text))

    threading.excepthook = report


def _private_pipe() -> Pipe:
    """Moves the pipes to the main process off the standard streams.

    The libraries print. And on Windows, loading a DLL inspects the standard input, and hangs for as long as
    another thread waits to read it (NumPy issue 24290).
    """
    pipe = Pipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return pipe


def main() -> None:
    raise_priority()  # before any thread starts: on Linux each has its own, which it inherits
    sharpen_timers()
    # The main process answers signals with a landing, for which it needs this one.
    for signal_name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if number := getattr(signal, signal_name, None):
            signal.signal(number, signal.SIG_IGN)
    pipe = _private_pipe()
    sys.setswitchinterval(0.0005)
    _report_exceptions(pipe)
    relay = Relay(pipe)
    try:
        while message := pipe.receive():
            name, *arguments = message
            with surviving():
                getattr(relay, name)(*arguments)
        relay.close()
    finally:
        os._exit(0)  # cflib's threads would keep an ordinary exit waiting


if __name__ == "__main__":
    main()
