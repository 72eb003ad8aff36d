"""Which motions a calibration by hand has had enough of. The vehicle's own sensors show it, in any lab."""

import numpy as np
from scipy import ndimage

from flight.analysis.fitting.motion import LONGEST_GAP, Imu
from flight.logbook.log import Array
from flight.rig.probe import SAMPLE_PERIOD

TURNS = ("roll it from side to side", "pitch its nose up and down", "yaw it left and right")
MOVES = ("move it up and down", "move it round in a level circle")

# The integrals of the squares: four seconds at about 1.2 rad/s, and at 1 m/s².
ENOUGH_TURNING, ENOUGH_MOVING = 6.0, 4.0
_DRIFT = round(2 / SAMPLE_PERIOD)  # samples over which the gyro's tilt error looks constant


def in_view(imu: Imu, frame_times: Array) -> Array:
    """For each sample, whether a frame came soon after it."""
    following = np.append(frame_times, np.inf)[np.searchsorted(frame_times, imu.time)]
    return following - imu.time < LONGEST_GAP


def shares(imu: Imu, counted: Array) -> dict[str, float]:
    """Of TURNS and MOVES, from the samples that are `counted`."""
    assert imu.force is not None
    rate = (imu.rate - np.median(imu.rate, axis=0))[counted]
    # Only what the other two axes do not explain counts, or one slanted turn would pass for all three.
    turning = 1 / np.diag(np.linalg.inv(rate.T @ rate + 1e-9 * np.eye(3))) / ENOUGH_TURNING
    force = imu.attitudes().apply(np.array(imu.force))
    gravity = ndimage.uniform_filter1d(force, _DRIFT, axis=0)
    up = gravity.mean(axis=0)
    axes = np.linalg.svd(up[None])[2]  # up, and two level directions
    moves = (force - gravity)[counted] @ axes.T
    spread = moves.T @ moves / ENOUGH_MOVING
    amounts = np.array([*turning, spread[0, 0], np.linalg.eigvalsh(spread[1:, 1:])[0]]) * SAMPLE_PERIOD
    return dict(zip(TURNS + MOVES, amounts.clip(0, 1).tolist(), strict=True))
