import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.params import params_from
from flight.sim.scene.cameras import Cameras
from flight.sim.scene.faults import Faults

POSITION = (0.1, 0.2, 0.7)
ATTITUDE = Rotation.from_euler("xyz", [5, -10, 70], degrees=True)


def frames(*faults, count=1, **settings):
    cameras = Cameras(params_from({"mocap": settings}).mocap, Faults(faults))
    attitude = tuple(ATTITUDE.as_quat(scalar_first=True).tolist())
    return [cameras.report(POSITION, attitude) for _ in range(count)]


def rotation(frame):
    return Rotation.from_quat(frame[1], scalar_first=True)


def test_a_hidden_body_comes_as_nothing_zeros_nan_or_the_last_frame():
    assert frames("mocap-loss") == [None]
    assert not np.concatenate(frames("mocap-zeros")[0]).any()
    assert np.isnan(np.concatenate(frames("mocap-nan")[0])).all()
    assert len(set(frames("mocap-frozen", count=3))) == 1
    assert len(set(frames(count=3))) == 3


def test_flips_alternate_the_sign_of_one_attitude():
    first, second, third = (np.array(frame[1]) for frame in frames("quaternion-flips", count=3))
    assert first == pytest.approx(-second)
    assert first == pytest.approx(third)


@pytest.mark.parametrize(
    ("fault", "turns"), [("orientation-glitch", [180, 0]), ("orientation-jump", [90, 90])]
)
def test_a_glitch_turns_one_frame_and_a_jump_all(fault, turns):
    errors = [(rotation(frame) * ATTITUDE.inv()).magnitude() for frame in frames(fault, count=2)]
    assert np.degrees(errors) == pytest.approx(turns, abs=1e-4)


def test_y_up_in_millimetres_is_a_quarter_turn_of_world_and_body_axes():
    (frame,) = frames("y-up", "millimetres")
    change = Rotation.from_euler("x", -90, degrees=True)
    assert frame[0] == pytest.approx((100, 700, -200), abs=0.01)
    assert rotation(frame).approx_equal(change * ATTITUDE * change.inv(), atol=1e-6)


def test_the_tracked_body_is_offset_and_turned_as_the_settings_say():
    (frame,) = frames(body_offset=[0.01, 0.02, -0.03], body_rotation_deg=[10, -20, 45], units="cm")
    mounting = Rotation.from_euler("xyz", [10, -20, 45], degrees=True)
    assert (rotation(frame) * mounting).approx_equal(ATTITUDE, atol=1e-6)
    assert np.array(frame[0]) / 100 + rotation(frame).apply([0.01, 0.02, -0.03]) == pytest.approx(
        POSITION, abs=1e-5
    )


def test_a_body_created_askew_is_turned_in_the_vehicles_own_axes():
    (frame,) = frames("body-yaw=40", "body-tilt=5", "body-shift=0.03")
    askew = Rotation.from_euler("zx", [40, 5], degrees=True)
    assert rotation(frame).approx_equal(ATTITUDE * askew, atol=1e-6)
    assert frame[0] == pytest.approx(POSITION + ATTITUDE.apply([0.03, 0, 0]), abs=1e-5)


def test_a_fault_of_the_body_replaces_the_setting_that_is_meant_to_mend_it():
    settings = {"body_rotation_deg": [0, 0, -40], "body_offset": [0.5, 0, 0]}
    assert frames("body-yaw=40", "body-shift=0.03", **settings) == frames("body-yaw=40", "body-shift=0.03")


def test_a_mirrored_frame_negates_y_and_leaves_the_attitude():
    (frame,) = frames("mirrored")
    assert frame[0] == pytest.approx((0.1, -0.2, 0.7), abs=1e-5)
    assert rotation(frame).approx_equal(ATTITUDE, atol=1e-6)
