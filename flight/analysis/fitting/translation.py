"""What a body's positions say against the accelerometer: their unit and axes, where up is, and the origin.

A point at `offset` from the origin follows  d²(p + R·offset)/dt² = R·force − gravity.  The right side is
integrated twice, and second differences of both sides then cancel the unknown start and initial speed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from flight.analysis.fitting.alignment import Alignment
from flight.analysis.fitting.motion import Imu, Seen, attitudes_at, sampled, unbroken
from flight.analysis.fitting.regression import BLOCKS, Regression, regress
from flight.logbook.log import Array

SPAN = 0.15  # s on either side of a second difference
SHRINKAGE = 0.02  # of an offset: noise in the attitudes makes it seem shorter, which no scatter shows


@dataclass(frozen=True)
class Axes:
    per_metre: Array  # 3×3: from metres along the axes of the attitudes to a position as it arrives
    per_metre_error: Array


@dataclass(frozen=True)
class Origin:
    offset: Array  # m, along the tracked body's own axes
    offset_error: Array


class Translation:
    def __init__(self, imu: Imu, seen: Seen, alignment: Alignment) -> None:
        assert imu.force is not None
        self._time, self._force, self._seen = imu.time, imu.force, seen
        self._exposed = exposed = seen.time - alignment.delay
        attitudes = attitudes_at(exposed, seen.rotations, imu.time) * alignment.mounting
        self._attitudes = attitudes.as_matrix()
        before, after = (np.searchsorted(exposed, exposed + reach) for reach in (-SPAN, SPAN))
        triples = np.array(
            [np.maximum(before - 1, 0), np.arange(len(exposed)), after.clip(max=after.size - 1)]
        )
        start, middle, end = exposed[triples]
        whole = (np.minimum(middle - start, end - middle) >= SPAN) & unbroken(imu.time, start, end)
        self._triples = triples[:, whole & unbroken(exposed, start, end)]

    @property
    def sufficient(self) -> bool:
        return self._triples.shape[1] >= 4 * BLOCKS

    def axes(self) -> Axes:
        """The positions are the noisy side, so they are the side that is explained."""
        by_element = np.einsum("ij,nk->nijk", np.eye(3), self._from_force(self._force)).reshape(-1, 3, 9)
        found = regress(
            np.dstack([by_element, self._common(self._force)]), self._second_difference(self._seen.position)
        )
        return Axes(found.coefficients[:9].reshape(3, 3), found.errors[:9].reshape(3, 3))

    def accelerometer(self, unit: float) -> tuple[Origin, Array]:
        """Where it is, and the unit vector of up in the axes of the attitudes. `unit` is in metres."""
        found = self._fit(unit, self._force, [])
        return _origin(found), found.coefficients[3:6] / np.linalg.norm(found.coefficients[3:6])

    def centre_of_mass(self, unit: float) -> Origin:
        """In free flight: the one point that nothing but drag pushes sideways."""
        velocity = np.gradient(sampled(self._exposed, self._seen.position, self._time), self._time, axis=0)
        sideways = np.einsum("nji,nj->ni", self._attitudes, velocity) * [1, 1, 0]
        return _origin(self._fit(unit, self._force * [0, 0, 1], [self._from_force(sideways)]))

    def _fit(self, unit: float, force: Array, further: list[Array]) -> Regression:
        missing = self._from_force(force) - unit * self._second_difference(self._seen.position)
        return regress(np.dstack([self._common(force), *further]), missing)

    def _common(self, force: Array) -> Array:
        """Regressors for the offset, gravity, and the accelerometer's bias and its delay behind the gyro."""
        offset = self._second_difference(self._seen.rotations.as_matrix())
        gravity = np.broadcast_to(np.eye(3), offset.shape)
        change = self._from_force(np.gradient(force, self._time, axis=0))
        return np.dstack([offset, gravity, self._smoothed(self._attitudes), change])

    def _from_force(self, force: Array) -> Array:
        return self._smoothed(np.einsum("nij,nj->ni", self._attitudes, force))

    def _smoothed(self, acceleration: Array) -> Array:
        """The second difference of a path with this acceleration. The mean would only add rounding."""
        mean = acceleration.mean(axis=0)
        velocity = cumulative_trapezoid(acceleration - mean, self._time, axis=0, initial=0)
        path = cumulative_trapezoid(velocity, self._time, axis=0, initial=0)
        return self._second_difference(sampled(self._time, path, self._exposed)) + mean

    def _second_difference(self, values: Array) -> Array:
        """The second derivative, by divided differences between frames."""
        (start, middle, end), (a, b, c) = self._exposed[self._triples], (values[at].T for at in self._triples)
        return (2 * ((c - b) / (end - middle) - (b - a) / (middle - start)) / (end - start)).T


def _origin(found: Regression) -> Origin:
    offset = found.coefficients[:3]
    return Origin(offset, np.hypot(found.errors[:3], SHRINKAGE * np.linalg.norm(offset)))
