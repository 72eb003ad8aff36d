import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.rig.pose_gate import PoseGate

HOVER = (0.2, -0.1, 0.75)


class Camera:
    """Feeds a gate with slightly noisy frames of a level body."""

    def __init__(self, params, flying=True, **settings):
        self.gate = PoseGate(params.mocap.model_copy(update={"latency": 0.0} | settings))
        self.gate.flying = flying
        self.random = np.random.default_rng(1)

    def show(self, time, yaw=0.0, position=HOVER, sign=1):
        noisy = tuple(np.add(position, self.random.normal(0, 1e-6, 3)).tolist())
        return self.gate.receive(time, noisy, (sign * math.cos(yaw / 2), 0, 0, sign * math.sin(yaw / 2)))

    def spin(self, rate, start, end, offset=0.0):
        return [self.show(time, rate * time + offset) for time in np.arange(start, end - 1e-9, 0.02)]


def rotation(pose):
    return Rotation.from_quat(pose.attitude, scalar_first=True)


def yaw_error(pose, yaw):
    return (rotation(pose) * Rotation.from_euler("z", yaw).inv()).magnitude()


@pytest.mark.parametrize(("units", "per_metre"), [("m", 1), ("cm", 100), ("mm", 1000)])
@pytest.mark.parametrize("up_axis", ["z", "y"])
def test_units_axes_offset_and_mounting_are_undone(params, units, per_metre, up_axis):
    attitude, offset, mounting = Rotation.from_rotvec([0.3, -0.5, 2.0]), (0.01, -0.02, 0.03), (5, -10, 90)
    tracked = attitude * Rotation.from_euler("xyz", mounting, degrees=True).inv()
    axes = Rotation.from_euler("x", -90 if up_axis == "y" else 0, degrees=True)
    origin = axes.apply(HOVER - tracked.apply(offset)) * per_metre
    gate = Camera(params, units=units, up_axis=up_axis, body_offset=offset, body_rotation_deg=mounting).gate
    pose = gate.receive(0, tuple(origin), tuple((axes * tracked * axes.inv()).as_quat(scalar_first=True)))
    assert pose.position == pytest.approx(HOVER)
    assert rotation(pose).approx_equal(attitude)


@pytest.mark.parametrize(
    ("position", "attitude", "cause"),
    [
        ((0, 0, 0), (1, 0, 0, 0), "zeros"),
        (HOVER, (0, 0, 0, 0), "zeros"),
        ((math.nan, 0, 1), (1, 0, 0, 0), "not a number"),
        (HOVER, (1, math.inf, 0, 0), "not a number"),
        ((3e38, 0, 1), (1, 0, 0, 0), "out of range"),
        (HOVER, (0.9, 0, 0, 0), "unit quaternion"),
    ],
)
@pytest.mark.parametrize("flying", [False, True])
def test_a_hidden_body_is_never_forwarded_and_never_fresh(params, position, attitude, cause, flying):
    camera = Camera(params, flying)
    camera.show(0.0)
    assert not any(camera.gate.receive(time, position, attitude) for time in np.linspace(0.02, 2, 100))
    status = camera.gate.status(2.0)
    assert (status.age, status.rate) == (2.0, 0)
    assert cause in status.rejection
    assert camera.show(2.02)


def test_a_frozen_pose_is_never_fresh_even_if_its_sign_flips(params):
    gate = Camera(params).gate
    poses = [gate.receive(0.02 * n, HOVER, ((-1) ** (n // 2), 0, 0, 0)) for n in range(50)]
    assert [bool(pose) for pose in poses] == [True] + [False] * 49
    assert gate.status(1.0).age == 1.0
    assert "frozen" in gate.status(1.0).rejection


def test_a_body_that_turns_on_the_spot_is_not_frozen(params):
    gate = Camera(params).gate
    assert all(
        gate.receive(0.02 * n, HOVER, (math.cos(0.01 * n), 0, 0, math.sin(0.01 * n))) for n in range(5)
    )


@pytest.mark.parametrize("gap", [0.02, 0.3])
def test_the_rate_is_that_of_recent_frames_and_is_not_taken_across_a_long_gap(params, gap):
    """In that gap the spin makes more than half a turn, which looks like a turn the other way."""
    camera = Camera(params, latency=0.02)
    camera.spin(0, -1, 0)
    camera.spin(12, 0, 0.49)
    time = 0.48 + gap
    assert yaw_error(camera.show(time, 12 * time), 12 * (time + 0.02)) < 1e-6


def test_sign_flips_change_nothing(params):
    steady, flipping = Camera(params, latency=0.02), Camera(params, latency=0.02)
    for n in range(100):
        expected = steady.show(0.02 * n, 0.2 * n)
        assert rotation(flipping.show(0.02 * n, 0.2 * n, sign=(-1) ** n)).approx_equal(rotation(expected))


@pytest.mark.parametrize("jump", [90, -90, 180])
@pytest.mark.parametrize("rate", [0, 4, 12])
@pytest.mark.parametrize("gap", [0, 0.1])
def test_a_jump_costs_one_frame(params, jump, rate, gap):
    camera = Camera(params, latency=0.02)
    camera.spin(rate, 0, 1)
    assert camera.show(1 + gap, rate * (1 + gap) + math.radians(jump)) is None
    assert yaw_error(camera.show(1.02 + gap, rate * (1.02 + gap)), rate * (1.04 + gap)) < 1e-6


@pytest.mark.parametrize("jump", [90, -90, 180])
@pytest.mark.parametrize("rate", [0, 4, 12])
def test_a_lasting_jump_is_never_accepted_in_flight(params, jump, rate):
    camera = Camera(params)
    camera.spin(rate, 0, 1)
    assert not any(camera.spin(rate, 1, 6, math.radians(jump)))
    assert "jumped" in camera.gate.status(6).rejection


def test_another_body_taken_for_ours_is_never_accepted_in_flight(params):
    camera = Camera(params)
    camera.spin(0, 0, 1)
    assert not any(camera.show(time, position=(0.7, -0.1, 0.75)) for time in np.arange(1, 4, 0.02))


def test_a_vehicle_turned_by_hand_on_the_ground_is_found_again(params):
    camera = Camera(params, flying=False)
    camera.spin(0, 0, 1)
    poses = camera.spin(0, 1, 2, math.pi)
    assert poses[0] is None
    assert all(yaw_error(pose, math.pi) < 1e-6 for pose in poses[15:])


@pytest.mark.parametrize("rate_before", [0, 12])
def test_a_true_spin_of_12_rad_s_passes_across_a_90_ms_gap(params, rate_before):
    camera = Camera(params)
    camera.spin(rate_before, -1, 0.01)
    assert all(camera.spin(12, 0.09, 1))


def test_millimetres_taken_for_metres_reach_preflight(params):
    camera = Camera(params, flying=False)
    for n in range(100):
        camera.show(0.02 * n, position=(200 + 0.5 * (-1) ** n, -100, 30))
    status = camera.gate.status(1.99)
    assert status.rate == 50
    assert status.pose.position[0] == pytest.approx(199.5)


def test_latency_is_extrapolated_away_in_spite_of_arrival_jitter(params):
    camera, random = Camera(params, latency=0.02), np.random.default_rng(2)
    turns, moves = [], []
    for exposure in np.arange(0, 3, 0.01):
        arrival = exposure + 0.02 + random.uniform(-0.004, 0.004)
        pose = camera.show(arrival, 10 * exposure, (exposure, 0, 1))
        if pose and exposure > 0.1:
            turns.append(yaw_error(pose, 10 * (exposure + 0.02)))
            moves.append(abs(pose.position[0] - exposure - 0.02))
    # Left alone, the errors would be 0.2 rad and 0.02 m.
    assert max(turns) < 0.035
    assert max(moves) < 0.0035


@pytest.mark.parametrize("camera_rate", [50, 100, 120, 360])
def test_a_faster_camera_is_thinned_to_the_newest_frames_with_no_burst_after_a_gap(params, camera_rate):
    camera = Camera(params)
    times = np.concatenate([np.arange(0, 1, 1 / camera_rate), np.arange(1.5, 3.5, 1 / camera_rate)])
    sent = [(time, pose) for time in times if (pose := camera.show(time, time))]
    assert all(yaw_error(pose, time) < 1e-6 for time, pose in sent)
    assert 100 <= sum(time >= 1.5 for time, _ in sent) <= 101
    assert camera.gate.status(3.499).rate == 50


def test_before_any_frame_there_is_no_pose(params):
    status = Camera(params).gate.status(5.0, ("wand",))
    assert (status.pose, status.age, status.rate, status.bodies) == (None, math.inf, 0, ("wand",))
