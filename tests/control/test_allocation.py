import numpy as np
import pytest
from scipy.optimize import linprog

from flight.control.config import make_config
from flight.control.flying import allocation
from flight.control.geometry import Vector
from flight.control.tables import Config


@pytest.fixture(scope="module")
def config(params):
    return make_config(params)


def allocate(config, thrust, torque, allowance):
    return allocation.allocate(Config(config), thrust, Vector(*torque), allowance)


def mixer(config):
    """Thrust and torque from motor forces, by where the motors are: front right, and on clockwise."""
    x, y = config["lever"] * np.array([[1, -1, -1, 1], [-1, -1, 1, 1]])
    return np.array([np.ones(4), y, -x, config["yaw_lever"] * np.array([-1, 1, -1, 1])])


def test_what_the_motors_can_give_is_given_exactly(config):
    motors, saturated = allocate(config, 0.3, (4e-4, -7e-4, 3e-4), 0.0)
    assert mixer(config) @ motors == pytest.approx([0.3, 4e-4, -7e-4, 3e-4])
    assert not saturated


@pytest.mark.parametrize("sign", [1, -1])
def test_yaw_gets_all_that_roll_pitch_and_thrust_leave(config, sign):
    random, matrix = np.random.default_rng(0), mixer(config)
    for thrust, roll, pitch in random.uniform([0.2, -1e-3, -1e-3], [0.38, 1e-3, 1e-3], (20, 3)):
        motors, saturated = allocate(config, thrust, (roll, pitch, sign * 0.03), 0.0)
        limits = (config["thrust_min"], config["thrust_max"])
        best = linprog(-sign * matrix[3] * 1e3, A_eq=matrix[:3], b_eq=[thrust, roll, pitch], bounds=limits)
        assert motors == pytest.approx(best.x, abs=1e-6)
        assert saturated


def test_thrust_yields_to_roll_and_pitch(config):
    motors, _ = allocate(config, 0.48, (2e-3, 1e-3, 0.0), 0.0)
    thrust, *torque = mixer(config) @ motors
    assert torque == pytest.approx([2e-3, 1e-3, 0], abs=1e-12)
    assert thrust < 0.4


def test_any_demand_keeps_the_motors_in_range_and_the_direction_of_the_tilt(config):
    for demand in np.random.default_rng(1).normal(0, [1, 0.05, 0.05, 0.05], (200, 4)):
        motors, _ = allocate(config, demand[0], tuple(demand[1:]), 0.05)
        _, roll, pitch, _ = mixer(config) @ motors
        assert config["thrust_min"] - 1e-12 <= min(motors) <= max(motors) <= config["thrust_max"] + 1e-12
        assert np.arctan2(pitch, roll) == pytest.approx(np.arctan2(demand[2], demand[1]))


@pytest.mark.parametrize(
    ("thrust", "yaw", "allowance", "given"),
    [
        (0.32, 5e-4, 0.02, 0.32),  # there is room without it
        (0.32, 1.19e-3, 0.02, 0.31),  # just as much as is needed
        (0.32, 0.03, 0.02, 0.30),  # the whole allowance
        (0.32, 0.03, 0.2, 0.2658),  # the middle of the range
        (0.2, -0.03, 0.02, 0.22),  # a light vehicle has more room above
    ],
)
def test_yaw_borrows_only_the_thrust_that_it_needs_and_may_have(config, thrust, yaw, allowance, given):
    motors, _ = allocate(config, thrust, (0.0, 0.0, yaw), allowance)
    assert sum(motors) == pytest.approx(given)


def test_an_allowance_that_just_suffices_is_no_saturation_whatever_the_rounding(config):
    demands = np.linspace(1.14e-3, 1.24e-3, 200)
    assert not any(allocate(config, 0.32, (1e-5, 0.0, yaw), 0.04)[1] for yaw in demands)
    assert allocate(config, 0.32, (1e-5, 0.0, 1.6e-3), 0.04)[1]
