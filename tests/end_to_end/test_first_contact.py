"""What only the real cflib and motioncapture can show of a vehicle that has not started."""

import pytest

from flight.lab.connect import lab_rig
from flight.lab.threads import wait_for

pytestmark = pytest.mark.realtime


def test_an_assert_is_told_to_each_connection_and_a_hidden_body_is_known_from_a_misspelt_one(serve, params):
    lab = serve("assert", "mocap-loss")
    for suffix in ("", "x"):
        with lab_rig(lab.uri, lab.mocap + suffix, params) as rig:
            assert wait_for(lambda: rig.poses.status().bodies == ("crazyflie",), 5)
            assert (rig.poses.status().named, rig.poses.status().lists_hidden) == (not suffix, True)
            status, identity = rig.vehicle.status(), rig.vehicle.identity()
            assert (identity.started, status.restarted, status.relay_trouble) == (False, False, None)
            assert status.alarm == "SYS: Assert failed at src/hal/src/radiolink.c:171"
            assert identity.thrust.curve == pytest.approx(params.vehicle.thrust_curve)
