"""What the lab rig promises beyond a whole flight."""

import math
import socket
import time
from contextlib import closing

import cflib.crtp
import platformdirs
import pytest

from flight.control.config import make_config
from flight.errors import InputError
from flight.lab.connect import lab_rig
from flight.lab.crazyflie import Connection
from flight.lab.threads import wait_for
from flight.onboard import table
from flight.onboard.protocol import VERSION, Command
from flight.rig.interfaces import Pose
from tests.lab import dongle
from tests.realtime import timing

pytestmark = pytest.mark.realtime


def first_frame(rig):
    for _ in range(100):
        rig.vehicle.send(Command())
        time.sleep(0.04)
        if len(rows := rig.vehicle.telemetry()):
            return rows[0]
    pytest.fail("no telemetry")


def test_a_wrong_table_is_refused_and_a_stop_gets_through_a_lossy_link(serve, params, monkeypatch):
    lab = serve("packet-loss=0.1")
    with lab_rig(lab.uri, lab.mocap, params) as rig:
        assert rig.backend == "virtual-lab"
        assert wait_for(lambda: rig.poses.status().pose, 5)
        values = table.parameter_table(make_config(params))
        # The firmware clears kalman.resetEstimation, so it reads back other than it was written.
        for extra, words in [
            ({"mps.unheard_of": 1}, "has no parameter mps.unheard_of"),
            ({"kalman.resetEstimation": 1}, "did not take kalman.resetEstimation = 1: it holds 0"),
            ({"mps.panels": 99}, "did not adopt"),
        ]:
            monkeypatch.setattr(table, "parameter_table", lambda _, extra=extra: values | extra)
            with pytest.raises(InputError, match=words):
                rig.vehicle.prepare(params, rig.poses.status().pose)
        rig.vehicle.cut_motors()
    assert lab.truth()["locked"]


def test_whole_tables_cross_a_radio_once(serve, params, tmp_path, monkeypatch):
    lab = serve()
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setattr(cflib.crtp, "CLASSES", [])

    values = table.parameter_table(make_config(params))
    changed = values | {"mps.delta": 1e-6}

    def connect(leftover):
        """The requests that it takes to connect, to upload, and to change one value."""
        radio = dongle.Dongle(lab.port, exchange=0.0005)
        radio.plug_in(monkeypatch.setattr)
        with closing(Connection(dongle.URI)) as connection:
            assert connection.connect().protocol == VERSION
            connecting = radio.carried
            connection.upload(values)
            uploading = radio.carried
            for each in (changed, values):
                connection.change_table(each)
                assert connection.adopted == table.checksum(each)
            connection.parameters.write(leftover)
            return connecting, uploading - connecting, (radio.carried - uploading) / 2

    few, whole = pytest.approx(8, abs=7), pytest.approx(len(values) + 15, abs=15)
    assert connect({}) == (pytest.approx(900, abs=80), whole, few)
    assert connect({"mps.hysteresis": 0.5}) == (pytest.approx(15, abs=15), few, few)
    assert connect({})[1:] == (whole, few)  # as after a change that a lost link cut short


def test_the_status_returns_after_a_silence_and_the_estimator_starts_at_the_given_pose(serve, params):
    lab = serve("mocap-loss")  # with no pose and no command, the host is silent
    with lab_rig(lab.uri, lab.mocap, params) as rig:
        assert wait_for(lambda: rig.vehicle.status().age > 0.3, 5)  # the firmware has deleted its log blocks
        assert wait_for(lambda: rig.vehicle.status().age < 0.1, 5)
        rig.vehicle.prepare(params, Pose((1.0, -0.5, 0.25), (math.cos(1.5), 0, 0, math.sin(1.5))))
        frame = first_frame(rig)
    assert frame["position"] == pytest.approx((1.0, -0.5, 0.25), abs=0.15)
    assert abs(frame["attitude"][3]) == pytest.approx(math.sin(1.5), abs=0.002)


def test_a_library_that_hangs_holding_the_interpreter_is_ended(params, tmp_path, monkeypatch):
    hang = "import ctypes\ndef connect(*_):\n    print('noise')\n    ctypes.PyDLL(None).sleep(100)\n"
    hurry = "import faulthandler as f\nwait = f.dump_traceback_later\n"
    hurry += "f.dump_traceback_later = lambda seconds, **options: wait(seconds / 5, **options)\n"
    (tmp_path / "motioncapture.py").write_text(hang)
    (tmp_path / "sitecustomize.py").write_text(hurry)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with (
        pytest.raises(InputError, match="server does not answer"),
        lab_rig("", "vrpn://127.0.0.1/cf", params),
    ):
        pass


def test_nothing_talks_to_the_vehicle_once_the_host_is_killed(launch):
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(30)
        uri = f"udp://127.0.0.1:{vehicle.getsockname()[1]}"
        host = launch("check", "--uri", uri, "--mocap", f"vrpn://{uri[6:]}/cf")
        while vehicle.recv(64)[0] != 0xFD:  # the first request of cflib, which the relay keeps repeating
            pass
        host.kill()
        vehicle.settimeout(1)
        killed = last = time.monotonic()
        with pytest.raises(TimeoutError):  # noqa: PT012
            while last - killed < 2:
                if vehicle.recv(64)[0] == 0xFD:
                    last = time.monotonic()
    with timing():
        assert last - killed < 1
