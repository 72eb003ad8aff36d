"""The accelerometer reads specific force: on the floor, in a fall, in an impact and in flight."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from flight.control.layout import OUTPUT, blank
from flight.params import params_from
from flight.sim.world import World

G = 9.81
PERFECT = {"accel_noise": 0, "accel_bias": 0, "accel_bias_flight": [0, 0], "plant_spread": 0}
PERFECT |= {"accel_side_bias": 0, "accel_scale_error": 0}
FILTER = butter(2, 30, fs=1000)


def world_with(**plant):
    return World(params_from({"simulator": PERFECT, "plant": plant}), 0)


def readings(world, seconds, pwm=0):
    """As the controller gets them, after each step."""
    outputs, read = blank(OUTPUT), []
    outputs["pwm"] = pwm
    for _ in range(round(seconds * 500)):
        world.act(outputs)
        read.append(world.sense()["accel"].copy())
    return np.array(read, float)


@pytest.mark.parametrize(
    ("attitude", "pwm", "sign"), [((1, 0, 0, 0), 0, 1), ((1, 0, 0, 0), 30000, 1), ((0, 1, 0, 0), 0, -1)]
)
def test_on_the_floor_it_reads_one_g_upward_whatever_share_the_rotors_carry(attitude, pwm, sign):
    world = world_with()
    world.plant["attitude"] = attitude
    # The simulated noise is never below 1e-4 m/s², as a reading that repeats itself counts as stuck.
    assert readings(world, 0.5, pwm)[100:] == pytest.approx(np.tile([0, 0, sign * G], (150, 1)), abs=4e-4)


def test_a_fall_reads_as_a_step_to_zero_through_a_30_hz_butterworth():
    world = world_with(drag=0)
    world.plant["position"][2] = 10
    assert readings(world, 0.1)[:, 2] == pytest.approx(G - lfilter(*FILTER, np.full(100, G))[1::2], abs=1e-5)


def test_from_rest_to_rest_it_averages_one_g_so_the_impact_is_felt_whole():
    world = world_with()
    world.plant["position"][2] = 0.03
    vertical = readings(world, 1)[:, 2]
    assert vertical.max() > 4 * G
    assert (vertical - G).sum() / 500 == pytest.approx(0, abs=1e-3)


def test_a_hard_impact_is_clipped_at_its_range():
    world = world_with(bounce=0, drag=0)
    world.plant["position"][2], world.plant["velocity"][2] = 0.5, -10
    world.record["sensors"]["last_velocity"][2] = -10
    assert 15 * G < readings(world, 0.2)[:, 2].max() < 24 * G * 1.05  # the filter overshoots a step by 4.4 %


def test_in_flight_it_reads_thrust_and_drag_over_mass(pilot):
    flown = pilot({"simulator": PERFECT})
    flown.world.plant["velocity"][0] += 1.0
    control, truth = flown.fly(flown.maneuver("mps", 4.0, 90), 2)
    force = -0.014 * Rotation.from_quat(truth["attitude"], scalar_first=True).inv().apply(truth["velocity"])
    force[:, 2] += 2e-8 * (truth["rotor_speed"] ** 2).sum(axis=1)
    middles = np.repeat((force[:-1] + force[1:]) / 2 / 0.031, 2, axis=0)
    expected = lfilter(*FILTER, middles, axis=0)[1::2]
    assert np.ptp(expected[100:], axis=0).min() > 0.1
    assert control["accel"][101:] == pytest.approx(expected[100:], abs=0.01)


def test_its_noise_is_that_of_white_noise_through_the_filter_and_grows_with_the_rotors(params):
    passed = np.linalg.norm(lfilter(*FILTER, np.eye(1, 500)[0]))
    world, simulator = World(params, 0), params.simulator
    still, shaken = readings(world, 8), readings(world, 8, 30000)[250:]
    assert still.std(axis=0) == pytest.approx([passed * simulator.accel_noise_rest] * 3, rel=0.1)
    expected = passed * simulator.accel_noise * np.array(simulator.accel_noise_axes)
    assert shaken.std(axis=0) == pytest.approx(expected, rel=0.1)


def test_the_bias_of_flight_is_there_only_while_the_rotors_turn():
    world = World(params_from({"simulator": PERFECT | {"accel_bias_flight": [-0.07, -0.07]}}), 0)
    levels = [readings(world, 3, pwm)[-1, 2] - G for pwm in (0, 30000, 0)]
    assert levels == pytest.approx([0, -0.07, 0], abs=1e-4)
