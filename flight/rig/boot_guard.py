"""Says when the host must send nothing, so that a vehicle which has restarted can boot. It knows no clock.

An assert resets only the STM32. The radio chip goes on passing it packets, which overflow a queue during the
boot. That is a second assert, and it overwrites the file and line of the first (firmware issue 1029).
"""

import math

BOOT_PAUSE = 2.5  # s; the firmware's waits before the end of its self-test take 1.9
FIRST_WORDS = b"SYS: -----"  # of the console's first packet after a reset
# Telemetry comes every 20 ms, and the status every 100. The pause ends a flight, so it begins only when the
# vehicle's own time-out for poses, 0.3 s by default, is about to do that anyway.
SILENCE = 0.25  # s
OUTAGE = 0.05  # s between two exchanges, beyond which the radio is at fault and not the STM32


class BootGuard:
    def __init__(self) -> None:
        self.restarted = False  # the console has shown a boot that began after the host connected
        self._boot_expected = True  # the first connection hears the console of the boot before it
        self._quiet_until = self._telemetry_at = self._empty_since = self._empty_at = -math.inf

    def is_quiet(self, now: float) -> bool:
        return now < self._quiet_until

    def end_pause(self) -> None:
        self._quiet_until = -math.inf

    def hear_status(self) -> None:
        """The firmware's queue keeps its order, so all that it printed earlier has arrived."""
        self._boot_expected, self._empty_at = False, -math.inf

    def hear_telemetry(self, now: float) -> None:
        self._telemetry_at, self._empty_at = now, -math.inf

    def hear_console(self, now: float, data: bytes) -> None:
        if not data.startswith(FIRST_WORDS):
            return
        if not self._boot_expected:
            self.restarted, self._quiet_until = True, now + BOOT_PAUSE
        self._boot_expected = False

    def hear_empty(self, now: float) -> None:
        """The radio chip has acknowledged a packet, and had none from the STM32 to send back."""
        if now - self._empty_at > OUTAGE:
            self._empty_since = now
        self._empty_at = now
        if now - self._empty_since > SILENCE and self._empty_since - self._telemetry_at < OUTAGE:
            self._quiet_until, self._telemetry_at = now + BOOT_PAUSE, -math.inf
