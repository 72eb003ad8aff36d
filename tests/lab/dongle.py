"""A Crazyradio under cflib's own radio driver, and the vehicle's radio chip, whose STM32 is a UDP port.

As in that chip's firmware, each packet is acknowledged with one packet, if need be an empty one. With
safelink, a packet is repeated until the bit in the other side's header shows that it has arrived.

Unlike a real one, it holds the backlog itself, where the vehicle cannot see it. So only the host can make the
record yield. The fault `radio-rate` puts the backlog in the vehicle.
"""

import random
import socket
import time
from collections import deque
from contextlib import suppress
from types import SimpleNamespace

from cflib.crtp import radiodriver

URI = "radio://0/80/2M"
SAFELINK = (0xFF, 0x05, 0x01)
EMPTY, DOWN_BIT, UP_BIT = 0xF3, 0x04, 0x08
QUEUE_SIZE = 200
POLL_SPACING = 0.004  # s between the empty packets that are passed on: the virtual vehicle takes 500 a second
DEFAULT_PLACE = (80, radiodriver.Crazyradio.DR_2MPS, (0xE7,) * 5)


class Dongle(radiodriver.Crazyradio):
    """`exchange` is the time of one, and `ack_loss` the share of acknowledgements that the air swallows."""

    version, arc = 1.0, 3

    def __init__(self, port, exchange=0.002, ack_loss=0.0, places=(DEFAULT_PLACE,)):
        self.exchange, self.jammed = exchange, False
        self.carried = 0  # packets upward, other than empty ones
        self.exchanged_at = -1.0
        self._port, self._ack_loss, self._random = port, ack_loss, random.Random(0)
        self._places, self._place = places, list(DEFAULT_PLACE)  # channel, data rate and address
        self._up = self._down = self._answer = None
        self._queue, self._passed_at = deque(), -1.0

    def __call__(self, devid):
        self._air = socket.socket(type=socket.SOCK_DGRAM)
        self._air.connect(("127.0.0.1", self._port))
        self._air.setblocking(False)
        return self

    def plug_in(self, patch=setattr):
        patch(radiodriver, "Crazyradio", self)
        patch(radiodriver.RadioManager, "_radios", [])

    def send_packet(self, data):
        now = time.perf_counter()
        self.exchanged_at = max(self.exchanged_at, now - 4 * self.exchange) + self.exchange
        time.sleep(max(self.exchanged_at - now, 0))
        answer = None if self.jammed or tuple(self._place) not in self._places else self._receive(data)
        if answer is None or self._random.random() < self._ack_loss:
            return SimpleNamespace(ack=False, retry=self.arc, data=())
        return SimpleNamespace(ack=True, retry=0, data=answer)

    def _receive(self, data):
        if tuple(data) == SAFELINK:
            self._up = self._down = None
            return SAFELINK
        if self._up != data[0] & UP_BIT:
            self._up = data[0] & UP_BIT
            self._pass_on(data)
        if self._down != data[0] & DOWN_BIT:
            self._down = data[0] & DOWN_BIT
            self._answer = self._queue.popleft() if self._queue else bytes([EMPTY])
        return (self._answer[0] & EMPTY | self._down, *self._answer[1:])

    def _pass_on(self, data):
        is_empty = data[0] & EMPTY == EMPTY
        with suppress(OSError):
            if not is_empty or self.exchanged_at - self._passed_at > POLL_SPACING:
                self.carried, self._passed_at = self.carried + (not is_empty), self.exchanged_at
                self._air.send(bytes(data))
            while packet := self._air.recv(64):
                if packet[0] & EMPTY != EMPTY and len(self._queue) < QUEUE_SIZE:
                    self._queue.append(packet)

    def close(self):
        self._air.close()

    def set_channel(self, channel):
        self._place[0] = channel

    def set_data_rate(self, rate):
        self._place[1] = rate

    def set_address(self, address):
        self._place[2] = tuple(address)

    def set_arc(self, _):
        pass
