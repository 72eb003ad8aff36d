"""The fit of poses to a gyro, on motions that the simulator did not make."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.analysis.fitting.alignment import FOLLOWS, align
from flight.analysis.fitting.motion import Imu, Seen
from flight.calibration.setup import find_setup
from flight.errors import InputError


def nanobench(shared, name, seconds=99):
    table = np.genfromtxt(shared / "flights" / f"nanobench_trefoil_{name}.csv", delimiter=",", names=True)
    table = table[table["t"] - table["t"][0] < seconds]

    def columns(prefix, axes="xyz"):
        return np.column_stack([table[prefix + axis] for axis in axes])

    time = table["t"] - table["t"][0]
    imu = Imu(time, columns("imu_gyro_"), 9.81 * columns("imu_acc_"))
    return imu, Seen(time, columns("p"), columns("q", "wxyz"))


@pytest.mark.parametrize("flight", [("medium_rep3", 99), ("fast_rep2", 12.4)])
def test_a_known_rotation_delay_unit_and_offset_are_recovered_from_real_flights(shared, flight):
    imu, seen = nanobench(shared, *flight)
    own = find_setup(imu, {"cf": seen}, "cf")  # that lab was not perfect either
    assert (own.units, own.up_axis) == ("m", "z")
    assert np.degrees(own.alignment.mounting.magnitude()) < 5
    random = np.random.default_rng(0)
    y_up = Rotation.from_euler("x", -90, degrees=True)
    for delay in (0.0173, 0.0551, 0.0968):
        turn, shift = Rotation.from_quat(random.normal(size=4)), random.uniform(-0.03, 0.03, 3)
        body = y_up * seen.rotations * turn.inv()
        position = 1000 * (y_up.apply(seen.position) - body.apply(shift))
        spoilt = Seen(seen.time + delay, position, body.as_quat(scalar_first=True))
        found = find_setup(imu, {"cf": spoilt}, "")
        assert (found.units, found.up_axis) == ("mm", "y")
        assert np.degrees((found.alignment.mounting.inv() * turn * own.alignment.mounting).magnitude()) < 0.1
        assert found.latency - own.latency == pytest.approx(delay, abs=0.0005)
        assert found.origin.offset - turn.apply(own.origin.offset) == pytest.approx(shift, abs=0.003)


def test_a_real_gyro_that_was_extrapolated_follows_no_body(shared):
    assert align(*nanobench(shared, "fast_rep2")).unexplained > FOLLOWS


def waved(seed=0, jitter=0.0):
    """Euler angles and a path that are sums of sines, differentiated numerically."""
    random = np.random.default_rng(seed)
    rates, phases = random.uniform(3, 8, 6), random.uniform(0, 6, 6)

    def pose(time):
        waves = np.sin(np.outer(time, rates) + phases)
        return 0.1 * waves[:, :3], Rotation.from_euler("xyz", 0.6 * waves[:, 3:])

    time, frames, nudge = np.arange(0, 8, 0.014), np.arange(0, 8, 0.02), 1e-4
    (p0, r0), (p1, r1), (p2, r2) = (pose(time + shift) for shift in (-nudge, 0, nudge))
    rate = (r0.inv() * r2).as_rotvec() / (2 * nudge) + random.normal(0.01, 0.003, p0.shape)
    force = r1.inv().apply((p0 - 2 * p1 + p2) / nudge**2 + (0, 0, 9.81))
    position, attitude = pose(frames)
    attitude *= Rotation.from_rotvec(random.normal(0, 0.004, position.shape))
    arrival = frames + 0.03 + random.uniform(-jitter, jitter, len(frames))
    return Imu(time, rate, force), Seen(arrival, position, attitude.as_quat(scalar_first=True))


def test_the_residuals_are_about_as_large_as_the_errors_claim():
    fits = [align(*waved(seed, jitter=0.005)) for seed in range(30)]
    turns = np.abs([each.mounting.as_rotvec() / each.mounting_error for each in fits])
    delays = np.abs([(each.delay - 0.03) / each.delay_error for each in fits])
    for scores in (turns, delays):
        assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.5


def test_what_no_setting_describes_is_named():
    imu, seen = waved()
    attitude, x_up = seen.attitude.copy(), Rotation.from_euler("y", 90, degrees=True)
    flipped = seen.rotations * Rotation.from_euler("z", 180, degrees=True)
    attitude[np.arange(400) % 40 < 12] = flipped.as_quat(scalar_first=True)[np.arange(400) % 40 < 12]
    labs = {
        "units of about 0.025 m": Seen(seen.time, seen.position / 0.0254, seen.attitude),
        "up is along": Seen(
            seen.time, x_up.apply(seen.position), (x_up * seen.rotations).as_quat(scalar_first=True)
        ),
        "jumps": Seen(seen.time, seen.position, attitude),
        "does not turn as this vehicle does": waved(1)[1],
    }
    for message, lab in labs.items():
        with pytest.raises(InputError, match=message):
            find_setup(imu, {"cf": lab}, "cf")
