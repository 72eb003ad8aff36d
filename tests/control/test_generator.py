import math

import numpy as np
import pytest

from flight.control.flying.generator import MAX_SPIN_ACCELERATION, motion_at, next_knot, turn_of
from flight.control.trajectory import Trajectory
from flight.references.timed import Chirp, Sine, Table


def table(*knots, **more):
    return Table(stem="t", rows_digest="0", knots=knots, **more)


def generated(reference, steps):
    trajectory, knot, rows = Trajectory(reference.trajectory()), 0, []
    for step in steps:
        knot = next_knot(trajectory, knot, step) if isinstance(reference, Table) else 0
        rows.append(motion_at(trajectory, knot, step))
    return np.array(rows).T


@pytest.mark.parametrize(
    "wave",
    [
        Chirp(amplitude_deg=1, from_hz=0.01, to_hz=20, duration=60),
        Chirp(amplitude_deg=1, from_hz=19.9, to_hz=20, duration=60),
        Sine(amplitude_deg=3600, frequency_hz=0.03, duration=60),
    ],
    ids=str,
)
def test_the_longest_waves_keep_their_phase(wave):
    steps = range(0, wave.samples, 97)
    for ours, exact in zip(generated(wave, steps), wave.motion(), strict=True):
        assert ours == pytest.approx(exact[steps], abs=1e-3 * np.abs(exact).max())


def test_a_table_is_followed_through_jumps_that_are_one_step_apart():
    jumping = table(
        (0, 0, 1), (9, 0.02, 1), (9, 2, 0), (10, 2, 0), (10, -1, 0), (11, -1, 0), (30, -1.01, -0.5)
    )
    assert generated(jumping, range(30)) == pytest.approx(np.array(jumping.motion()), abs=1e-3)


def test_the_law_gets_a_corner_within_limits_and_nothing_without_feedforward():
    corner = (0, 0, 0), (2, 0.02, 10), (6, 0.1, 10)
    assert np.abs(generated(table(*corner), range(6))[2]).max() == MAX_SPIN_ACCELERATION
    yaw, *derivatives = generated(table(*corner, feedforward=False), range(6))
    assert (yaw[2], np.any(derivatives)) == (pytest.approx(0.02), False)


def test_a_turn_keeps_its_sign_through_any_number_of_revolutions():
    for yaw in np.linspace(-1800, 1800, 501):
        assert turn_of(yaw) == pytest.approx((math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)), abs=1e-6)
