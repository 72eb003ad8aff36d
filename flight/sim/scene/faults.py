"""What can be made to go wrong, for `flight sim` and `flight serve` alike, and when it does."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from flight.errors import InputError, suggestion

MOMENTS = ("start", "hover", "stage2", "stage3", "after", "landing")
LATEST = 3600.0  # s after the motors start, as WHEN
LONGEST_DELAY = 0.4  # s of `mocap-delay`


@dataclass(frozen=True)
class Kind:
    unit: str | None = None  # of the value; None if the fault takes none
    default: float = 1.0
    low: float = 0.0
    high: float = math.inf
    timed: bool = False  # the value is how long it lasts
    built_in: bool = False  # it cannot begin in flight


_PLAIN = Kind()
_BUILT_IN = Kind(built_in=True)
_OUTAGE = Kind("SECONDS", math.inf, timed=True)

KINDS = {
    "link-cut": _OUTAGE,
    "packet-loss": Kind("FRACTION", 0.1, 0, 1),
    "radio-rate": Kind("PER_S", 100, 1, 2000),
    "radio-stall": Kind("SECONDS", 0.2, timed=True),
    "mocap-loss": _OUTAGE,
    "mocap-zeros": _OUTAGE,
    "mocap-nan": _OUTAGE,
    "mocap-frozen": _OUTAGE,
    "mocap-delay": Kind("SECONDS", 0.02, 0, LONGEST_DELAY),
    "mocap-backlog": Kind("S_PER_S", 0.02, 0, 1),
    "poses-dropped": _OUTAGE,
    "firewall": _BUILT_IN,
    "body-misnamed": _BUILT_IN,
    "wrong-body": _PLAIN,
    "body-yaw": Kind("DEGREES", 90, -360, 360),
    "body-tilt": Kind("DEGREES", 3, -180, 180),
    "body-creep": Kind("DEG_S", 5, -360, 360),
    "body-shift": Kind("METRES", 0.03, -1, 1),
    "mirrored": _PLAIN,
    "quaternion-flips": _PLAIN,
    "orientation-glitch": Kind("DEGREES", 180, -180, 180),
    "orientation-jump": Kind("DEGREES", 90, -180, 180),
    "millimetres": _PLAIN,
    "mocap-scale": Kind("FACTOR", 0.9, 0.1, 10),
    "y-up": _PLAIN,
    "old-firmware": _BUILT_IN,
    "stock-firmware": _BUILT_IN,
    "other-protocol": _BUILT_IN,
    "other-propellers": _BUILT_IN,
    "brushless": _BUILT_IN,
    "self-test": _BUILT_IN,
    "assert": _BUILT_IN,
    "never-still": _BUILT_IN,
    "flow-deck": _BUILT_IN,
    "idle-thrust": _BUILT_IN,
    "slow-loop": _PLAIN,
    "restart": _PLAIN,
    "brown-out": _PLAIN,
    "gyro-bias": Kind("DEG_S", 40, -500, 500, built_in=True),
    "clock-wrap": Kind("SECONDS", 10, 0, 3600, built_in=True),
    "locked": _PLAIN,
    "tumbled": _BUILT_IN,
    "unarmed": _BUILT_IN,
    "low-battery": _PLAIN,
    "frozen-telemetry": _OUTAGE,
    "yaw-drift": Kind("DEG_S", 20, -360, 360),
    "torque-error": Kind("FRACTION", 0.2, -1, 1, built_in=True),
    "weak-motor": Kind("FRACTION", 0.2, 0, 1),
    "weak-thrust": Kind("FRACTION", 0.3, 0, 1),
    "accel-bias": Kind("M_S2", -0.1, -2, 2),
    "accel-side-bias": Kind("M_S2", 0.1, -2, 2),
    "accel-stuck": _PLAIN,
    "vibration": Kind("FACTOR", 20, 1, 100),
    "draught": Kind("M_S", 1, -10, 10),
    "tether": Kind("METRES", 0.5, 0.05, 10),
    "push": Kind("M_S", 4, -10, 10),
    "upset": Kind("RAD_S", 20, -30, 30),
}


@dataclass(frozen=True)
class Injection:
    name: str
    value: float
    when: str | float  # a moment, or the seconds after the motors start

    def is_due(self, moment: str | None, flown: float) -> bool:
        return self.when == moment if isinstance(self.when, str) else flown >= self.when


def parse_fault(text: str) -> Injection:
    """Reads NAME[=VALUE][@WHEN]."""
    head, at, when = text.partition("@")
    name, equals, value = head.partition("=")
    try:
        if name not in KINDS:
            raise InputError(f"unknown name; {suggestion(name, KINDS)}")
        kind = KINDS[name]
        return Injection(
            name, _value(kind, value) if equals else kind.default, _moment(kind, when) if at else "start"
        )
    except InputError as error:
        raise InputError(f"fault {text!r}: {error}") from None


def _value(kind: Kind, text: str) -> float:
    if kind.unit is None:
        raise InputError("it takes no value")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not kind.low <= value <= kind.high:
        span = f"from {kind.low:g} " + ("up" if math.isinf(kind.high) else f"to {kind.high:g}")
        raise InputError(f"{kind.unit} must be a number {span}")
    return value


def _moment(kind: Kind, when: str) -> str | float:
    if kind.built_in and when != "start":
        raise InputError("it can only be there from the start")
    if when in MOMENTS:
        return when
    try:
        seconds = float(when)
    except ValueError:
        raise InputError(f"unknown moment; {suggestion(when, MOMENTS)}") from None
    if not 0 <= seconds <= LATEST:
        raise InputError(f"WHEN must be a moment, or from 0 to {LATEST:g} s after the motors start")
    return seconds


class Faults:
    """The faults of one simulation. Each begins once, when its moment first comes."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.waiting = [parse_fault(text) for text in texts]
        self.active: dict[str, float] = {}  # name: value
        self._began: dict[str, float] = {}
        self.update(0.0, "start")

    def update(self, time: float, moment: str | None, flown: float = -math.inf) -> None:
        """Begins those due at `moment` or `flown` s after the motors started, and ends those now over."""
        self.time = time
        for fault in [fault for fault in self.waiting if fault.is_due(moment, flown)]:
            self.waiting.remove(fault)
            self.active[fault.name], self._began[fault.name] = fault.value, time
        for name, value in list(self.active.items()):
            if KINDS[name].timed and self.age(name, time) >= value:
                del self.active[name]

    def age(self, name: str, time: float) -> float:
        return time - self._began[name]

    def take(self, name: str) -> float | None:
        """The value of a fault that strikes only once, if it is due."""
        return self.active.pop(name, None)
