"""How a tracked body is turned against the gyro, and how late its poses come.

Over any short span the body's turn is the gyro's, rotated and delayed. No derivative of a pose is taken.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from flight.analysis.fitting.motion import Imu, Seen, attitudes_at, unbroken
from flight.analysis.fitting.regression import BLOCKS, regress
from flight.logbook.log import Array

SPAN = 0.15  # s: long against the poses' noise and jitter, short against the gyro's drift
DELAYS = np.arange(-0.06, 0.5, 0.02)  # s: those tried first
JUMP = 0.6  # rad of residual in a span, beyond which the pose is taken to have jumped
FOLLOWS = 0.5  # the largest share of the gyro's turns that the vehicle's own body may leave unexplained
_MIN_SPANS = 4 * BLOCKS
_REFINEMENTS = 3
_NUDGE = 0.005  # s


@dataclass(frozen=True)
class Alignment:
    mounting: Rotation  # from the vehicle's axes to the tracked body's
    mounting_error: Array  # rad, about the vehicle's axes
    delay: float  # s by which the poses arrive after the gyro's samples
    delay_error: float
    unexplained: float  # the typical residual over the typical turn: near 0, or 1 for another body
    jumped: float  # the share of the spans whose residual is a JUMP


def align(imu: Imu, seen: Seen, fit_scales: bool = False) -> Alignment | None:
    """None if the two have too little time in common.

    Gyro axes whose scales differ by 1 % bias the mounting by about 0.1°. `fit_scales` removes that, given
    turns about every axis. The residuals do without it, as a scale of zero would explain a body at rest.
    """
    if min(len(imu.time), len(seen.time)) < _MIN_SPANS:
        return None
    first = np.flatnonzero(seen.time + SPAN <= seen.time[-1])
    last = np.searchsorted(seen.time, seen.time[first] + SPAN)
    starts, ends = seen.time[first], seen.time[last]
    usable = (ends - starts < 2 * SPAN) & unbroken(imu.time, starts, ends)
    if usable.sum() < _MIN_SPANS:
        return None
    starts, ends, rotations = starts[usable], ends[usable], seen.rotations
    turns = (rotations[first[usable]].inv() * rotations[last[usable]]).as_rotvec()
    integrated = imu.attitudes()

    def gyro_turns(delays: Array, every: int = 1) -> Array:
        """For each delay and span."""
        moments = ((at[::every] - delays[:, None]).ravel() for at in (starts, ends))
        before, after = (attitudes_at(imu.time, integrated, each) for each in moments)
        return (before.inv() * after).as_rotvec().reshape(len(delays), -1, 3)

    every = max(len(turns) // 200, 1)
    residuals, matrices = zip(*(_kabsch(turns[::every], it) for it in gyro_turns(DELAYS, every)), strict=True)
    guess = np.argmin(residuals)
    mounting, delay = Rotation.from_matrix(matrices[guess]), float(DELAYS[guess])
    for refinement in range(_REFINEMENTS):
        covered = unbroken(imu.time, starts - delay, ends - delay)
        if covered.sum() < _MIN_SPANS:
            return None
        earlier, expected, later = gyro_turns(delay + np.array([-_NUDGE, 0, _NUDGE]))
        slope = (later - earlier) / (2 * _NUDGE)
        # The unknowns: a small rotation, a small delay, and the gyro's bias.
        tipping = np.cross(np.eye(3), expected[:, None]).transpose(0, 2, 1)
        regressors = np.dstack([tipping, slope, np.eye(3) * (ends - starts)[:, None, None]])
        targets = (mounting.inv().apply(turns) - expected)[covered]
        found = best = regress(regressors[covered], targets)
        if fit_scales and refinement == _REFINEMENTS - 1:
            best = regress(np.dstack([regressors, np.eye(3) * expected[:, None]])[covered], targets)
        mounting *= Rotation.from_rotvec(best.coefficients[:3])
        delay += float(np.clip(best.coefficients[3], -0.02, 0.02))
    sizes = np.linalg.norm(expected[covered], axis=1)
    # Where the vehicle rests, every body agrees with it.
    moving = sizes >= np.sqrt(np.mean(sizes**2)) / 2
    unexplained = np.median(found.residuals[moving]) / max(np.median(sizes[moving]), 1e-9)
    jumped = np.mean(found.residuals > JUMP)
    return Alignment(mounting, best.errors[:3], delay, best.errors[3], float(unexplained), float(jumped))


def _kabsch(seen: Array, imu: Array) -> tuple[float, Array]:
    """The mean residual of the best rotation, and its matrix. Jumps of the pose are left out of it."""
    alike = np.abs(np.linalg.norm(seen, axis=1) - np.linalg.norm(imu, axis=1)) < JUMP
    left, _, right = np.linalg.svd(seen[alike].T @ imu[alike])
    matrix = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return float(np.linalg.norm(seen - imu @ matrix.T, axis=1).mean()), matrix
