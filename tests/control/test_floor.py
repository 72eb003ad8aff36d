"""The optimal control of scripts/bench_floor.py, on a double integrator, whose optima are known."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from flight.params import params_from
from scripts.bench_floor import Problem

MIDDLE, ROOM, LEVER, INERTIA = 0.07, 0.05, 0.007, 29.26e-6


def from_rest(goal):
    curve = [0, 0.04, 0, 0]
    vehicle = {"mass": 4 * MIDDLE / 9.81, "thrust_min": MIDDLE - ROOM, "thrust_curve": curve}
    params = params_from({"vehicle": vehicle})
    ideal = params.plant.model_copy(update={"motor_lag": 1e-5, "rotor_inertia": 0, "yaw_damping": 0})
    return Problem(params.model_copy(update={"plant": ideal}), goal, 0.0, np.full(2, MIDDLE))


def test_the_least_time_is_full_push_and_then_full_braking_to_the_far_edge_of_the_band():
    most, band = 4 * LEVER * ROOM / INERTIA, math.radians(5)
    expected = 2 * math.sqrt((2 + band) / most) - math.sqrt(4 * band / most)
    assert from_rest(2.0).min_settling(0.5) == pytest.approx(expected, abs=0.002)


def test_the_least_cost_of_a_small_turn_is_riccatis():
    riccati = solve_continuous_are([[0, 1], [0, 0]], [[0], [1 / INERTIA]], np.diag([1e-6 / 4, 0]), 1)
    assert from_rest(0.3).min_cost() == pytest.approx(riccati[0, 0] * 0.3**2, rel=0.02)
