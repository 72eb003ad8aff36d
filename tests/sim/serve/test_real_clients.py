"""`flight serve` as a process, with unmodified cflib and motioncapture."""

import json
import os
import queue
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import cflib.crtp
import numpy as np
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig

from flight.onboard.protocol import VERSION
from flight.sim.scene.drone import START
from scripts.processes import FLIGHT, SERVE

pytestmark = pytest.mark.realtime

# In a process of its own: motioncapture cannot be closed, and a second client takes the first's poses.
WATCH = """
import json, sys, time, motioncapture
mocap, poses, end = motioncapture.connect("vrpn", {"hostname": sys.argv[1]}), [], time.monotonic() + 20
while len(poses) < 20 and time.monotonic() < end:
    mocap.waitForNextFrame()
    for name, body in mocap.rigidBodies.items():
        q = body.rotation
        poses.append([name, [*body.position.tolist(), q.w, q.x, q.y, q.z]])
print(json.dumps(poses))
"""


@contextmanager
def start(*options):
    command = [*FLIGHT, *SERVE, *options]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def ended_by(number, process):
    """The ground truth, which it prints last."""
    process.send_signal(number)
    truth = json.loads(process.communicate(timeout=20)[0])
    assert process.returncode == 0
    return truth


@pytest.fixture(scope="module")
def addresses():
    with start() as process:
        yield json.loads(process.stdout.readline())
        assert not ended_by(signal.SIGTERM, process)["ever_flew"]


def next_call(caller):
    """Gives a function that waits for the next call of one of cflib's callbacks."""
    calls = queue.Queue()
    caller.add_callback(lambda *arguments: calls.put(arguments))
    return lambda: calls.get(timeout=60)


@pytest.fixture
def crazyflie(addresses, tmp_path_factory):
    if not cflib.crtp.CLASSES:
        cflib.crtp.init_drivers()
    crazyflie = Crazyflie(rw_cache=str(tmp_path_factory.getbasetemp() / "tables"))
    connected = next_call(crazyflie.fully_connected)
    crazyflie.open_link(addresses["uri"])
    connected()
    yield crazyflie
    crazyflie.close_link()


def test_cflib_reads_and_writes_parameters_memory_and_the_supervisor(crazyflie):
    assert crazyflie.platform.get_protocol_version() == 12
    assert crazyflie.param.get_value("mps.protocol") == str(VERSION)
    assert crazyflie.param.toc.get_element_by_complete_name("pm.lowVoltage").is_persistent()
    updated = next_call(crazyflie.param.all_update_callback)
    crazyflie.param.set_value("mps.delta", 0.25)
    assert updated() == ("mps.delta", "0.25")

    (tester,) = crazyflie.mem.get_mems(0x15)
    read = next_call(crazyflie.mem.mem_read_cb)
    crazyflie.mem.read(tester, tester.size - 100, 100)
    assert read()[2] == bytes(range(156, 256))
    assert "Is auto armed" in crazyflie.supervisor.read_state_list()


def test_the_next_host_sees_its_poses_in_a_log_block(crazyflie):
    crazyflie.param.set_value("stabilizer.estimator", 2)
    block = LogConfig("pose", 20)
    for name in ("x", "y", "z", "roll", "pitch", "yaw"):
        block.add_variable(f"stateEstimate.{name}")
    crazyflie.log.add_config(block)
    sample = next_call(block.data_received_cb)
    block.start()
    times = []
    for _ in range(75):
        crazyflie.extpos.send_extpose(0.5, -0.25, 0.125, 0, 0, np.sin(0.1), np.cos(0.1))
        stamp, values, _ = sample()
        times.append(stamp)
    assert set(np.diff(times)) == {20}
    assert list(values.values())[:3] == pytest.approx([0.5, -0.25, 0.125], abs=0.02)
    assert list(values.values())[3:] == pytest.approx([0, 0, np.degrees(0.2)], abs=1)


@pytest.mark.parametrize("scheme", ["", "tcp://"])
def test_motioncapture_sees_the_body_when_called_back_or_calling(addresses, scheme):
    pytest.importorskip("motioncapture")
    _, _, host, body = addresses["mocap"].split("/")
    watch = subprocess.run([sys.executable, "-c", WATCH, scheme + host], capture_output=True, timeout=60)
    names, poses = zip(*json.loads(watch.stdout.splitlines()[-1]), strict=True)
    assert names == 20 * (body,)
    expected = [*START[:2], 0, np.cos(START[2] / 2), 0, 0, np.sin(START[2] / 2)]
    assert np.mean(poses, axis=0) == pytest.approx(expected, abs=0.002)


def test_ctrl_c_ends_it_with_the_ground_truth():
    with start("--core", "numba", "--fault", "tumbled") as process:
        assert set(json.loads(process.stdout.readline())) == {"uri", "mocap"}
        time.sleep(0.1)
        assert list(ended_by(signal.SIGINT, process).items())[:5] == [
            ("ever_flew", False),
            ("motors_on", False),
            ("altitude_m", 0),
            ("max_impact_speed_m_s", 0),
            ("max_tilt_deg", pytest.approx(180, abs=0.1)),
        ]


def test_a_taken_port_is_named(flight):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        result = flight("serve", "--crtp-port", 0, "--vrpn-port", port)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"--vrpn-port {port}: Address already in use" in result.stderr
