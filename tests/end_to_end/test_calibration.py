import json

import pytest

from tests.end_to_end.conftest import Stage
from tests.realtime import timing

pytestmark = pytest.mark.realtime


def test_a_wrong_lab_is_calibrated_in_hand_and_in_flight_and_then_passes_preflight(serve, launch):
    faults = "wrong-body", "y-up", "millimetres", "body-yaw=120", "body-shift=0.03", "mocap-delay=0.03"
    lab = serve(*faults, "firewall")
    server = lab.mocap.rpartition("/")[0] + "?transport=tcp"
    host = launch("calibrate", "--uri", lab.uri, "--mocap", server, "--fly", "--yes", "--json")
    found = json.loads(Stage.finish(host, status=0)[0])
    mocap, plant = found["params"]["mocap"], found["params"]["plant"]
    assert (found["body"], mocap["units"], mocap["up_axis"]) == ("crazyflie2", "mm", "y")
    assert mocap["body_rotation_deg"] == pytest.approx([0, 0, -120], abs=1)
    assert mocap["body_offset"] == pytest.approx([0.015, 0.026, 0], abs=0.005)
    with timing():
        assert mocap["latency"] == pytest.approx(0.04, abs=0.005)  # the wire's own share varies with the load
    assert plant["motor_lag"] == pytest.approx(0.075, rel=0.1)

    Stage.finish(launch("check", "--params", "lab.yaml"), status=0)
    truth = lab.truth()
    assert (truth["motors_on"], truth["locked"], truth["failed_assertion"]) == (False, False, False)
    with timing():
        assert truth["peak_downlink_per_s"] <= 300
