import math

import pytest

from flight.lab.status import CLOCK_WRAP, POSE_STAMP, SUPERVISOR, Status


def after(clocks, stamps=None):
    status = Status(None)
    for clock, stamp in zip(clocks, stamps or clocks, strict=True):
        status.receive(clock, {POSE_STAMP: stamp})
    return status.health


@pytest.mark.parametrize(
    ("clocks", "restarted"),
    [
        ([9_000_000, 9_000_100, 9_030_000], False),
        ([CLOCK_WRAP - 50, 50], False),
        ([20_000, 900, 1000], True),
        ([16_000_000, 900], True),
    ],
)
def test_a_clock_that_goes_back_is_a_restart_unless_it_wraps(clocks, restarted):
    assert after(clocks).restarted == restarted


def test_only_a_stamp_that_changes_shows_a_pose():
    assert after([100, 200], [77, 77]).pose_silence == math.inf
    assert after([100, 200], [65_530, 12]).pose_silence == 0


@pytest.mark.parametrize(
    ("values", "dormant"), [({SUPERVISOR: 0}, True), ({SUPERVISOR: 4}, False), ({}, False)]
)
def test_a_supervisor_without_any_bit_has_not_run(values, dormant):
    status = Status(None)
    status.receive(100, values)
    assert status.health.dormant == dormant
