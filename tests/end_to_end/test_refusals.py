"""The refusals in which the wire matters. tests/mission has all of preflight's, on the simulated clock."""

import socket

import pytest

pytestmark = pytest.mark.realtime

FLY = ("fly", "--controller", "mps", "--omega0", 2, "--psi0", 170, "--yes", "--json")


@pytest.fixture
def refusal(flight):
    def run(*options):
        result = flight(*FLY, *options, timeout=90)
        assert (result.returncode, result.stdout) == (2, ""), result.stderr
        return result.stderr.splitlines()[-1]

    return run


@pytest.fixture
def silent_port():
    """Ours, and never answering."""
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        yield listener.getsockname()[1]


def test_old_firmware_a_low_battery_and_a_silent_camera_server_are_each_named(serve, refusal, silent_port):
    lab = serve("old-firmware", "low-battery")
    reason = refusal("--uri", lab.uri, "--mocap", f"vrpn://127.0.0.1:{silent_port}/cf")
    for words in ("firmware: version 20", "charged battery", "no bodies seen"):
        assert words in reason
    assert not lab.truth()["ever_flew"]


def test_stock_firmware_and_a_misspelt_body_are_each_named(serve, refusal):
    lab = serve("stock-firmware")
    reason = refusal("--uri", lab.uri, "--mocap", lab.mocap + "x")
    for words in ("stock firmware", "bodies seen: crazyflie"):
        assert words in reason
    assert not lab.truth()["ever_flew"]


def test_a_silent_vehicle_is_refused(refusal, silent_port):
    address = f"127.0.0.1:{silent_port}"
    assert "vehicle does not answer" in refusal(
        "--uri", f"udp://{address}", "--mocap", f"vrpn://{address}/cf"
    )
