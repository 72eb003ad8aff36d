"""From raw motion-capture frames to the poses that the vehicle is given.

It knows no clock, and calls no compiled code, which could stop a pose in order to compile.
"""

import math
from bisect import bisect_right
from collections import deque

from flight.control.plain import IDENTITY, ZERO, Quaternion, Vector
from flight.params.mocap import Mocap
from flight.rig.interfaces import Pose, PoseStatus

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
FARTHEST = 1e6  # in the system's units: a kilometre, in the smallest

# How far a frame may lie from where the earlier ones lead: a fixed part, and a part that grows with the gap.
TURN_SLACK, TURN_GROWTH = 0.35, 12.0  # rad, rad/s
MOVE_SLACK, MOVE_GROWTH = 0.15, 3.0  # m, m/s
MAX_TURN = 1.2  # rad: no gap excuses the quarter turn of a symmetric marker pattern
JITTER = 0.04  # s that a frame may arrive early or late

BASELINE = 0.05  # s: rates are taken over at least this long, so that jitter is a small part of it
MEMORY = 0.25  # s: half a turn at 12 rad/s, so older frames say nothing about the rate
REACQUIRE = 0.25  # s after which a vehicle on the ground is believed to have been turned by hand


class PoseGate:
    """Converts, checks, thins out and extrapolates the frames of one rigid body."""

    def __init__(self, settings: Mocap) -> None:
        self.restart(settings)

    def restart(self, settings: Mocap) -> None:
        """Forgets every frame."""
        self.flying = False  # set it while the motors may run: a lasting jump is then never accepted
        self._settings = settings
        self._mounting = mounting_of(settings.body_rotation_deg)
        self._previous: tuple[Vector, Quaternion] | None = None  # the last frame, as it arrived
        self._trusted: _Track | None = None
        self._suspect: _Track | None = None  # the frames since a jump
        self._newest: Pose | None = None
        self._rejection: str | None = None
        self._due = -math.inf
        self._forwarded: deque[float] = deque(maxlen=256)

    def receive(self, time: float, position: Vector, attitude: Quaternion) -> Pose | None:
        """Takes a frame in the system's units and axes, scalar first. Gives the pose to send now, if any."""
        self._rejection = defect(position, attitude, self._previous)
        self._previous = position, attitude
        if self._rejection:
            return None
        track = self._follow(time, self._convert(position, attitude))
        if track is None:
            self._rejection = "the pose jumped, as when the marker pattern is ambiguous"
            return None
        self._newest = track.ahead(self._settings.latency)
        if time < self._due:
            return None
        # Keeping to a schedule holds the mean rate; starting it again after a gap prevents a burst.
        period = 1 / self._settings.rate
        self._due = max(self._due + period, time + period / 4)
        self._forwarded.append(time)
        return self._newest

    def status(self, now: float, bodies: tuple[str, ...] = (), named: bool = False) -> PoseStatus:
        age = now - self._trusted.time if self._trusted else math.inf
        rate = len(self._forwarded) - bisect_right(self._forwarded, now - 1)
        return PoseStatus(self._newest, age, float(rate), self._rejection, bodies, named)

    def _convert(self, position: Vector, attitude: Quaternion) -> Pose:
        if self._settings.up_axis == "y":
            # A quarter turn about x, of the world's axes and of the body's.
            position = position[0], -position[2], position[1]
            attitude = attitude[0], attitude[1], -attitude[3], attitude[2]
        norm = math.hypot(*attitude)
        tracked = attitude[0] / norm, attitude[1] / norm, attitude[2] / norm, attitude[3] / norm
        offset = rotated(tracked, self._settings.body_offset)
        centre = _moved(offset, METRES[self._settings.units], position)
        return Pose(centre, multiply(tracked, self._mounting))

    def _follow(self, time: float, pose: Pose) -> "_Track | None":
        """The trusted track with `pose` added, or None if the pose is an outlier."""
        trusted, suspect = self._trusted, self._suspect
        if trusted is None or (not self.flying and time - trusted.time > REACQUIRE):
            trusted = self._trusted = _Track(time, pose)
        # Only a jump back ends a jump: a spinning vehicle would otherwise drift into the old track.
        elif suspect and suspect.residual(time, pose, self.flying) < 0.5:
            suspect.add(time, pose)
            return None
        elif trusted.residual(time, pose, self.flying) > 1:
            self._suspect = _Track(time, pose, trusted.velocity, trusted.rate)
            return None
        else:
            trusted.add(time, pose)
        self._suspect = None
        return trusted


class _Track:
    """Recent frames that follow one from another, and the motion that they show."""

    def __init__(self, time: float, pose: Pose, velocity: Vector = ZERO, rate: Vector = ZERO) -> None:
        self.time, self.pose = time, pose
        self.velocity, self.rate = velocity, rate  # m/s and rad/s, both in the world frame
        self._frames = deque([(time, pose)], maxlen=256)

    def add(self, time: float, pose: Pose) -> None:
        self.time, self.pose = time, pose
        frames = self._frames
        frames.append((time, pose))
        while time - frames[1][0] >= BASELINE:
            frames.popleft()
        then, old = frames[0]
        span = time - then
        if BASELINE <= span <= MEMORY:
            self.velocity = _scaled(1 / span, _moved(pose.position, -1, old.position))
            self.rate = _scaled(1 / span, turn_between(old.attitude, pose.attitude))

    def ahead(self, duration: float) -> Pose:
        turn = exponential(_scaled(duration, self.rate))
        return Pose(_moved(self.pose.position, duration, self.velocity), multiply(turn, self.pose.attitude))

    def residual(self, time: float, pose: Pose, flying: bool) -> float:
        """How far `pose` is from where this track leads, as a share of what is allowed."""
        gap = time - self.time
        expected = self.ahead(min(gap, MEMORY))
        turn = min(TURN_SLACK + TURN_GROWTH * gap + JITTER * math.hypot(*self.rate), MAX_TURN)
        # On the ground any position passes, so that preflight can see that it is in millimetres.
        move = MOVE_SLACK + MOVE_GROWTH * gap if flying else math.inf
        return max(
            math.hypot(*turn_between(expected.attitude, pose.attitude)) / turn,
            math.dist(expected.position, pose.position) / move,
        )


def defect(position: Vector, attitude: Quaternion, previous: tuple[Vector, Quaternion] | None) -> str | None:
    """Why a frame is no measurement. Systems report a hidden body in each of these ways."""
    if not math.hypot(*position, *attitude) < FARTHEST:
        return "the pose is not a number or out of range, as when the body is hidden"
    if not any(position) or not any(attitude):
        return "the pose is all zeros, as when the body is hidden"
    if abs(math.hypot(*attitude) - 1) > 0.01:
        return "the attitude is not a unit quaternion"
    if previous and position == previous[0] and previous[1] in (attitude, tuple(-part for part in attitude)):
        return "the pose is frozen, as when the body is hidden"
    return None


def mounting_of(rotation_deg: Vector) -> Quaternion:
    """The vehicle's axes in the tracked body's, from their roll, pitch and yaw."""
    roll, pitch, yaw = map(math.radians, rotation_deg)
    level = multiply(exponential((0, 0, yaw)), exponential((0, pitch, 0)))
    return multiply(level, exponential((roll, 0, 0)))


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """On plain tuples, like the helpers below: building named ones would take most of the gate's time."""
    (s, i, j, k), (w, x, y, z) = a, b
    return (
        s * w - i * x - j * y - k * z,
        s * x + i * w + j * z - k * y,
        s * y - i * z + j * w + k * x,
        s * z + i * y - j * x + k * w,
    )


def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def _scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


def _moved(start: Vector, factor: float, a: Vector) -> Vector:
    return start[0] + factor * a[0], start[1] + factor * a[1], start[2] + factor * a[2]


def rotated(q: Quaternion, a: Vector) -> Vector:
    return multiply(multiply(q, (0.0, *a)), conjugate(q))[1:] if any(a) else ZERO


def exponential(turn: Vector) -> Quaternion:
    """The quaternion of a rotation vector."""
    angle = math.hypot(*turn)
    return (math.cos(angle / 2), *_scaled(math.sin(angle / 2) / angle, turn)) if angle else IDENTITY


def turn_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest rotation vector, in the world frame, from one attitude to another of either sign."""
    w, x, y, z = multiply(end, conjugate(start))
    sine = math.hypot(x, y, z)
    return _scaled(math.copysign(2 * math.atan2(sine, abs(w)) / sine, w), (x, y, z)) if sine else ZERO
