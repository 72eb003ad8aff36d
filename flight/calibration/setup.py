"""From one motion, by the IMU and by the cameras, to the `mocap` settings or to what is wrong."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from flight.analysis.fitting.alignment import FOLLOWS, Alignment, align
from flight.analysis.fitting.estimate import Estimate, estimate, spelt
from flight.analysis.fitting.motion import GYRO_DELAY, Imu, Seen, angles_deg
from flight.analysis.fitting.translation import Axes, Origin, Translation
from flight.errors import InputError
from flight.logbook.log import Array
from flight.rig.pose_gate import METRES

MAX_JUMPED = 0.15  # share of the motion
LONGEST_LATENCY, LATENCY_SLACK = 0.1, 0.005  # s: the most that `mocap.latency` takes, and what is let pass
DELAY_DRIFT = 0.01  # s between the halves of the motion
GYRO_SKEW_DEG = 0.05  # error from gyro axes that are not at right angles (assumed); no scatter shows it
CLOCK_ERROR = 0.0003  # s: the vehicle's stamps are whole milliseconds
LEVEL_DEG, SLANTED_DEG = 2.0, 10.0  # between gravity and the up axis: a warning, and a refusal
LARGEST_AXES_ERROR, AXES_TOLERANCE, UNIT_TOLERANCE = 0.12, 0.35, 0.15  # all relative
NOTABLE_SCALE = 0.06  # a warning; the accelerometer's own scale may be 3 % off, and the fit adds to that
SENSOR_DISTANCE = 0.005  # m that the accelerometer may be from the centre of mass along each axis (assumed)

_TO_Z_UP = {"z": Rotation.identity(), "y": Rotation.from_euler("x", 90, degrees=True)}


@dataclass(frozen=True)
class Setup:
    body: str
    units: str
    up_axis: str
    scale: float  # of the positions against the accelerometer, in `units`: 1 if both are exact
    slant_deg: float  # between gravity and the up axis
    alignment: Alignment
    origin: Origin  # before the up axis is applied
    trip: float = 0.0  # s that the link adds to the alignment's delay
    flown: bool = False

    @property
    def estimates(self) -> dict[str, Estimate]:
        """By their keys under `mocap`."""
        upright, aligned = _TO_Z_UP[self.up_axis], self.alignment
        angles = angles_deg(upright * aligned.mounting)
        source = "hand and flight" if self.flown else "hand"
        angle_error = np.hypot(np.degrees(aligned.mounting_error), GYRO_SKEW_DEG)
        offset_error = np.abs(upright.apply(self.origin.offset_error))
        return {
            "units": estimate(self.units, None, "hand"),
            "up_axis": estimate(self.up_axis, None, "hand"),
            "body_rotation_deg": estimate(angles, angle_error, "hand"),
            "body_offset": estimate(upright.apply(self.origin.offset), offset_error, source),
            "latency": estimate(self.latency, math.hypot(aligned.delay_error, CLOCK_ERROR), source),
        }

    @property
    def latency(self) -> float:
        """From exposure to the vehicle."""
        return self.alignment.delay + GYRO_DELAY + self.trip

    @property
    def warnings(self) -> list[str]:
        slant = (
            f"the lab's {self.up_axis} axis is {self.slant_deg:.1f}° off gravity; set its ground plane again"
        )
        scale = (
            f"the positions move {self.scale:.2f} times as far as the accelerometer measures, so heights and "
            "the geofence may be off by as much; check a known distance in the motion-capture system, and "
            "if it is wrong, calibrate the system again with the right wand length"
        )
        return [slant] * (self.slant_deg > LEVEL_DEG) + [scale] * (abs(self.scale - 1) > NOTABLE_SCALE)

    def refined(self, imu: Imu, seen: Seen) -> "Setup":
        """With a flight, which gives the centre of mass where the hand gave the accelerometer's place."""
        flown, held = align(imu, seen), self.alignment
        if not flown or flown.unexplained > FOLLOWS:
            return self
        delay, error = _pooled(held.delay, held.delay_error, flown.delay, flown.delay_error)
        translation = Translation(imu, seen, replace(held, delay=flown.delay))
        if not translation.sufficient:
            return self
        centre, sensor = translation.centre_of_mass(METRES[self.units]), self.origin
        origin = Origin(*_pooled(sensor.offset, sensor.offset_error, centre.offset, centre.offset_error))
        alignment = replace(held, delay=float(delay), delay_error=float(error))
        return replace(self, alignment=alignment, origin=origin, flown=True)


def find_setup(imu: Imu, bodies: dict[str, Seen], named: str) -> Setup | None:
    """None if the motion is not enough yet. Raises InputError for a lab that no setting fixes.

    `named` is the body that the user gave, or empty for whichever is the vehicle.
    """
    chosen = _the_vehicle(imu, bodies, named)
    if chosen is None:
        return None
    body, alignment = chosen
    _require_constant_delay(imu, bodies[body])
    translation = Translation(imu, bodies[body], alignment)
    if not translation.sufficient or (per_metre := _per_metre(translation.axes())) is None:
        return None
    units = _units(per_metre)
    sensor, up = translation.accelerometer(METRES[units])
    up_axis, slant = _up_axis(up)
    origin = Origin(sensor.offset, np.hypot(sensor.offset_error, SENSOR_DISTANCE))
    return Setup(body, units, up_axis, per_metre * METRES[units], slant, alignment, origin)


def require_timely(setup: Setup) -> None:
    if setup.latency > LONGEST_LATENCY + LATENCY_SLACK:
        raise InputError(
            f"the poses reach the vehicle {setup.latency * 1000:.0f} ms late, and at most "
            f"{LONGEST_LATENCY * 1000:.0f} ms can be compensated; switch off the system's smoothing, "
            "and use a wired network"
        )


def _the_vehicle(imu: Imu, bodies: dict[str, Seen], named: str) -> tuple[str, Alignment] | None:
    own = align(imu, bodies[named], fit_scales=True) if named in bodies else None
    found = {named: own} if own and own.unexplained <= FOLLOWS else {}
    for body in () if found else bodies.keys() - {named}:
        if (other := align(imu, bodies[body], fit_scales=True)) and other.unexplained <= FOLLOWS:
            found[body] = other
    if not found and own and own.jumped > MAX_JUMPED and _has_jumps(bodies[named]):
        found[named] = own
    if not found:
        if own:
            raise InputError(
                f"the body {named!r} does not turn as this vehicle does, and no other does; check that --uri "
                f"and --mocap mean the same vehicle (bodies seen: {', '.join(sorted(bodies))})"
            )
        return None
    body = min(found, key=lambda name: found[name].unexplained)
    if named and body != named:
        fate = "does not turn with it" if own else "was not seen"
        raise InputError(f"this vehicle is the body {body!r}, and {named!r} {fate}; end --mocap with /{body}")
    if found[body].jumped > MAX_JUMPED and _has_jumps(bodies[body]):
        raise InputError(
            f"the pose of {body!r} jumps, and is wrong for {found[body].jumped:.0%} of the motion, as when "
            "the marker pattern is ambiguous; make it less symmetric, and keep your fingers off the markers"
        )
    return body, found[body]


def _require_constant_delay(imu: Imu, seen: Seen) -> None:
    halves = np.array_split(np.arange(len(seen.time)), 2)
    early, late = (
        align(imu, Seen(seen.time[rows], seen.position[rows], seen.attitude[rows])) for rows in halves
    )
    if not (early and late) or max(early.unexplained, late.unexplained) > FOLLOWS:
        return
    change = late.delay - early.delay
    if abs(change) > DELAY_DRIFT + 3 * math.hypot(early.delay_error, late.delay_error):
        raise InputError(
            f"the poses' delay changed by {change * 1000:+.0f} ms in {np.ptp(seen.time) / 2:.0f} s, "
            "as when frames queue up; lower the system's rate, stream fewer bodies, and use a wired network"
        )


def _has_jumps(seen: Seen) -> bool:
    """No hand turns a radian from one frame to the next."""
    rotations = seen.rotations
    turns = (rotations[:-1].inv() * rotations[1:]).magnitude()
    return bool((turns > 1 + 12 * np.diff(seen.time)).any())


def _per_metre(axes: Axes) -> float | None:
    size = float(np.median(np.linalg.svd(axes.per_metre, compute_uv=False)))
    if not axes.per_metre_error.max() < LARGEST_AXES_ERROR * size:
        return None
    shape = axes.per_metre / size
    fix = "no setting here can fix that: do so in the motion-capture system's axis mapping, or in its bridge"
    if np.linalg.det(shape) < 0:
        flipped = [axis for axis, part in zip("xyz", np.diag(shape), strict=True) if part < -0.7]
        along = f" along {flipped[0]}" if len(flipped) == 1 else ""
        raise InputError(
            f"the frame is mirrored: the positions run backwards{along} against the attitudes, as when a "
            f"left-handed frame is streamed or an axis is negated; {fix}, and stream a right-handed frame"
        )
    beyond = np.abs(shape - np.eye(3)) - AXES_TOLERANCE
    if (beyond > 3 * axes.per_metre_error / size).any():
        raise InputError(f"the positions are not along the same axes as the attitudes; {fix}")
    if (beyond > 0).any():
        return None
    return float(np.average(np.diag(axes.per_metre), weights=np.diag(axes.per_metre_error) ** -2.0))


def _units(per_metre: float) -> str:
    for name, metres in METRES.items():
        if abs(per_metre * metres - 1) <= UNIT_TOLERANCE:
            return name
    raise InputError(
        f"the positions come in units of about {1 / per_metre:.2g} m; have the system stream "
        f"{', '.join(METRES)}, or calibrate its scale again"
    )


def _up_axis(up: Array) -> tuple[str, float]:
    slants = {axis: math.degrees(math.acos(min(up["xyz".index(axis)], 1))) for axis in _TO_Z_UP}
    axis = min(slants, key=slants.__getitem__)
    if slants[axis] > SLANTED_DEG:
        raise InputError(
            f"up is along {spelt(up.round(2))} in the system's frame; have it stream a frame with z or y up"
        )
    return axis, slants[axis]


def _pooled(
    one: Array | float, error: Array | float, other: Array | float, its: Array | float
) -> list[Array]:
    share = np.square(error) / (np.square(error) + np.square(its))
    return [one + share * (other - one), np.sqrt(share) * its]
