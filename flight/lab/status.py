"""The firmware's own report, ten times a second: battery, supervisor, and when a pose last reached it."""

import math
import time
from typing import Any

from cflib.crazyflie.log import LogConfig

from flight.lab.messages import Health
from flight.lab.threads import surviving

PERIOD_MS = 100
LOST = 0.5  # s
CLOCK_WRAP = 1 << 24  # ms
MAX_GAP = 600_000  # ms between two reports that a wrap of the clock may explain

BATTERY, SUPERVISOR, POSE_STAMP = "pm.vbat", "supervisor.info", "locSrvZ.tick"


class Status:
    def __init__(self, log: Any) -> None:
        self.health = Health()
        self._log, self._block = log, LogConfig("status", PERIOD_MS)
        self._block.data_received_cb.add_callback(self.receive)
        self._asked = self._posed = -math.inf
        self._clock = self._pose_stamp = 0  # as in the last report

    @property
    def heard(self) -> bool:
        return self.health.time > -math.inf

    @property
    def lost(self) -> bool:
        return time.perf_counter() - max(self.health.time, self._asked) > LOST

    def start(self) -> None:
        # Old firmware may lack a variable. It is refused by its version, so it must still connect.
        for name in (BATTERY, SUPERVISOR, POSE_STAMP):
            if self._log.toc.get_element_by_complete_name(name):
                self._block.add_variable(name)
        self._log.add_config(self._block)
        self.revive()

    def revive(self) -> None:
        """The firmware loses its log blocks after a second of radio silence, and when it restarts."""
        if self._block.valid and self.lost:
            self._asked, self._block.added = time.perf_counter(), False
            self._block.start()

    @surviving()
    def receive(self, clock: int, values: dict[str, Any], _block: object = None) -> None:
        now, stamp = time.perf_counter(), values.get(POSE_STAMP, 0)
        if self.heard and stamp != self._pose_stamp:  # the first may be of another run's pose
            self._posed = now
        restarted = self.health.restarted or 0 < self._clock - clock < CLOCK_WRAP - MAX_GAP
        self._clock, self._pose_stamp = clock, stamp
        battery, bits = values.get(BATTERY, 0.0), values.get(SUPERVISOR, 0)
        dormant = values.get(SUPERVISOR) == 0  # once it runs, it sets the bit for arming by itself
        self.health = Health(now, battery, bits, now - self._posed, restarted, dormant)
