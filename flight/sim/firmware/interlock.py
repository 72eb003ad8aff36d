"""What the firmware calls its supervisor, as in release 2026.08 for a brushed Crazyflie. Times are in ms."""

from collections.abc import Sequence
from enum import Enum, IntFlag, auto

INTERLOCK_PERIOD = 40
LEVEL_OUT_AFTER, SHUT_DOWN_AFTER = 500, 2000  # without a setpoint
KEEP_ALIVE_TIMEOUT = 1000
FLYING_HYSTERESIS = 2000
READY_TIMEOUT, LANDED_TIMEOUT = 30_000, 3000
TILTED_G, TILTED_TIME = 0.5, 1000
INVERTED_G, INVERTED_TIME = -0.2, 100
FREE_FALL_G = 0.1


class State(Enum):
    CHECKS_NOT_PASSED = auto()
    CHECKS_PASSED = auto()
    ARMING = auto()
    READY = auto()
    FLYING = auto()
    LANDED = auto()
    RESET = auto()
    LEVEL_OUT = auto()
    FREE_FALL = auto()
    LOCKED = auto()
    CRASHED = auto()


class Info(IntFlag):
    """The bits of the log variable `supervisor.info`."""

    CAN_ARM = 0x001
    ARMED = 0x002
    AUTO_ARMING = 0x004
    CAN_FLY = 0x008
    FLYING = 0x010
    TUMBLED = 0x020
    LOCKED = 0x040
    CRASHED = 0x080
    TRAJECTORY_FINISHED = 0x200
    DECK_FAULT = 0x800


# For each state: where it may go, and the conditions of which any one sends it there. The first match wins.
_TRANSITIONS = {
    State.CHECKS_NOT_PASSED: {State.FREE_FALL: {"stop"}, State.CHECKS_PASSED: {"fit"}},
    State.CHECKS_PASSED: {
        State.FREE_FALL: {"stop"},
        State.CHECKS_NOT_PASSED: {"tumbled", "deck fault"},
        State.ARMING: {"armed"},
    },
    State.ARMING: {
        State.FREE_FALL: {"stop"},
        State.CHECKS_NOT_PASSED: {"tumbled", "disarmed"},
        State.READY: {"always"},
    },
    State.READY: {
        State.FREE_FALL: {"stop"},
        State.CHECKS_NOT_PASSED: {"tumbled", "ready too long", "deck fault", "disarmed"},
        State.FLYING: {"thrust"},
    },
    State.FLYING: {
        State.FREE_FALL: {"setpoint dead", "stop", "deck fault"},
        State.CRASHED: {"tumbled"},
        State.RESET: {"disarmed"},
        State.LEVEL_OUT: {"setpoint stale"},
        State.LANDED: {"no thrust"},
    },
    State.LANDED: {State.RESET: {"landed too long", "disarmed"}, State.FLYING: {"thrust"}},
    State.RESET: {State.CHECKS_NOT_PASSED: {"always"}},
    State.LEVEL_OUT: {
        State.FREE_FALL: {"setpoint dead", "tumbled", "stop", "deck fault"},
        State.FLYING: {"setpoint fresh"},
    },
    State.FREE_FALL: {State.LOCKED: {"always"}},
    State.LOCKED: {},
    State.CRASHED: {State.CHECKS_NOT_PASSED: {"recovered"}, State.LOCKED: {"stop"}},
}
_CAN_FLY = (State.READY, State.FLYING, State.LEVEL_OUT, State.LANDED)


class Interlock:
    def __init__(self, deck_fault: bool = False) -> None:
        self.state = State.CHECKS_NOT_PASSED
        self.can_fly = self.armed = self.tumbled = self.crashed = False
        self.stop_requested = False
        self.kept_alive: int | None = None  # the emergency stop's watchdog runs from the first keep-alive
        self._deck_fault = deck_fault
        self._entered = 0
        self._thrust_seen: int | None = None
        self._tilted_since: int | None = None

    def update(self, now: int, motors_on: bool, acceleration: Sequence[float], setpoint_age: int) -> None:
        """Call it every INTERLOCK_PERIOD, with the accelerometer's reading in g."""
        if motors_on:
            self._thrust_seen = now
        self.tumbled = self._is_tumbled(now, acceleration)
        conditions = self._conditions(now, setpoint_age)
        for state, triggers in _TRANSITIONS[self.state].items():
            if not triggers.isdisjoint(conditions):
                return self._enter(state, now)
        return None

    def request_arming(self, arm: bool) -> bool:
        if arm and not self.armed and self.state is not State.CHECKS_PASSED:
            return False
        self.armed = arm
        return True

    def request_recovery(self) -> bool:
        self.crashed = self.crashed and self.tumbled
        return not self.crashed

    @property
    def flying(self) -> bool:
        return self.state in (State.FLYING, State.LEVEL_OUT)

    @property
    def locked(self) -> bool:
        return self.state is State.LOCKED

    def info(self) -> int:
        bits = {
            Info.CAN_ARM: self.state is State.CHECKS_PASSED,
            Info.ARMED: self.armed,
            Info.AUTO_ARMING: True,
            Info.CAN_FLY: self.can_fly,
            Info.FLYING: self.flying,
            Info.TUMBLED: self.tumbled,
            Info.LOCKED: self.locked,
            Info.CRASHED: self.crashed,
            Info.TRAJECTORY_FINISHED: True,
            Info.DECK_FAULT: self._deck_fault,
        }
        return sum(bit for bit, is_set in bits.items() if is_set)

    def _is_tumbled(self, now: int, acceleration: Sequence[float]) -> bool:
        upward = acceleration[2]
        if not upward < TILTED_G:
            self._tilted_since = None
            return False
        if self._tilted_since is None or max(map(abs, acceleration)) < FREE_FALL_G:
            self._tilted_since = now
        return now - self._tilted_since > (INVERTED_TIME if upward < INVERTED_G else TILTED_TIME)

    def _conditions(self, now: int, setpoint_age: int) -> list[str]:
        thrust = self._thrust_seen is not None and now - self._thrust_seen < FLYING_HYSTERESIS
        abandoned = self.kept_alive is not None and now - self.kept_alive >= KEEP_ALIVE_TIMEOUT
        holds = {
            "always": True,
            "armed" if self.armed else "disarmed": True,
            "thrust" if thrust else "no thrust": True,
            "setpoint stale" if setpoint_age > LEVEL_OUT_AFTER else "setpoint fresh": True,
            "setpoint dead": setpoint_age > SHUT_DOWN_AFTER,
            "stop": self.stop_requested or abandoned,
            "tumbled": self.tumbled,
            "deck fault": self._deck_fault,
            "fit": not (self.tumbled or self._deck_fault),
            "recovered": not (self.crashed or self.tumbled),
            "ready too long": now - self._entered > READY_TIMEOUT,
            "landed too long": now - self._entered > LANDED_TIMEOUT,
        }
        return [name for name, is_true in holds.items() if is_true]

    def _enter(self, state: State, now: int) -> None:
        self.state, self._entered = state, now
        self.can_fly = state in _CAN_FLY
        self.crashed |= state is State.CRASHED
        # A brushed vehicle arms itself once its checks have passed.
        if not self.can_fly and state is not State.ARMING:
            self.armed = state is State.CHECKS_PASSED
