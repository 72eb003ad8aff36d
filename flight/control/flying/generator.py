"""The yaw that a trajectory asks for at each step. references/timed.py computes the same on the host."""

import math
from typing import NamedTuple

from flight.control.compiled import inlined
from flight.control.geometry import Quaternion, clamp, normalised, small_rotation, vertical
from flight.control.names import PERIOD
from flight.control.trajectory import KNOT_RATE_STEP, MAX_KNOTS, Knot, Trajectory

# rad/s²: six times what the motors give, and within what the record can hold. A corner of a table has more.
MAX_SPIN_ACCELERATION = 300.0


class Motion(NamedTuple):
    yaw: float  # rad, unwrapped
    rate: float  # rad/s
    acceleration: float  # rad/s²


@inlined
def next_knot(trajectory: Trajectory, knot: int, step: int) -> int:
    """The knot at which the cubic for `step` begins, from that of the step before. A jump passes two."""
    for _ in range(2):
        if knot + 2 < trajectory.knot_count and trajectory.knots[(knot + 1) % MAX_KNOTS].step <= step:
            knot += 1
    return knot


@inlined
def motion_at(trajectory: Trajectory, knot: int, step: int) -> Motion:
    """As the law is to know it."""
    if trajectory.knot_count == 0:
        motion = _wave(trajectory, step * PERIOD)
    else:
        motion = _cubic(trajectory.knots[knot % MAX_KNOTS], trajectory.knots[(knot + 1) % MAX_KNOTS], step)
    if not trajectory.feedforward:
        return Motion(motion.yaw, 0.0, 0.0)
    acceleration = clamp(motion.acceleration, -MAX_SPIN_ACCELERATION, MAX_SPIN_ACCELERATION)
    return Motion(motion.yaw, motion.rate, acceleration)


@inlined
def turn_of(yaw: float) -> Quaternion:
    """About the vertical, by any angle. Its sign is continuous in `yaw`."""
    cosine, sine = _cosine_and_sine(0.5 * yaw)
    return normalised(Quaternion(cosine, 0.0, 0.0, sine))


@inlined
def _cubic(first: Knot, second: Knot, step: int) -> Motion:
    span, time = max(second.step - first.step, 1) * PERIOD, (step - first.step) * PERIOD
    rate, next_rate = first.rate * KNOT_RATE_STEP, second.rate * KNOT_RATE_STEP
    slope = (second.yaw - first.yaw) / span
    square = (3.0 * slope - 2.0 * rate - next_rate) / span
    cube = (rate + next_rate - 2.0 * slope) / (span * span)
    return Motion(
        first.yaw + time * (rate + time * (square + time * cube)),
        rate + time * (2.0 * square + 3.0 * time * cube),
        2.0 * square + 6.0 * time * cube,
    )


@inlined
def _wave(trajectory: Trajectory, time: float) -> Motion:
    """In closed form, as the rounding errors of a sum over 30,000 steps would shift the phase."""
    growth = trajectory.growth
    phase = trajectory.frequency * time * _mean_exponential(growth * time)
    frequency = trajectory.frequency + growth * phase
    cosine, sine = _cosine_and_sine(phase)
    yaw, rate = trajectory.amplitude * sine, trajectory.amplitude * frequency * cosine
    return Motion(yaw, rate, growth * rate - frequency * frequency * yaw)


@inlined
def _mean_exponential(x: float) -> float:
    """(eˣ − 1)/x from 0 to 8: by its series for x/64, which is then doubled six times."""
    u = x * (1.0 / 64.0)
    mean = 1.0 + u * (1.0 / 2.0 + u * (1.0 / 6.0 + u * (1.0 / 24.0 + u * (1.0 / 120.0 + u * (1.0 / 720.0)))))
    for _ in range(6):
        mean += 0.5 * u * mean * mean
        u *= 2.0
    return mean


@inlined
def _cosine_and_sine(angle: float) -> tuple[float, float]:
    """For a tenth of the library's instructions: a sixteenth of the wrapped angle, doubled four times."""
    wrapped = angle - math.tau * int(angle / math.tau + math.copysign(0.5, angle))
    cosine, _, _, sine = small_rotation(vertical(wrapped * (1.0 / 8.0)))
    for _ in range(4):
        cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
    return cosine, sine
