"""The vehicle's measures of the poses, against errors that are put into them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.control.names import Fault, Mode, Phase, Trust
from flight.onboard.protocol import Command


def rotation(q):
    return Rotation.from_quat(q, scalar_first=True)


def mounted(axis, degrees):
    turn = Rotation.from_euler(axis, degrees, degrees=True)
    return lambda position, q: (position, (rotation(q) * turn).as_quat(scalar_first=True))


def moved(matrix):
    return lambda position, q: (np.array(matrix) @ position, q)


def unturned(position, q):
    return position, (np.cos(1.0), 0.0, 0.0, np.sin(1.0))


def level(position, q):
    return position, np.array([q[0], 0.0, 0.0, q[3]]) / np.hypot(q[0], q[3])


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.07])
@pytest.mark.parametrize("turn_deg", [-20, 0, 10])
def test_the_take_off_measures_the_delay_and_the_turn_of_the_body_apart(pilot, delay, turn_deg):
    flown = pilot(lens=mounted("z", turn_deg), delay=delay)
    verdict = flown.taking_off[np.argmax(flown.taking_off["trust"] == Trust.TRUSTED)]
    assert (verdict["fault"], flown.taking_off["phase"][-1]) == (Fault.NONE, Phase.HOVER)
    assert verdict["pose_delay"] == pytest.approx(delay, abs=0.01)
    assert np.degrees(np.arctan2(*verdict["pose_follows"][::-1])) == pytest.approx(-turn_deg, abs=3)


@pytest.mark.parametrize(
    ("fault", "lens"),
    [
        (Fault.POSE_RISE, moved(np.diag([1, 1, 0]))),
        (Fault.POSE_RISE, moved(np.diag([1, 1, -1]))),
        (Fault.POSE_RISE, moved(np.diag([1, 1, 0.1]))),
        (Fault.POSE_ATTITUDE, unturned),
        (Fault.POSE_ATTITUDE, level),
        (Fault.POSE_ATTITUDE, lambda position, q: (position, np.multiply(q, (1, -1, -1, -1)))),  # inverse
        (Fault.POSE_MIRRORED, moved(np.diag([-1, 1, 1]))),
        (Fault.POSE_MIRRORED, moved([[0, 1, 0], [1, 0, 0], [0, 0, 1]])),
        (Fault.POSE_TURNED, mounted("z", 30)),
        (Fault.POSE_TILTED, mounted("y", 8)),
        (Fault.POSE_MOVES, moved([[0, -1, 0], [1, 0, 0], [0, 0, 1]])),  # the positions alone are turned
        (Fault.POSE_MOVES, moved(np.diag([2, 2, 1]))),
    ],
)
def test_poses_that_do_not_follow_are_never_flown_on(pilot, fault, lens):
    flown = pilot(lens=lens)
    rows = flown.taking_off
    assert (rows["fault"][-1], rows["phase"][-1]) == (fault, Phase.IDLE)
    assert Trust.TRUSTED not in rows["trust"][rows["phase"] != Phase.IDLE]
    assert flown.world.truth["max_impact_speed_m_s"] < 1.0
    assert np.hypot(*flown.world.plant["position"][:2]) < 0.3


def test_a_few_poses_are_too_few_to_pass_the_test(pilot):
    flown = pilot({"limits": {"pose_timeout": 2.0}}, hover=False)
    flown.fly(flown.HOVER, 1.4)
    control, _ = flown.fly(flown.HOVER, 1.7, poses=False)
    assert (control["fault"][-1], control["trust"][-1]) == (Fault.POSE_SILENT, Trust.BLIND)


@pytest.mark.parametrize("lens", [mounted("x", 25), lambda position, q: (np.add(position, (0, 0.3, 0)), q)])
def test_a_glitch_in_hover_is_ridden_through_but_a_lasting_error_is_not_followed(pilot, lens):
    flown = pilot()
    true_lens, flown.lens = flown.lens, lens
    flown.fly(flown.HOVER, 0.02)
    flown.lens = true_lens
    assert not flown.fly(flown.HOVER, 3)[0]["fault"].any()
    flown.lens = lens
    control, truth = flown.fly(flown.HOVER, 3)
    assert control["fault"][50] == Fault.POSE_APART
    assert np.hypot(*(truth["position"][-1] - truth["position"][0])[:2]) < 0.25


def test_what_creeping_poses_did_to_the_reckoning_is_taken_back(pilot):
    flown = pilot()
    began = flown.world.time
    flown.lens = lambda position, q: (np.add(position, (0.5 * (flown.world.time - began) ** 3, 0, 0)), q)
    control, truth = flown.fly(flown.HOVER, 4)
    assert control["fault"][-1] == Fault.POSE_APART
    landed = np.flatnonzero(control["phase"] != Phase.IDLE)[-1] - 250
    assert abs(truth["velocity"][landed, 0]) < 0.3


def test_a_landing_takes_its_height_from_the_reckoning(pilot):
    flown = pilot()
    flown.fly(Command(Mode.LAND), 0.9)
    flown.lens = lambda position, q: (np.add(position, (0, 0, 0.15)), q)
    flown.fly(Command(Mode.LAND), 3)
    assert flown.world.truth["max_impact_speed_m_s"] < 1.0


def test_a_command_to_land_blind_sets_the_poses_aside(pilot):
    flown = pilot()
    control, _ = flown.fly(Command(Mode.LAND_BLIND), 3)
    assert set(control["trust"][control["phase"] == Phase.LANDING]) == {Trust.BLIND}
    assert control["phase"][-1] == Phase.IDLE


def test_a_blind_vehicle_feels_its_drift_in_the_drag(pilot):
    flown = pilot()
    flown.fly(Command(Mode.FLY, (0.0, 0.0, 1.8)), 4)
    flown.world.state["inertial"]["velocity"][0] += 0.5
    control, truth = flown.fly(None, 3, poses=False)
    assert control["trust"][-1] == Trust.BLIND
    assert abs(truth["velocity"][-1, 0]) < 0.25


def test_a_small_jump_of_the_heading_is_not_taken_for_a_delay(pilot):
    flown = pilot(delay=0.04)
    flown.fly(flown.HOVER, 2)
    flown.lens = mounted("z", 11)
    control, _ = flown.fly(flown.HOVER, 2)
    assert not control["fault"].any()
