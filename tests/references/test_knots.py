import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from flight.control.names import PERIOD
from flight.references.knots import RowError, table_knots
from flight.references.timed import MAX_KNOTS, Table


def reduced(time, yaw_deg):
    return Table(stem="t", rows_digest="0", knots=table_knots(np.array(time, float), np.radians(yaw_deg)))


def change_deg(table, curve):
    return np.abs(np.degrees(table.motion().yaw) - curve(np.arange(table.samples) * PERIOD)).max()


@pytest.mark.parametrize(("fourth", "within"), [(1.5, 0.01), (1.5011, 0.3)], ids=["on a step", "between two"])
def test_a_short_table_is_the_monotone_cubic_through_its_rows(fourth, within):
    time, yaw = [0, 0.334, 0.9, fourth, 3], [10, 80, 85, -100, -100]
    table = reduced(np.add(time, 1.7e9), yaw)  # it begins at its first row
    assert (len(table.knots), table.samples) == (5, 1500)
    assert change_deg(table, PchipInterpolator(time, yaw)) < within


def test_rows_between_the_controllers_steps_change_a_table_by_less_than_half_a_degree():
    time, yaw = [0, 0.0556, 0.0597, 0.0644, 0.2], [0, 0, 0.3, 2.9, 2.9]  # a knot for each row is 4.8° off
    assert change_deg(reduced(time, yaw), PchipInterpolator(time, yaw)) < 0.5


def test_rows_at_one_time_jump_unless_they_are_equal():
    table = reduced([0, 1e-320, 1, 1, 2, 2 + 4e-16, 3], [0, 30, 30, 30, 30, -60, -60])
    assert table.jumps == [0, 1000]
    assert np.degrees(table.motion().yaw) == pytest.approx([30] * 1000 + [-60] * 500, abs=1e-3)


@pytest.mark.parametrize(("hz", "noise", "within"), [(1, 0, 0.02), (1, 0.08, 0.5), (3, 0, 0.5)])
def test_a_long_table_is_reduced_to_a_smooth_curve(hz, noise, within):
    def curve(time):
        return 30 * np.sin(2 * np.pi * hz * time)

    time = np.linspace(0, 60, 20_000)
    table = reduced(time, curve(time) + np.random.default_rng(0).normal(0, noise, len(time)))
    assert len(table.knots) <= MAX_KNOTS
    assert change_deg(table, curve) < within
    assert np.abs(table.motion().acceleration).max() < 1.6 * np.radians(30) * (2 * np.pi * hz) ** 2


def test_the_jumps_of_a_long_table_stay_sharp():
    time = np.concatenate([np.linspace(0, 1.2, 900), np.linspace(1.2, 3, 900)])
    table = reduced(time, 100 * time + np.repeat([0, 150], 900))
    assert change_deg(table, lambda time: 100 * time + 150 * (time > 1.199)) < 0.02


BUSY = np.linspace(0, 40, 4000)


@pytest.mark.parametrize(
    ("time", "yaw", "row", "message"),
    [
        ([0, 2, 1], [0, 0, 0], 2, "the time goes back by 1 s"),
        ([0, 60, 60.01], [0, 0, 0], 2, "the limit is 60 s"),
        ([-1e308, 1e308], [0, 0], 1, "the limit is 60 s"),
        ([0, 0.05], [0, 0], 1, "the minimum is 0.1 s"),
        ([0, 1], [1e30, 1e30], 0, "beyond the limit"),
        ([0, 1, 1.1, 2], [100, 179, -179, -100], 2, "62.5 rad/s here, and the limit is 15 rad/s; unwrap"),
        ([0, 0.1, 1], [0, 100, 100], 1, "17.5 rad/s here, and the limit is 15 rad/s; turn more slowly"),
        ([0, 1, 2, 3], [0, 0, 700, 700], 1, "18.3 rad/s here"),  # only the cubic's middle is too steep
        ([0, 1, 1, 1, 2], [0, 0, 5, 9, 9], 2, "never flown, as the next jump follows"),
        ([0, 1, 1], [0, 0, 5], 2, "never flown, as the end of the table follows"),
        (np.arange(1, 1003) // 2 * 0.1, np.arange(1002) // 2, 1000, "limit of 499 jumps"),
        (BUSY, 5 * np.sin(90 * BUSY), None, "would change it by .* the limit is 0.5°"),
    ],
)
def test_a_bad_table_is_refused_at_its_row(time, yaw, row, message):
    with pytest.raises(RowError, match=message) as refusal:
        reduced(time, yaw)
    assert row in (None, refusal.value.row)
