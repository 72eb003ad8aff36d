"""What a hover shows: whether the vehicle is fit for maneuvers, and what would spoil them."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from flight.control.flying.position import INTEGRAL_LIMIT
from flight.control.safety.gates import FORCE_GATE, TILT_GATE
from flight.mission.flying import diagnosis
from flight.mission.flying.diagnosis import NOTABLE_IMBALANCE, NOTABLE_SHAKE, Cause, Finding
from flight.mission.observation import Frame
from flight.params.controller import GRAVITY, Vehicle

MIN_MARGIN = 0.05  # of thrust_max, left to the busiest motor
MAX_SWING = 0.6  # rad/s of roll and pitch, root mean square
# Beyond these the flight goes on, but its figures are not those of a correct lab.
NOTABLE_MARGIN = 0.25  # yaw can use no more of a motor than its margin
NOTABLE_DELAY, NOTABLE_TURN_DEG, NOTABLE_TILT_DEG = 0.02, 8.0, 2.0


def thrust_margin(frames: Sequence[Frame], vehicle: Vehicle) -> float:
    """The share of its greatest thrust that the busiest motor has to spare."""
    thrust, (forward, left) = fmean(frame.thrust for frame in frames), frames[-1].imbalance
    roll, pitch, yaw = map(fmean, zip(*(frame.torque for frame in frames), strict=True))
    lever = vehicle.arm / math.sqrt(2)
    roll, pitch = (roll + thrust * left) / lever, (pitch - thrust * forward) / lever
    yaw /= vehicle.torque_per_thrust
    return 1 - (thrust + max(abs(roll + pitch) - yaw, abs(roll - pitch) + yaw)) / (4 * vehicle.thrust_max)


def unfitness(frames: Sequence[Frame], vehicle: Vehicle) -> Finding | None:
    last = frames[-1]
    if last.shake > NOTABLE_SHAKE:
        return diagnosis.shaking(last)
    swing = math.sqrt(fmean(frame.rate[0] ** 2 + frame.rate[1] ** 2 for frame in frames))
    if swing > MAX_SWING:
        found = f"the hover is not steady: an oscillation of {math.degrees(swing):.0f} °/s in roll and pitch"
        return Finding(Cause.OSCILLATION, f"{found}; check the gains, vehicle.motor_lag and vehicle.inertia")
    margin = thrust_margin(frames, vehicle)
    if margin < MIN_MARGIN:
        found = f"the thrust margin in hover is {max(margin, 0):.0%}, and a maneuver needs {MIN_MARGIN:.0%}"
        uneven = math.hypot(*last.imbalance) > NOTABLE_IMBALANCE
        cure = (
            diagnosis.imbalance(last) if uneven else "lighten the vehicle, or check its propellers and motors"
        )
        return Finding(Cause.THRUST, f"{found}; {cure}")
    return None


def displacement(frames: Sequence[Frame]) -> Finding | None:
    """For a vehicle that does not settle: what holds it off the hover point, though no gate has tripped."""
    if (lift := fmean(frame.residual_force for frame in frames)) > FORCE_GATE.limit / 2:
        return diagnosis.missing_lift(lift)
    if (push := fmean(frame.residual_side_force for frame in frames)) > diagnosis.NOTABLE_SIDE_FORCE:
        return diagnosis.side_force(push)
    return diagnosis.slipped_markers(frames[-1]) if frames[-1].residual_tilt > TILT_GATE.limit / 2 else None


def misjudged_weight(frames: Sequence[Frame], vehicle: Vehicle) -> Finding | None:
    """For a vehicle that does not come to its height: whether the position loop has run out of correction."""
    load = fmean(frame.thrust for frame in frames) / (vehicle.mass * GRAVITY)
    if abs(load - 1) < INTEGRAL_LIMIT / GRAVITY:
        return None
    found = f"the vehicle cannot hold its height: it needs {load:.2f} times the thrust of vehicle.mass"
    return Finding(Cause.THRUST, f"{found}; weigh it, and check its propellers and motors")


def remarks(frames: Sequence[Frame], vehicle: Vehicle) -> Iterator[str]:
    frame = frames[-1]
    if (margin := thrust_margin(frames, vehicle)) < NOTABLE_MARGIN:
        yield f"a thrust margin of only {margin:.0%} leaves yaw little torque, so maneuvers cost more"
    if math.hypot(*frame.imbalance) > NOTABLE_IMBALANCE:
        yield diagnosis.imbalance(frame)
    flaws = {
        diagnosis.lateness(frame): abs(frame.pose_delay) > NOTABLE_DELAY,
        diagnosis.off_the_nose(frame): abs(diagnosis.turn_deg(frame)) > NOTABLE_TURN_DEG,
        diagnosis.off_level(frame): math.degrees(frame.pose_tilt) > NOTABLE_TILT_DEG,
    }
    if found := [text for text, notable in flaws.items() if notable]:
        yield f"{', and '.join(found)}; flight calibrate fixes that"
