"""The refusals in which the wire matters. tests/mission has all of preflight's, on the simulated clock."""

import socket
from contextlib import contextmanager

import pytest

pytestmark = pytest.mark.realtime

FLY = ("fly", "--controller", "mps", "--omega0", 2, "--psi0", 170, "--yes", "--json")


def refusal(stage, uri, mocap):
    printed, said = stage.finish(stage.launch(*FLY, "--uri", uri, "--mocap", mocap), status=2)
    assert printed == ""
    return said.splitlines()[-1]


@contextmanager
def silent_address():
    """Ours, and never answering."""
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def old_firmware_a_low_battery_and_a_silent_camera_server(stage):
    lab = stage.serve("old-firmware", "low-battery")
    with silent_address() as address:
        reason = refusal(stage, lab.uri, f"vrpn://{address}/cf")
    for words in ("firmware: version 20", "charged battery", "no bodies seen"):
        assert words in reason
    assert not lab.truth()["ever_flew"]


def stock_firmware_and_a_misspelt_body(stage):
    lab = stage.serve("stock-firmware")
    reason = refusal(stage, lab.uri, lab.mocap + "x")
    for words in ("stock firmware", "bodies seen: crazyflie"):
        assert words in reason
    assert not lab.truth()["ever_flew"]


def a_silent_vehicle(stage):
    with silent_address() as address:
        assert "vehicle does not answer" in refusal(stage, f"udp://{address}", f"vrpn://{address}/cf")


def test_each_cause_is_named(together):
    together(
        old_firmware_a_low_battery_and_a_silent_camera_server,
        stock_firmware_and_a_misspelt_body,
        a_silent_vehicle,
    )
