"""What can be made to go wrong, for `flight sim` and `flight serve` alike, and when it does."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from flight.errors import InputError, suggestion

MOMENTS = ("start", "hover", "stage2", "stage3", "after", "landing")
LATEST = 3600.0  # s after the motors start, as WHEN
LONGEST_DELAY = 0.4  # s of `mocap-delay`


@dataclass(frozen=True)
class Kind:
    effect: str  # as `flight faults` prints it
    unit: str | None = None  # of the value; None if the fault takes none
    default: float = 1.0
    low: float = 0.0
    high: float = math.inf
    timed: bool = False  # the value is how long it lasts
    built_in: bool = False  # it cannot begin in flight


_built_in = partial(Kind, built_in=True)
_outage = partial(Kind, unit="SECONDS", default=math.inf, timed=True)

KINDS = {
    "link-cut": _outage("No packet passes either way. Those for the host wait in their queue."),
    "packet-loss": Kind(
        "This share of the packets is lost each way, without a retry.", "FRACTION", 0.1, 0, 1
    ),
    "radio-rate": Kind(
        "The radio makes only this many exchanges a second. Packets wait.", "PER_S", 100, 1, 2000
    ),
    "radio-stall": Kind("Nothing passes, and then all that waited arrives.", "SECONDS", 0.2, timed=True),
    "mocap-loss": _outage("The body is missing from the motion-capture frames."),
    "mocap-zeros": _outage("The pose is all zeros."),
    "mocap-nan": _outage("The pose is not a number."),
    "mocap-frozen": _outage("The last pose is repeated."),
    "mocap-delay": Kind(
        "Poses are older by this much. A delay from the start is not added again to parameters "
        "that were calibrated with it.",
        "SECONDS",
        0.02,
        0,
        LONGEST_DELAY,
    ),
    "mocap-backlog": Kind("The age of the poses grows at this rate, up to 0.5 s.", "S_PER_S", 0.02, 0, 1),
    "poses-dropped": _outage("Poses leave the host and do not reach the vehicle. All other packets do."),
    "firewall": _built_in("Inbound UDP is blocked, so names arrive and poses do not. ?transport=tcp passes."),
    "body-misnamed": _built_in("The cameras call the body cf1."),
    "wrong-body": Kind("The cameras follow another body on the floor, and call the vehicle crazyflie2."),
    "body-yaw": Kind("The rigid body was created this far left of the nose.", "DEGREES", 90, -360, 360),
    "body-tilt": Kind("The markers are this far off level, in roll.", "DEGREES", 3, -180, 180),
    "body-creep": Kind("The markers tilt in roll at this rate, up to 25°.", "DEG_S", 5, -360, 360),
    "body-shift": Kind("The body's origin lies this far along the vehicle's x.", "METRES", 0.03, -1, 1),
    "mirrored": Kind("y is negated in the positions, and not in the attitudes."),
    "quaternion-flips": Kind("The frames alternate between q and −q."),
    "orientation-glitch": Kind("One frame is turned about the vertical.", "DEGREES", 180, -180, 180),
    "orientation-jump": Kind("Every frame is turned about the vertical.", "DEGREES", 90, -180, 180),
    "millimetres": Kind("Positions come in millimetres."),
    "mocap-scale": Kind("All positions are multiplied by this.", "FACTOR", 0.9, 0.1, 10),
    "y-up": Kind("The y axis points up, for the world and the body."),
    "old-firmware": _built_in("The firmware is release 2025.09, which has no supervisor port."),
    "stock-firmware": _built_in("Our controller and its parameters are absent."),
    "other-protocol": _built_in("Our controller has the next protocol version, and ignores commands."),
    "other-propellers": _built_in("The firmware was built for other propellers than the parameters state."),
    "brushless": _built_in("The vehicle says that it is a Brushless, which is not supported."),
    "self-test": _built_in("The gyro fails its self-test, so the firmware answers but never starts."),
    "assert": _built_in("The last boot ended in an assert, so the firmware answers but never starts."),
    "never-still": _built_in("The vehicle has not stood still since power-on, so the firmware is waiting."),
    "flow-deck": _built_in("A Flow deck shows in the parameters. It has no other effect."),
    "idle-thrust": _built_in("powerDist.idleThrust is stored above zero. It has no other effect."),
    "slow-loop": Kind("The console warns every second that the Kalman filter's rate is wrong."),
    "restart": Kind(
        "An assert resets the vehicle, which falls and does not start again. If more than 21 "
        "packets reach it while it boots, a second assert replaces the first."
    ),
    "brown-out": Kind("The vehicle resets without an assert, and runs again after 2.5 s with blank tables."),
    "gyro-bias": _built_in("The gyro reads this much about z at rest.", "DEG_S", 40, -500, 500),
    "clock-wrap": _built_in("The 24-bit clock of log blocks wraps after this long.", "SECONDS", 10, 0, 3600),
    "locked": Kind("The emergency stop is triggered."),
    "tumbled": _built_in("The vehicle lies on its back."),
    "unarmed": _built_in("A deck reports a fault, so the vehicle refuses to arm."),
    "low-battery": Kind("The charge drops to 5 %, which is too little to take off or to fly on."),
    "frozen-telemetry": _outage("Telemetry repeats its values while its tick advances."),
    "yaw-drift": Kind("The estimated yaw drifts away from motion capture.", "DEG_S", 20, -360, 360),
    "torque-error": _built_in(
        "The yaw gains are this far off, so the mirror disagrees.", "FRACTION", 0.2, -1, 1
    ),
    "weak-motor": Kind("Motor M1 loses this share of its thrust.", "FRACTION", 0.2, 0, 1),
    "weak-thrust": Kind("All four motors lose this share of their thrust.", "FRACTION", 0.3, 0, 1),
    "accel-bias": Kind("The accelerometer has this bias along z while the rotors turn.", "M_S2", -0.1, -2, 2),
    "accel-side-bias": Kind("It has this bias along x while the rotors turn.", "M_S2", 0.1, -2, 2),
    "accel-stuck": Kind("The accelerometer repeats its last reading."),
    "vibration": Kind("The noise of the IMU in flight grows by this factor.", "FACTOR", 20, 1, 100),
    "draught": Kind("Air moves along x, with gusts of up to 30 % that last 1 to 6 s.", "M_S", 1, -10, 10),
    "tether": Kind(
        "A light line ties the vehicle to the take-off point. If the vehicle is further away, the "
        "line is taken in at 0.3 m/s.",
        "METRES",
        0.5,
        0.05,
        10,
    ),
    "push": Kind("The vehicle is pushed along x. The default passes the geofence.", "M_S", 4, -10, 10),
    "upset": Kind("The vehicle is kicked in roll. The default passes the tilt limit.", "RAD_S", 20, -30, 30),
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
        raise InputError(
            f"unknown moment; write the seconds after the motors start, or one of {', '.join(MOMENTS)}"
        ) from None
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
        """The value of a fault that acts only once, if it is due."""
        return self.active.pop(name, None)
