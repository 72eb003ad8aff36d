"""The vehicle's measures of the poses, against errors that are put into them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.control.geometry import Vector
from flight.control.names import Fault, Mode, Permit, Phase, Trust
from flight.control.safety.delay import Delay, follow_delay
from flight.control.safety.gates import Gate, Residual, trips
from flight.control.safety.inertial import Inertial, believed_motion
from flight.control.safety.takeoff import RISE_TICK
from flight.control.status import Status
from flight.onboard.protocol import Command
from scripts.check_monitor import replay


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
    assert np.degrees(np.arctan2(*verdict["pose_follows"][::-1])) == pytest.approx(
        -turn_deg, abs=3 + 30 * delay
    )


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
    flown.fly(flown.HOVER, 1.0)
    control, _ = flown.fly(flown.HOVER, 1.1, poses=False)
    assert (control["fault"][-1], control["trust"][-1]) == (Fault.POSE_SILENT, Trust.HEIGHT_ONLY)


def shifted(*offset):
    return lambda position, q: (np.add(position, offset), q)


@pytest.mark.parametrize(
    ("lens", "fault", "trust"),
    [
        (mounted("x", 25), Fault.MARKERS_TILTED, Trust.POSITION_ONLY),
        (mounted("z", 25), Fault.MARKERS_TURNED, Trust.POSITION_ONLY),
        (shifted(0, 0.3, 0), Fault.POSE_APART, Trust.BLIND),
        (shifted(0, 0, 0.3), Fault.POSE_HEIGHT, Trust.BLIND),
    ],
)
def test_a_glitch_in_hover_is_ridden_through_but_a_lasting_error_is_not_followed(pilot, lens, fault, trust):
    flown = pilot()
    true_lens, flown.lens = flown.lens, lens
    flown.fly(flown.HOVER, 0.02)
    flown.lens = true_lens
    assert not flown.fly(flown.HOVER, 3)[0]["fault"].any()
    flown.lens = lens
    control, truth = flown.fly(flown.HOVER, 4)
    assert (control["fault"][250], control["trust"][250]) == (fault, trust)
    assert np.hypot(*(truth["position"] - truth["position"][0])[:, :2].T).max() < 0.5
    assert flown.world.truth["max_impact_speed_m_s"] < 1.0


@pytest.mark.parametrize(("axis", "fault"), [(0, Fault.POSE_APART), (2, Fault.POSE_HEIGHT)])
def test_what_creeping_poses_did_to_the_inertial_estimate_is_undone(pilot, axis, fault):
    flown = pilot()
    began = flown.world.time
    flown.lens = lambda position, q: (position - 0.5 * (flown.world.time - began) ** 3 * np.eye(3)[axis], q)
    control, truth = flown.fly(flown.HOVER, 7)
    assert control["fault"][-1] == fault
    assert np.abs(truth["position"] - truth["position"][0])[:, axis].max() < 1.5
    assert flown.world.truth["max_impact_speed_m_s"] < 1.0


def test_poses_that_begin_to_slide_trip_the_velocity_gate(pilot):
    flown = pilot()
    began = flown.world.time
    flown.lens = lambda position, q: (np.add(position, (1.2 * (flown.world.time - began), 0, 0)), q)
    control, _ = flown.fly(flown.HOVER, 0.3)
    assert control["fault"][-1] == Fault.POSE_APART
    assert control["residual_position"].max() < 0.15


def test_the_climb_that_is_flown_on_is_the_median_of_three_sources():
    inertial, status = Inertial(), Status()
    status.trust, inertial.climb_by_thrust = Trust.POSITION_ONLY, -1.0
    inertial.velocity, inertial.recent.velocity = Vector(0, 0, -0.5), Vector(0, 0, 0.75)  # the IMU has -1.25
    assert believed_motion(inertial, status, None)[1].z == -1.0


def test_a_lasting_offset_trips_the_position_gate_though_nothing_moves(pilot):
    flown = pilot()
    flown.world.state["inertial"]["position"][1] += 0.3
    flown.world.state["monitor"]["innovations"]["own_position"][1] += 0.3
    assert flown.fly(flown.HOVER, 0.3)[0]["trust"][-1] == Trust.BLIND


def test_an_outlier_does_not_pull_the_inertial_estimate(pilot):
    flown = pilot()
    before = flown.world.state["inertial"]["recent"]["velocity"].copy()
    flown.lens = shifted(0, 0.3, 0)
    flown.fly(flown.HOVER, 0.06)
    assert flown.world.state["inertial"]["recent"]["velocity"] == pytest.approx(before, abs=0.03)


def test_a_delay_that_begins_in_flight_is_measured_in_the_next_turn(pilot):
    flown = pilot()
    flown.delay = 0.15
    assert flown.fly(flown.maneuver("mps", 2, 170), 3)[0]["fault"][-1] == Fault.POSE_LATE


def test_a_jump_of_the_heading_is_no_lag():
    delay = Delay()
    follow_delay(delay, 0.0, 0.2, 0.02)
    assert delay.lag == 0


def test_positions_that_become_mirrored_are_not_taken_for_slipped_markers(pilot):
    flown = pilot()
    flown.lens = lambda position, q: ((position[0], 0.02 - position[1], position[2]), q)
    control, truth = flown.fly(flown.HOVER, 12)
    assert control["fault"][-1] == Fault.POSE_APART
    assert np.abs(truth["position"][:, 1]).max() < 1.2


def test_a_fault_while_the_rotors_spin_up_stops_them_at_once(pilot):
    flown = pilot(hover=False)
    flown.fly(flown.HOVER, 0.1)
    flown.world.permit(Permit.LEVEL_OUT)
    assert not flown.fly(flown.HOVER, 0.1)[0]["pwm"].any()


def test_a_sideways_bias_does_not_move_the_take_off_test(pilot):
    flown = pilot(hover=False)
    flown.world.record["sensors"]["accel_side_bias"] = 0.2, 0
    control, truth = flown.fly(flown.HOVER, 1.9)
    assert np.hypot(*(control["position"] - truth["position"])[-1, :2]) < 0.1


def test_the_thrust_keeps_a_wild_accelerometer_from_outvoting_the_poses(pilot):
    flown = pilot()
    flown.world.record["sensors"]["accel_bias_flight"] = -2
    control, truth = flown.fly(flown.HOVER, 5)
    assert control["fault"][-1] == Fault.ACCELEROMETER
    assert truth["position"][:, 2].max() < 1.3


def test_without_an_accelerometer_a_push_does_not_reject_the_poses(pilot):
    flown = pilot()
    flown.world.record["sensors"]["accel_stuck"] = True
    flown.fly(flown.HOVER, 0.1)
    flown.world.plant["velocity"][0] += 1.5
    assert set(flown.fly(flown.HOVER, 1)[0]["trust"]) == {Trust.POSITION_ONLY}


def test_poses_that_creep_down_too_gently_for_the_other_gates_are_outvoted(pilot):
    flown = pilot()
    began = flown.world.time
    flown.lens = lambda position, q: (np.add(position, (0, 0, -0.25 * (flown.world.time - began) ** 2)), q)
    control, truth = flown.fly(flown.HOVER, 6)
    assert control["fault"][-1] == Fault.POSE_HEIGHT
    assert truth["position"][:, 2].max() < 1.6


@pytest.mark.parametrize("seconds", [0.8, 1.1, 1.4, 1.7])
def test_one_stale_pose_after_a_stall_does_not_tip_the_take_off_test(pilot, seconds):
    def found(stalls):
        flown = pilot(hover=False)
        flown.fly(flown.HOVER, seconds - 0.2)
        stale = flown.world.camera(0.0)
        flown.fly(flown.HOVER, 0.2, poses=not stalls)
        if stalls:
            flown.world.give_pose(*stale)
            flown.world.run(10)
        return flown.fly(flown.HOVER, 2.1 - seconds)[0][-1]

    stalled, sound = found(True), found(False)
    assert (stalled["fault"], stalled["trust"]) == (Fault.NONE, Trust.TRUSTED)
    np.testing.assert_allclose(stalled["pose_follows"], sound["pose_follows"], atol=0.1)


def test_a_gate_trips_after_its_persistence_time_at_twice_the_limit_and_never_on_one_pose():
    def poses_to_trip(value, interval=0.02):
        residual, gate = Residual(), Gate(1.0, 0.19)
        return next((count for count in range(1, 200) if trips(residual, gate, value, interval)), None)

    assert [poses_to_trip(value) for value in (0.99, 1.1, 2.0, -2.0, 1e6)] == [None, 95, 10, 10, 5]
    assert poses_to_trip(1e6, 10.0) == 2


def test_without_poses_the_source_that_shows_a_climb_is_believed(pilot):
    flown = pilot()
    flown.world.record["sensors"]["accel_bias_flight"] = -1.0
    control, truth = flown.fly(flown.HOVER, 8, poses=False)
    assert control["phase"][-1] == Phase.IDLE
    assert truth["position"][:, 2].max() < 1.3
    assert flown.world.truth["max_impact_speed_m_s"] < 1.5


def test_a_strong_push_from_the_side_is_an_outside_force(pilot):
    flown = pilot()
    flown.world.plant["held_force"] = 0.09, 0.0, 0.0
    assert flown.fly(flown.HOVER, 1)[0]["fault"][-1] == Fault.OUTSIDE_FORCE


@pytest.mark.parametrize("name", ["medium_rep3", "fast_rep2"])
def test_the_inertial_estimate_stays_near_vicon_through_a_real_take_off(shared, name):
    found = replay(shared / f"flights/nanobench_trefoil_{name}.csv", 2.2)
    assert 0.05 < found.drift < 0.4


def test_a_landing_takes_its_height_from_the_inertial_estimate(pilot):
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


def test_poses_that_rise_too_far_are_rejected_before_the_test_judges_the_rise(pilot):
    rows = pilot(lens=moved(np.diag([1, 1, 10]))).taking_off
    assert rows["fault"][RISE_TICK - 50] == Fault.POSE_RISE
