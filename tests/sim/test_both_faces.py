"""The faults of the cameras, as the host of `flight sim` and a client of `flight serve` each meet them."""

import socket
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.params import params_from
from flight.rig.probe import Sampling
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.drone import BYSTANDER, START
from flight.sim.serve.lab import virtual_lab
from flight.sim.serve.vrpn import COOKIE, HEADER, POSE

EXACT = {"position_noise": 0, "attitude_noise": 0, "mocap_latency": 0}
PARAMS = params_from({"plant": {"drag": 0}, "simulator": EXACT})
X, Y, HEADING = START
NOSE = Rotation.from_euler("z", HEADING)


def simulated(fault, height):
    """The frames of one second, after the vehicle is let go at `height`."""
    rig = simulated_rig(PARAMS, 0, [fault])
    rig.drone.world.plant["position"][2] = height
    rig.probe.listen(Sampling.IN_FLIGHT)
    rig.clock.sleep_until(rig.clock.now() + 1.002)
    rows = rig.probe.take()[1].get("crazyflie", [])
    return np.array([[*row["position"], *row["attitude"]] for row in rows])


def served(fault, height):
    with virtual_lab(PARAMS, 0, [fault], "numba") as lab:
        port = int(lab.addresses["mocap"].rpartition(":")[2].partition("/")[0])
        with socket.create_connection(("127.0.0.1", port), timeout=10) as client:
            client.sendall(COOKIE)
            lab.drone.world.plant["position"][2] = height
            for _ in range(500):
                lab.step()
            lab._vrpn.close()
            stream = client.makefile("rb").read()
    at, frames = len(COOKIE), []
    while at < len(stream):
        length, _, _, sender, kind, _ = HEADER.unpack_from(stream, at)
        if (sender, kind) == (0, POSE):
            *position, x, y, z, w = struct.unpack_from(">8x7d", stream, at + HEADER.size)
            frames.append([*position, w, x, y, z])
        at += length + -length % 8
    return np.array(frames)


both_faces = pytest.mark.parametrize("frames", [simulated, served])


@both_faces
@pytest.mark.parametrize(
    ("fault", "position", "attitude"),
    [
        ("wrong-body", BYSTANDER[0], Rotation.from_quat(BYSTANDER[1], scalar_first=True)),
        ("body-yaw=45", (X, Y, 0), NOSE * Rotation.from_euler("z", 45, degrees=True)),
        ("body-tilt=3", (X, Y, 0), NOSE * Rotation.from_euler("x", 3, degrees=True)),
        ("body-shift=0.05", NOSE.apply([0.05, 0, 0]) + np.array([X, Y, 0]), NOSE),
        ("mirrored", (X, -Y, 0), NOSE),
        ("millimetres", (1000 * X, 1000 * Y, 0), NOSE),
    ],
)
def test_a_standing_vehicle_is_reported_as_the_fault_says(frames, fault, position, attitude):
    last = frames(fault, 0)[-1]
    assert last[:3] == pytest.approx(position, rel=1e-4, abs=1e-5)
    assert Rotation.from_quat(last[3:], scalar_first=True).approx_equal(attitude, atol=1e-6)


@both_faces
@pytest.mark.parametrize(("fault", "age"), [("mocap-delay=0.16", 0.16), ("mocap-backlog=0.25", 0.25)])
def test_a_late_frame_shows_a_falling_vehicle_where_it_was(frames, fault, age):
    assert frames(fault, 20)[-1, 2] == pytest.approx(20 - 9.81 * (1 - age) ** 2 / 2, abs=2e-3)


@both_faces
def test_a_loss_takes_its_share_of_the_frames_and_flips_take_turns(frames):
    flipping = frames("quaternion-flips", 0)
    assert flipping[1:, 3:] == pytest.approx(-flipping[:-1, 3:])
    assert len(frames("mocap-loss=0.4", 0)) / len(flipping) == pytest.approx(0.6, abs=0.025)
