"""One motion as the IMU measured it and as the cameras saw it."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from flight.logbook.log import Array

GYRO_DELAY = 0.0028  # s: the firmware's 80 Hz filter
LONGEST_GAP = 0.07  # s without a sample, across which nothing is interpolated
_ENVELOPE = 1.0  # s within which some packet is taken to have come without waiting


@dataclass(frozen=True)
class Imu:
    """In the vehicle's axes."""

    time: Array  # s, increasing
    rate: Array  # rad/s
    force: Array | None = None  # m/s², as the accelerometer reads it

    def attitudes(self) -> Rotation:
        """By the gyro alone, from the first sample. The running product doubles its reach in each pass."""
        steps = (self.rate[1:] + self.rate[:-1]) / 2 * np.diff(self.time)[:, None]
        product, reach = Rotation.from_rotvec(np.vstack([np.zeros(3), steps])), 1
        while reach < len(product):
            product = Rotation.concatenate([product[:reach], product[:-reach] * product[reach:]])
            reach *= 2
        return product


@dataclass(frozen=True)
class Seen:
    """One rigid body, in the system's own units and axes."""

    time: Array  # s, of arrival
    position: Array
    attitude: Array  # scalar first, of either sign

    @property
    def rotations(self) -> Rotation:
        return Rotation.from_quat(self.attitude, scalar_first=True)


def on_host_clock(stamps: Array, arrivals: Array) -> Array:
    """The vehicle's times as the host's: late by the link's shortest delay, but free of its jitter."""
    width = max(round(_ENVELOPE / np.median(np.diff(stamps))), 1)
    min_delay = ndimage.minimum_filter1d(arrivals - stamps, width, mode="nearest")
    return stamps + ndimage.uniform_filter1d(min_delay, width, mode="nearest")


def sampled(time: Array, values: Array, moments: Array) -> Array:
    """Linear interpolation of values of any shape, whose first axis is time."""
    columns = values.reshape(len(time), -1).T
    flat = np.column_stack([np.interp(moments, time, column) for column in columns])
    return flat.reshape(len(moments), *values.shape[1:])


def attitudes_at(time: Array, rotations: Rotation, moments: Array) -> Rotation:
    q = rotations.as_quat()
    q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    return Rotation.from_quat(sampled(time, q, moments))


def unbroken(time: Array, starts: Array, ends: Array) -> Array:
    """Whether there are samples all the way from each start to its end."""
    gaps = np.concatenate([[0], np.cumsum(np.diff(time) > LONGEST_GAP)])
    inside = (starts >= time[0]) & (ends <= time[-1])
    return inside & (np.interp(starts, time, gaps) == np.interp(ends, time, gaps))


def angles_deg(rotation: Rotation) -> list[float]:
    """Roll, pitch and yaw."""
    with warnings.catch_warnings():  # at 90° of pitch they are not unique, but still right
        warnings.simplefilter("ignore")
        return rotation.as_euler("xyz", degrees=True).tolist()
