"""A Crazyradio under cflib's own radio driver, whose air is the UDP port of a vehicle.

As in the radio chip's firmware, each packet is acknowledged with one packet, if need be an empty one.
"""

import socket
import time
from contextlib import suppress
from types import SimpleNamespace

from cflib.crtp import radiodriver

URI = "radio://0/80/2M"
SAFELINK = (0xFF, 0x05, 0x01)
EMPTY, DOWN_BIT = 0xF3, 0x04


class Dongle(radiodriver.Crazyradio):
    version, arc = 1.0, 3

    def __init__(self, port, exchange=0.002):
        self.exchange, self.jammed = exchange, False
        self.carried = 0  # packets upward, other than empty ones
        self._air = socket.socket(type=socket.SOCK_DGRAM)
        self._air.connect(("127.0.0.1", port))
        self._air.setblocking(False)

    def __call__(self, devid):
        return self

    def plug_in(self, patch=setattr):
        patch(radiodriver, "Crazyradio", self)
        patch(radiodriver.RadioManager, "_radios", [])

    def send_packet(self, data):
        time.sleep(self.exchange)
        if self.jammed:
            return SimpleNamespace(ack=False, retry=self.arc, data=())
        if tuple(data) == SAFELINK:
            return SimpleNamespace(ack=True, retry=0, data=SAFELINK)
        payload = bytes([EMPTY])
        with suppress(OSError):
            if data[0] & EMPTY != EMPTY:
                self.carried += 1
                self._air.send(bytes(data))
            payload = self._air.recv(64)
        return SimpleNamespace(
            ack=True, retry=0, data=(payload[0] & EMPTY | data[0] & DOWN_BIT, *payload[1:])
        )

    def close(self):
        self._air.close()

    set_channel = set_address = set_data_rate = set_arc = lambda *_: None
