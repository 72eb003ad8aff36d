"""How the firmware boots, and what it prints. After an assert or a failed test it answers but never runs."""

from collections import deque
from collections.abc import Collection

from flight.params import Params
from flight.rig import settings
from flight.rig.interfaces import ThrustBuild
from flight.rig.propellers import NAMES, build_for, stated_propellers, stock_build

# ms after a reset. The first is assumed. The sensors wait a second, the motors play their tune for most of
# another, and then the gyro's calibration takes half of one.
ANSWERS_AFTER, TESTED_AFTER, RUNS_AFTER = 300, 1900, 2500
CONSOLE_PACKET = 30  # bytes
BOOT_PACKETS = 5 + 16  # that fit in the two queues which nothing empties during a boot
WARNING_PERIOD = 1000  # ms
RADIO_FIRMWARE = "2026.04"

RADIO_ASSERT = "src/hal/src/radiolink.c:171"  # a full queue of packets
LOOP_ASSERT = "src/modules/src/stabilizer.c:279"  # the control loop hangs
MEMORY_ASSERT = "src/modules/src/mem.c:97"

# What another user may have left on the vehicle, by fault.
_LEFT_BEHIND = {
    "flow-deck": {"deck.bcFlow2": 1, "deck.bcZRanger2": 1},
    "idle-thrust": {"powerDist.idleThrust": 7000},
}


def thrust_build(params: Params, faults: Collection[str]) -> ThrustBuild:
    """As the parameters say, or for the simulated vehicle's propellers if those are others."""
    fitted = params.plant.propellers
    if "other-propellers" in faults:
        return stock_build(next(name for name in NAMES if name != stated_propellers(params.vehicle)))
    return build_for(params.vehicle) if fitted == params.vehicle.propellers else stock_build(fitted)


class System:
    def __init__(self, faults: Collection[str]) -> None:
        self.device = "Crazyflie 2.1 Brushless" if "brushless" in faults else "Crazyflie 2.1"
        self.printed: deque[bytes] = deque()  # the console's packets, until the radio takes them
        self.settings = dict(settings.DEFAULTS)
        for fault in _LEFT_BEHIND.keys() & faults:
            self.settings |= _LEFT_BEHIND[fault]
        self.resets = 0
        self._faults, self._unread = faults, 0  # packets that have come during this boot
        self.answers = self.passed = self.running = False  # its services; its self-test; its controller
        self._gyro_fails = "self-test" in faults
        self._gyro_settles = "never-still" not in faults
        self._assert = RADIO_ASSERT if "assert" in faults else None
        self._reset_at = self._age = 0  # ms

    def finish_booting(self) -> None:
        """At time 0: the vehicle was switched on a while ago."""
        self._reset_at = -RUNS_AFTER
        self.advance(0)

    def reset(self, now: int, failed_assert: str | None) -> None:
        """The motors stop. The place of an assert survives in RAM, unless the power failed."""
        self.resets += 1
        self.answers = self.passed = self.running = False
        self._assert, self._reset_at, self._age = failed_assert, now, 0
        self._unread = 0
        self.printed.clear()

    def overflows(self) -> bool:
        """Call it for each packet that arrives. Gives whether the packet makes the firmware assert again.

        After an assert, the radio chip passes packets on at once. After a loss of power, it waits.
        """
        self._unread += bool(self._assert and self.answers and self._age < TESTED_AFTER)
        return self._unread > BOOT_PACKETS

    def advance(self, now: int) -> None:
        before, self._age = self._age, now - self._reset_at
        if before < ANSWERS_AFTER <= self._age:
            self.answers = True
            self._print("SYS: ----------------------------", f"SYS: {self.device} is up and running!")
        if before < TESTED_AFTER <= self._age:
            self._test()
        self.running = self.passed and self._gyro_settles and self._age >= RUNS_AFTER
        if (
            self.running
            and "slow-loop" in self._faults
            and before // WARNING_PERIOD < self._age // WARNING_PERIOD
        ):
            self._print("ESTKALMAN: WARNING: Kalman prediction rate off (71)")

    def repeat_assert(self) -> None:
        place = self._assert
        self._print(f"SYS: Assert failed at {place}" if place else "SYS: No assert information found")

    def _test(self) -> None:
        self._print(f"SYS: NRF51 version: {RADIO_FIRMWARE} (CF21)")
        if self._gyro_fails:
            self._print("IMU: BMI088 gyro self-test [FAILED]", "SYS: stabilizer [FAIL]")
        if self._assert:
            self._print("SYS: The system resumed after a failed assert [WARNING]")
            self.repeat_assert()
            self._print("SYS: cfAssertNormalStart [FAIL]")
        self.passed = not (self._gyro_fails or self._assert)
        if self.passed:
            self._print("SYS: Self test passed!", "STAB: Wait for sensor calibration...")

    def _print(self, *lines: str) -> None:
        for data in (f"{line}\n".encode() for line in lines):
            self.printed.extend(data[at : at + CONSOLE_PACKET] for at in range(0, len(data), CONSOLE_PACKET))
