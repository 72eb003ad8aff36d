"""A layer between cflib's Crazyflie and its link drivers, which makes any link dependable.

cflib does not resend over UDP, so one lost packet hangs it; a repeated reply restarts its connection; and it
can deadlock on a link error. Here requests are paced and resent until answered, each is answered once, and
errors never reach cflib: a broken link is a silent one, which may also recover. While the vehicle boots after
a restart, nothing is sent at all.
"""

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import cflib.crtp
from cflib.crtp.crtpstack import CRTPPort
from cflib.crtp.radiodriver import RadioDriver

from flight.errors import InputError
from flight.lab import echoes
from flight.lab.scan import advice
from flight.lab.threads import start, wait_for
from flight.rig.boot_guard import BootGuard

Packet = Any  # cflib's CRTPPacket

RESEND_AFTER = 0.03  # s
# A radio repeats a packet by itself until it is acknowledged. There a missing reply is nearly always just
# late, and each copy of the request would put one more reply in the queue before the telemetry.
RADIO_RESEND_AFTER = 0.2  # s, as in cflib
STALE_AFTER = 0.02  # s that a packet may wait for the radio
GIVE_UP_AFTER = 5.0  # s

_EMPTY, _STATUS, _TELEMETRY = (CRTPPort.LINKCTRL, 3), (CRTPPort.LOGGING, 2), (CRTPPort.PLATFORM, 2)

# The ports and channels that carry requests, and how many of a request's first bytes its reply repeats.
_ECHOED = {
    (CRTPPort.LINKCTRL, 1): 0,
    (CRTPPort.PLATFORM, 1): 1,
    (CRTPPort.LOGGING, 0): 3,
    (CRTPPort.LOGGING, 1): 2,
    (CRTPPort.PARAM, 0): 3,
    (CRTPPort.PARAM, 1): 2,
    (CRTPPort.PARAM, 2): 2,
    (CRTPPort.PARAM, 3): 3,
}


@dataclass
class _Request:
    packet: Packet
    due: float  # to be sent, or sent again
    expiry: float


class Link:
    """Has the methods of a cflib link driver."""

    def __init__(self, uri: str, request_rate: float) -> None:
        self.request_rate = request_rate  # the most requests a second, and so the most replies
        self.answered = -math.inf  # when the last reply came; a radio's empty acknowledgements do not count
        self.boot_guard, self.echoes = BootGuard(), echoes.Echoes(self._transmit)
        self._exchanges = 0
        self._paused = self._closed = False  # the first is of a radio's polling
        self._pending: dict[tuple[int, bytes], _Request] = {}  # by header and echoed bytes
        self._changed = threading.Condition()
        self._sending = threading.Lock()
        self._driver = _open_driver(uri)
        self.is_radio = isinstance(self._driver, RadioDriver)
        start(self._send_requests)

    def attach(self, crazyflie: Any) -> None:
        crazyflie.link = self
        # Its own takes a lock that it keeps after an exception, which would stop the command to land as well.
        crazyflie.send_packet = lambda packet, *_, **__: self.send_packet(packet)
        crazyflie.incoming.start()

    def close(self) -> None:
        self.boot_guard.end_pause()
        wait_for(lambda: not self._paused, 1.0)  # cflib cannot close a radio that is paused
        if not self._closed:
            self._closed = True
            self._driver.close()

    def send_packet(self, packet: Packet) -> None:
        """Queues a request. Any other packet goes at once, or not at all."""
        echoed = _ECHOED.get((packet.port, packet.channel))
        if echoed is None:
            self._transmit(packet)
            return
        now = time.perf_counter()
        with self._changed:
            key = packet.header, bytes(packet.data[:echoed])
            self._pending[key] = _Request(packet, now, now + GIVE_UP_AFTER)
            self._changed.notify()

    def receive_packet(self, wait: float = 0) -> Packet | None:
        packet = self._driver.receive_packet(wait)
        if packet is None:
            return None
        now, address = time.perf_counter(), (packet.port, packet.channel)
        self._exchanges += 1
        self._detect_restart(now, address, packet.data)
        if address == echoes.ADDRESS:  # cflib would take it for one of its own
            self.echoes.hear(now, bytes(packet.data), self._exchanges)
            return None
        echoed = _ECHOED.get(address)
        if echoed is None:
            return packet
        with self._changed:
            # A request may be shorter than the part that is echoed.
            keys = ((packet.header, bytes(packet.data[:length])) for length in range(echoed, -1, -1))
            if not any(self._pending.pop(key, None) for key in keys):
                return None
        self.answered = now
        return packet

    def _detect_restart(self, now: float, address: tuple[int, int], data: bytearray) -> None:
        guard = self.boot_guard
        if address == _EMPTY:
            guard.hear_empty(now)
        elif address == _TELEMETRY:
            guard.hear_telemetry(now)
        elif address == _STATUS:
            guard.hear_status()
        elif address[0] == CRTPPort.CONSOLE:
            guard.hear_console(now, bytes(data))
        if self.is_radio and not self._paused and guard.is_quiet(now):
            self._paused = True
            start(self._pause_polling)

    def _pause_polling(self) -> None:
        """Otherwise cflib sends a radio empty packets without rest."""
        self._driver.pause()
        wait_for(lambda: not self.boot_guard.is_quiet(time.perf_counter()), math.inf)
        self._driver.restart()
        self._paused = False

    def _transmit(self, packet: Packet) -> None:
        """Takes back what a radio leaves waiting, lest the end of an outage bring poses from its start."""
        if self._closed or self.boot_guard.is_quiet(time.perf_counter()):
            return
        with self._sending:
            self._driver.send_packet(packet)
            if self.is_radio:
                waiting = self._driver.out_queue
                with waiting.not_full:
                    waiting.not_full.wait_for(lambda: not waiting.queue, STALE_AFTER)
                    waiting.queue.clear()

    def _send_requests(self) -> None:
        slot = -math.inf
        while True:
            self._transmit(self._next_request())
            now, interval = time.perf_counter(), 1 / self.request_rate
            slot = max(slot, now - interval) + interval  # makes up for oversleeping, by one packet at most
            time.sleep(max(slot - now, 0))

    def _next_request(self) -> Packet:
        with self._changed:
            while True:
                now = time.perf_counter()
                self._pending = {key: asked for key, asked in self._pending.items() if asked.expiry > now}
                first = min(self._pending.values(), key=lambda asked: asked.due, default=None)
                if first and first.due <= now:
                    first.due = now + (RADIO_RESEND_AFTER if self.is_radio else RESEND_AFTER)
                    return first.packet
                self._changed.wait(first.due - now if first else None)


def _open_driver(uri: str) -> Any:
    cflib.crtp.CLASSES.clear()
    cflib.crtp.init_drivers(enable_serial_driver=True)
    try:
        driver = cflib.crtp.get_link_driver(uri, None, lambda _message: None)
    except Exception as error:  # cflib raises the bare class
        raise InputError(f"--uri {uri}: {advice(error)}") from None
    if driver is None:
        raise InputError(
            f"--uri {uri}: not a cflib URI, such as radio://0/80/2M/E7E7E7E7E7 or udp://HOST:PORT"
        )
    return driver
