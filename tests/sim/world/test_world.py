"""Sensors, estimator and battery."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from flight.control.compiled import compiled
from flight.control.geometry import Quaternion, Vector
from flight.control.layout import blank
from flight.params import params_from
from flight.sim.world import World, estimator, sensors


def test_the_same_seed_gives_the_same_flight_and_another_does_not(pilot):
    first, again, other = (pilot(seed=seed).fly(pilot.HOVER, 0.2)[0] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first["torque"] != other["torque"]).all()


def test_the_gyro_filter_is_an_80_hz_butterworth_at_1_khz():
    rates, unit = np.random.default_rng(0).normal(size=101), blank(sensors.SENSORS)
    rates[0], read, unit["gyro_scale"] = 0, [], 1.01
    read_gyro = compiled(sensors.read_gyro)
    for old, new in pairwise(rates):
        read_gyro(unit, Vector(old, 0.0, 0.0), Vector(new, 0.0, 0.0), False)
        read.append(unit["gyro"][0])
    at_1_khz = np.interp(np.arange(1, 201) / 2, np.arange(101), rates)
    assert read == pytest.approx(lfilter(*butter(2, 80, fs=1000), 1.01 * at_1_khz)[1::2])


def test_the_noise_has_the_stated_size(params):
    world = World(params, 0)
    control, _ = world.run(5000)
    positions = np.array([world.camera(0.01)[0] for _ in range(2000)])
    assert control["gyro"].std(axis=0) == pytest.approx([params.simulator.gyro_noise_rest] * 3, rel=0.06)
    assert positions.std(axis=0) == pytest.approx([params.simulator.position_noise] * 3, rel=0.06)


def test_the_camera_sees_the_past(pilot):
    flown = pilot({"simulator": {"position_noise": 0, "attitude_noise": 0}})
    _, truth = flown.fly(flown.maneuver("mps", 6.0, 340), 1.6)
    assert flown.world.camera(0.02)[1] == pytest.approx(truth["attitude"][-10], abs=1e-5)


def test_the_controller_sees_an_estimate_that_is_close_but_not_the_truth(pilot):
    flown = pilot()
    control, truth = flown.fly(flown.maneuver("mps", 4.0, 90), 5)
    seen, real = (Rotation.from_quat(rows["attitude"], scalar_first=True) for rows in (control, truth))
    assert 0.01 < np.degrees((seen.inv() * real).magnitude()).mean() < 1
    assert 1e-4 < np.abs(control["estimated_position"] - truth["position"]).max() < 0.02
    assert np.diff(control["estimate"], axis=0).any(axis=1).mean() <= 0.3  # 100 Hz, and 50 poses


def test_the_filter_is_the_textbook_one():
    random, unit = np.random.default_rng(0), blank(estimator.ESTIMATOR)
    estimator.restart(unit, (0.0, 0.0, 0.0), 1.0)
    root = random.normal(0, 0.01, (9, 9))
    unit["covariance"] = covariance = root @ root.T
    rate, force, dt = np.array([1.0, -2, 5]), np.array([0.3, -0.2, 9.0]), 0.01
    model = np.eye(9)
    model[:3, 3:6] = dt * np.eye(3)
    model[3:6, 6:] = -dt * Rotation.from_euler("z", 1.0).as_matrix() @ np.cross(np.eye(3), force)
    model[6:, 6:] = Rotation.from_rotvec(-dt * rate).as_matrix()
    noise = np.diag(10 * (1e-3 * np.array([0, 0, 0, 0.5, 0.5, 1, 0.1, 0.1, 0.1])) ** 2)
    covariance = model @ covariance @ model.T + noise
    estimator.predict_motion(unit, Vector(*rate), Vector(*force))
    assert unit["covariance"] == pytest.approx(covariance, abs=1e-10)

    measures, offset = np.eye(9)[[0, 1, 2, 6, 7, 8]], np.array([0.01, -0.02, 0.03])
    spread = measures @ covariance @ measures.T + np.diag([0.01**2] * 3 + [0.0045**2] * 3)
    gain = covariance @ measures.T @ np.linalg.inv(spread)
    velocity = unit["velocity"] + (gain[:, :3] @ offset)[3:6]
    estimator.correct_with_pose(unit, Vector(*unit["position"] + offset), Quaternion(*-unit["attitude"]))
    assert unit["covariance"] == pytest.approx(covariance - gain @ measures @ covariance, abs=1e-10)
    assert unit["velocity"] == pytest.approx(velocity)


def test_the_battery_sags_under_load_and_the_firmware_makes_up_for_it(pilot):
    full, used = (pilot({"simulator": {"battery_charge": charge}}) for charge in (1.0, 0.3))
    (_, strong), (_, weak) = full.fly(full.HOVER, 1), used.fly(used.HOVER, 1)
    assert strong["battery"].mean() == pytest.approx(4.2 - 2.1 * 0.15, abs=0.03)
    assert weak["duty"].mean() > 1.1 * strong["duty"].mean()
    assert weak["position"][-1, 2] == pytest.approx(0.75, abs=0.02)


def test_the_plant_can_differ_from_what_the_controller_believes():
    world = World(params_from({"plant": {"mass": 0.036}, "simulator": {"plant_spread": 0}}), 0)
    assert (world.plant["mass"], world.config["mass"]) == pytest.approx((0.036, 0.031))
