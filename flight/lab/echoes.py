"""Sends the packets that the firmware echoes, and collects them as they return."""

import os
import struct
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.rig.link_meter import Echo

ADDRESS = (CRTPPort.LINKCTRL, 0)  # port and channel
SPACING = 0.002  # s, so that no link brings the firmware more of them than a radio would
# Our mark, and the time of sending. It fills a packet, as poses and telemetry do.
_PAYLOAD = struct.Struct("<4sd18x")


class Echoes:
    def __init__(self, send: Callable[[Any], None]) -> None:
        self.returned: deque[Echo] = deque()
        self._send, self._mark = send, os.urandom(4)  # an earlier program's echoes may still be on their way

    def send(self, count: int = 1) -> None:
        began = time.perf_counter()
        for number in range(count):
            if (early := began + number * SPACING - time.perf_counter()) > 0:
                time.sleep(early)
            packet = CRTPPacket(data=_PAYLOAD.pack(self._mark, time.perf_counter()))
            packet.set_header(*ADDRESS)
            self._send(packet)

    def hear(self, now: float, data: bytes, exchanges: int) -> None:
        if len(data) == _PAYLOAD.size and data.startswith(self._mark):
            self.returned.append(Echo(_PAYLOAD.unpack(data)[1], now, exchanges))
