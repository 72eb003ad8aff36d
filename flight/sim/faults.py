"""What can be made to go wrong, for `flight sim` and `flight serve` alike, and when it does."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from flight.errors import InputError, suggestion

MOMENTS = ("start", "hover", "stage2", "stage3")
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
    "mocap-loss": _OUTAGE,
    "mocap-zeros": _OUTAGE,
    "mocap-nan": _OUTAGE,
    "mocap-frozen": _OUTAGE,
    "mocap-delay": Kind("SECONDS", 0.02, 0, LONGEST_DELAY),
    "quaternion-flips": _PLAIN,
    "orientation-glitch": Kind("DEGREES", 180, -180, 180),
    "orientation-jump": Kind("DEGREES", 90, -180, 180),
    "millimetres": _PLAIN,
    "y-up": _PLAIN,
    "old-firmware": _BUILT_IN,
    "stock-firmware": _BUILT_IN,
    "other-protocol": _BUILT_IN,
    "clock-wrap": Kind("SECONDS", 10, 0, 3600, built_in=True),
    "locked": _PLAIN,
    "tumbled": _BUILT_IN,
    "unarmed": _BUILT_IN,
    "low-battery": _PLAIN,
    "frozen-telemetry": _OUTAGE,
    "yaw-drift": Kind("DEG_S", 20, -360, 360),
    "torque-error": Kind("FRACTION", 0.2, -1, 1, built_in=True),
    "push": Kind("M_S", 4, -10, 10),
    "upset": Kind("RAD_S", 20, -30, 30),
}


@dataclass(frozen=True)
class Injection:
    name: str
    value: float
    when: str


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


def _moment(kind: Kind, when: str) -> str:
    if when not in MOMENTS:
        raise InputError(f"unknown moment; {suggestion(when, MOMENTS)}")
    if kind.built_in and when != "start":
        raise InputError("it can only be there from the start")
    return when


class Faults:
    """The faults of one simulation. Each begins once, when its moment first comes."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.waiting = [parse_fault(text) for text in texts]
        self.active: dict[str, float] = {}  # name: value
        self._began: dict[str, float] = {}
        self.update(0.0, "start")

    def update(self, time: float, moment: str | None) -> None:
        """Begins those that wait for `moment`, and ends those whose time is up."""
        for fault in [fault for fault in self.waiting if fault.when == moment]:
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
