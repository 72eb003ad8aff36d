"""Which estimator the virtual vehicle runs, and when it restarts."""

import math
import struct

import pytest

from flight.sim.scene.drone import START
from tests.sim.serve.host import logged


def test_the_estimate_ignores_poses_until_the_kalman_filter_is_chosen(connect):
    host = connect()
    host.start_log("stateEstimate.x", "stateEstimate.yaw", "acc.z", "pm.vbat")
    host.write({"kalman.initialYaw": START[2], "kalman.resetEstimation": 1})
    assert logged(host.hold(None, 0.5))[-1] == pytest.approx([0, 0, 1, 4.2], abs=0.02)
    assert host.read("kalman.resetEstimation") == 1
    host.write({"stabilizer.estimator": 2})
    assert logged(host.hold(None, 0.5))[-1, :2] == pytest.approx([START[0], math.degrees(START[2])], rel=0.01)
    assert host.read("kalman.resetEstimation") == 0


@pytest.mark.parametrize(("wild", "after"), [(500.0, START[0]), (math.nan, math.nan)])
def test_the_filter_restarts_itself_after_a_far_pose_but_not_after_nan(connect, wild, after):
    host = connect()
    host.write({"kalman.initialYaw": START[2], "stabilizer.estimator": 2})
    host.start_log("stateEstimate.x")
    host.send(0x61, struct.pack("<B7f", 8, wild, 0, 0, 0, 0, math.sin(1), math.cos(1)))
    assert logged(host.hold(None, 0.1))[-1, 0] == pytest.approx(after, abs=0.01, nan_ok=True)
