import math
from dataclasses import replace

import pytest

from flight.control.names import Fault, Mode, Phase, Trust
from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.flying.hazards import Hazards
from flight.mission.flying.supervisor import State, Supervisor
from flight.mission.observation import Frame, Observation, ticks
from flight.rig.interfaces import BOOT_TIME, Pose, PoseStatus, VehicleStatus

HOVER, LEVEL = (0.0, 0.0, 0.75), (1.0, 0.0, 0.0, 0.0)
ASKED = Finding(Cause.OPERATOR, "asked")
HEALTHY = VehicleStatus(0.05, 3.8, True, True, True, False, False, False, 1.0)


def rolled(degrees):
    return math.cos(math.radians(degrees) / 2), math.sin(math.radians(degrees) / 2), 0.0, 0.0


def yawed(degrees):
    return math.cos(math.radians(degrees) / 2), 0.0, 0.0, math.sin(math.radians(degrees) / 2)


def seen(at=HOVER, turned=LEVEL, frame_age=0.0, pose_age=0.0, status=None, **frame):
    """A healthy hover, but for what is given. `at` and `turned` go for the estimate and motion capture."""
    frame = {"time": -frame_age, "phase": Phase.HOVER, "position": at, "attitude": turned} | frame
    poses = PoseStatus(Pose(at, turned), pose_age, 50.0)
    return Observation(0.0, Frame(**frame), poses, replace(HEALTHY, **status or {}))


def reasons(supervisor):
    return [finding.text for finding in supervisor.findings]


def run(supervisor, observation, count=1):
    for _ in range(count):
        supervisor.update(observation)
    return supervisor.state


@pytest.fixture
def flying(params):
    supervisor = Supervisor(params, (0, 0, 0))
    assert run(supervisor, seen()) is State.FLYING
    return supervisor


@pytest.fixture
def landing(flying):
    flying.land()
    return flying


# What is just tolerated, what is just too much, for how many ticks it must last, and the reason given.
LIMITS = {
    "telemetry age": (seen(frame_age=0.49), seen(frame_age=0.51), 1, "link was lost"),
    "link quality": (seen(status={"link_quality": 0.3}), seen(status={"link_quality": 0.29}), 25, "poor"),
    "status age": (seen(status={"age": 1.99}), seen(status={"age": 2.01}), 1, "no battery report"),
    "frozen": (seen(repeats=24), seen(repeats=25), 1, "frozen"),
    "pose age": (seen(pose_age=0.25), seen(pose_age=0.27), 1, "motion capture was lost"),
    "geofence x": (seen((1.49, 0, 1)), seen((1.51, 0, 1)), 1, "geofence"),
    "geofence y": (seen((0, -1.49, 1)), seen((0, -1.51, 1)), 1, "geofence"),
    "geofence z": (seen((0, 0, 1.99)), seen((0, 0, 2.01)), 1, "geofence"),
    "tilt": (seen(turned=rolled(59.9)), seen(turned=rolled(60.1)), 1, "tilt"),
    "estimated yaw": (seen(attitude=yawed(19.9)), seen(attitude=yawed(20.1)), 12, "drifted"),
    "estimated yaw, of the other sign": (seen(attitude=yawed(341)), seen(attitude=yawed(339)), 12, "drifted"),
    "estimated yaw in a spin": (
        seen(attitude=yawed(56), rate=(0, 0, 8), frame_age=0.04),
        seen(attitude=yawed(57), rate=(0, 0, 8), frame_age=0.04),
        12,
        "drifted",
    ),
    "estimated position": (seen(position=(0.29, 0, 0.75)), seen(position=(0.31, 0, 0.75)), 12, "drifted"),
    "battery": (seen(status={"battery": 3.1}), seen(status={"battery": 3.09}), 12, "battery is low"),
    "tumbled": (seen(), seen(status={"tumbled": True}), 1, "tumbled"),
    "crashed": (seen(), seen(status={"crashed": True}), 1, "tumbled"),
    "locked": (seen(), seen(status={"locked": True}), 1, "locked"),
    "motors stop": (seen(), seen(phase=Phase.IDLE), 1, "by itself"),
    "unordered landing": (seen(), seen(phase=Phase.LANDING), 1, "by itself"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_it_flies_on_at_a_limit_and_lands_just_beyond(flying, name):
    tolerated, excessive, count, reason = LIMITS[name]
    assert run(flying, tolerated, 100) is State.FLYING
    assert run(flying, excessive, count - 1) is State.FLYING
    assert run(flying, excessive) is State.LANDING
    assert len(reasons(flying)) == 1
    assert reason in reasons(flying)[0]


@pytest.mark.parametrize("name", sorted(set(LIMITS) - {"battery", "motors stop", "unordered landing"}))
def test_a_hazard_spoils_a_planned_landing(landing, name):
    _, excessive, count, reason = LIMITS[name]
    run(landing, excessive, count)
    assert reason in reasons(landing)[0]


@pytest.mark.parametrize("name", ["battery", "link quality", "estimated yaw"])
def test_brief_signs_of_trouble_do_not_add_up(flying, name):
    _, excessive, count, _ = LIMITS[name]
    for _ in range(5):
        run(flying, excessive, count - 1)
        assert run(flying, seen()) is State.FLYING


@pytest.mark.parametrize(
    "silence",
    [
        seen(pose_age=0.3),
        seen(frame_age=0.6),
        seen(phase=Phase.FAILSAFE, fault=Fault.POSE_SILENT),
        seen(phase=Phase.FAILSAFE, fault=Fault.HOST_SILENT),
    ],
)
@pytest.mark.parametrize(("stall", "is_cause"), [(0.14, False), (0.16, True)])
def test_a_silence_is_laid_to_a_stall_that_explains_most_of_it(flying, silence, stall, is_cause):
    assert run(flying, replace(seen(), stall=stall)) is State.FLYING
    assert run(flying, replace(silence, stall=stall)) is State.LANDING
    assert ("this computer stalled" in reasons(flying)[0]) == is_cause


@pytest.mark.parametrize("fault", list(Fault)[1:])
def test_each_fault_of_the_vehicle_has_its_own_reason(flying, fault):
    assert run(flying, seen(phase=Phase.FAILSAFE, fault=fault)) is State.LANDING
    assert "by itself" not in reasons(flying)[0]
    assert (flying.findings[0].cause is Cause.CONTROLLER) == fault.name.startswith("CONTROLLER")


def test_the_last_flights_fault_does_not_stop_a_take_off(params):
    supervisor = Supervisor(params, (0, 0, 0))
    assert run(supervisor, seen(phase=Phase.IDLE, fault=Fault.TILT), 10) is State.TAKING_OFF
    assert run(supervisor, seen()) is State.FLYING


@pytest.mark.parametrize(("silence", "words"), [(0.02, ""), (2.0, ", as the poses do not reach it")])
def test_a_vehicle_that_stays_idle_is_given_up(params, silence, words):
    supervisor = Supervisor(params, (0, 0, 0))
    idle = seen((0, 0, 0), phase=Phase.IDLE, status={"pose_silence": silence})
    assert run(supervisor, idle, ticks(2.5)) is State.DOWN
    (reason,) = reasons(supervisor)
    assert reason.startswith(f"the vehicle did not take off within 2 s{words};")


def test_a_landing_is_never_taken_back_and_keeps_its_first_cause(flying):
    run(flying, seen(pose_age=1))
    run(flying, seen(frame_age=1))
    assert run(flying, seen(), 50) is State.LANDING
    assert [finding.cause for finding in flying.findings] == [Cause.MOCAP]


def test_the_reserve_marks_the_battery_as_spent_without_landing(flying):
    run(flying, seen(status={"battery": 3.21}), 50)
    assert not flying.hazards.battery_spent
    assert run(flying, seen(status={"battery": 3.19}), 12) is State.FLYING
    run(flying, seen(), 50)
    assert (flying.hazards.battery_spent, flying.findings) == (True, [])


def test_a_battery_that_sags_in_a_planned_landing_spoils_nothing(landing):
    run(landing, seen(status={"battery": 2.9}), 50)
    assert reasons(landing) == []


@pytest.mark.parametrize(
    ("observation", "count"),
    [
        (seen((0, 0, 0), phase=Phase.IDLE), 5),
        (seen(phase=Phase.IDLE, pose_age=9), 25),
        (seen(repeats=99, pose_age=9, status={"flying": False}), 25),
        (seen((0, 0, 0.07), frame_age=9, status={"age": 9}), 75),
    ],
)
def test_any_one_witness_shows_the_vehicle_down(landing, observation, count):
    assert run(landing, observation, count - 1) is State.LANDING
    assert run(landing, observation) is State.DOWN


@pytest.mark.parametrize(
    "observation",
    [
        seen(),
        seen(phase=Phase.IDLE),
        seen((0, 0, 0), phase=Phase.LANDING),
        seen(phase=Phase.IDLE, repeats=99, pose_age=9),
        seen((0, 0, 0), phase=Phase.IDLE, frame_age=9, pose_age=9, status={"age": 9, "flying": False}),
    ],
)
def test_a_vehicle_not_seen_down_in_time_is_cut(landing, observation):
    assert run(landing, observation, ticks(14) - 1) is State.LANDING
    assert run(landing, observation) is State.CUT
    assert "not seen down after 14 s" in reasons(landing)[-1]


def test_a_runaway_is_cut_but_not_on_the_word_of_a_stale_pose(flying):
    assert run(flying, seen((2.49, 0, 1))) is State.LANDING
    assert run(flying, seen((9, 0, 1), pose_age=1)) is State.LANDING
    assert run(flying, seen((2.51, 0, 1))) is State.CUT


def test_without_any_pose_it_lands(flying):
    assert run(flying, replace(seen(), poses=PoseStatus(None, math.inf, 0.0))) is State.LANDING


@pytest.mark.parametrize("state", [State.TAKING_OFF, State.FLYING, State.LANDING])
def test_the_motors_can_be_cut_from_any_state_in_the_air_and_stay_cut(flying, state):
    flying.state = state
    flying.cut(ASKED)
    flying.land()
    assert run(flying, seen((0, 0, 0), phase=Phase.IDLE), 100) is State.CUT
    assert (reasons(flying), flying.needs_inspection) == (["the motors were cut: asked"], True)


def test_a_vehicle_that_is_down_is_not_locked_by_a_late_cut(landing):
    run(landing, seen((0, 0, 0), phase=Phase.IDLE), 5)
    landing.cut(ASKED)
    run(landing, seen(frame_age=9))
    assert (landing.state, reasons(landing)) == (State.DOWN, [])


def test_a_stop_sent_over_a_dead_link_is_not_said_to_have_cut_the_motors(flying):
    assert run(flying, seen(frame_age=5.0), 1000) is State.CUT
    assert reasons(flying)[-1].startswith("a motor stop was commanded, but the vehicle cannot be heard")


def test_poses_that_the_vehicle_rejects_neither_cut_the_motors_nor_show_it_down(flying):
    rejected = seen((9, 0, 0), phase=Phase.FAILSAFE, fault=Fault.POSE_APART, trust=Trust.BLIND)
    assert run(flying, rejected, 100) is State.LANDING
    assert [finding.cause for finding in flying.findings] == [Cause.MOCAP]


@pytest.mark.parametrize("unfit", [{"trust": Trust.TESTING}, {"repeats": 5}])
def test_an_estimate_that_is_unused_or_repeated_is_not_judged(flying, unfit):
    assert run(flying, seen(attitude=yawed(90), **unfit), 100) is State.FLYING


@pytest.mark.parametrize("stale", [{"pose_age": 1}, {"frame_age": 1}])
def test_nor_is_one_that_is_stale_or_has_no_fresh_pose(params, stale):
    hazards = Hazards(params, (0, 0, 0))
    found = [hazards.find(seen(attitude=yawed(90), **stale), True, True) for _ in range(20)]
    assert Cause.ESTIMATOR not in {finding.cause for finding in found[-1]}


@pytest.mark.parametrize(("age", "cause"), [(0.14, Cause.LINK), (0.16, Cause.MOCAP)])
def test_a_pause_in_the_poses_that_has_just_ended_explains_the_vehicles_time_out(flying, age, cause):
    run(flying, seen(pose_age=age))
    run(flying, seen(phase=Phase.FAILSAFE, fault=Fault.POSE_SILENT))
    assert flying.findings[0].cause is cause


@pytest.mark.parametrize(("alarm", "count"), [(None, ticks(BOOT_TIME)), ("Assert failed", 5)])
def test_a_vehicle_that_has_restarted_is_listened_to_until_it_has_said_why(flying, alarm, count):
    fallen = seen((0, 0, 0), phase=Phase.IDLE, status={"restarted": True, "alarm": alarm})
    assert run(flying, fallen, count - 1) is State.LANDING
    assert run(flying, fallen) is State.DOWN


@pytest.mark.parametrize(("name", "mode"), [("estimated yaw", Mode.LAND_BLIND), ("battery", Mode.LAND)])
def test_a_vehicle_whose_estimator_has_drifted_is_told_to_land_without_it(flying, name, mode):
    assert flying.mode is Mode.FLY
    run(flying, LIMITS[name][1], 12)
    assert flying.mode is mode


@pytest.mark.parametrize(
    ("height", "blow", "struck"), [(0.1, 1.29, False), (0.1, 1.31, True), (0.2, 3.0, False)]
)
def test_a_hard_impact_counts_near_the_floor(flying, height, blow, struck):
    run(flying, seen((0, 0, height), blow=blow))
    assert (flying.needs_inspection, flying.may_fly) == (struck, not struck)
    assert reasons(flying) == ["the vehicle struck the floor or something else, at over 1.3 m/s"] * struck


@pytest.mark.parametrize(("speed", "end", "struck"), [(1.45, 0, False), (1.55, 0, True), (1.55, 0.2, False)])
def test_a_fall_that_only_the_poses_show_is_an_impact_and_follows_the_first_cause(flying, speed, end, struck):
    for tick in range(-12, 0):
        time = 10 + tick * 0.04
        flying.update(replace(seen((0, 0, end - tick * 0.04 * speed)), time=time))
    assert [finding.cause for finding in flying.findings] == [Cause.LINK] + [Cause.STRIKE] * struck


def test_a_restart_takes_the_place_of_the_silence_that_it_caused_but_of_no_other_cause(flying, params):
    other = Supervisor(params, (0, 0, 0))
    run(other, seen(pose_age=1))
    run(flying, seen(frame_age=1))
    for supervisor in (flying, other):
        run(supervisor, seen(status={"restarted": True, "alarm": "Assert failed"}))
    assert (flying.findings[0].cause, other.findings[0].cause) == (Cause.RESTART, Cause.MOCAP)
    assert "Assert failed" in reasons(flying)[0]
    assert flying.needs_inspection


def test_trouble_in_the_relay_lands(flying):
    assert run(flying, seen(status={"relay_trouble": "a thread died"})) is State.LANDING
    assert flying.findings == [Finding(Cause.RELAY, "a thread died")]


@pytest.mark.parametrize("idle_ticks", [0, 2])
def test_a_knock_from_before_the_take_off_is_no_impact(params, idle_ticks):
    """The first frames in the air may still carry the last monitor packet from the ground."""
    supervisor = Supervisor(params, (0, 0, 0))
    for blow in (0.0, 2.0)[:idle_ticks]:
        run(supervisor, seen((0, 0, 0), phase=Phase.IDLE, blow=blow))
    assert run(supervisor, seen((0, 0, 0), blow=2.0), 2) is State.FLYING
    assert run(supervisor, seen((0, 0, 0))) is State.FLYING
    assert run(supervisor, seen((0, 0, 0), blow=1.5)) is State.LANDING


@pytest.mark.parametrize(("ticks_later", "counts"), [(12, True), (13, False)])
def test_an_impact_counts_if_late_poses_show_the_floor_soon_after(flying, ticks_later, counts):
    run(flying, seen((0, 0, 0.16), blow=3.0))
    run(flying, replace(seen((0, 0, 0.14), blow=3.0, frame_age=-0.6), time=ticks_later * 0.04))
    assert flying.needs_inspection == counts


def test_a_vehicle_that_stops_its_motors_unseen_is_listened_to_until_it_has_fallen(flying):
    falling = {"phase": Phase.IDLE, "fault": Fault.POSE_APART}
    assert run(flying, seen(**falling), ticks(0.9)) is State.LANDING
    run(flying, seen(blow=8.0, **falling))
    assert flying.needs_inspection


@pytest.mark.parametrize(
    ("fault", "trust", "state"),
    [
        (Fault.ACCELEROMETER, Trust.POSITION_ONLY, State.CUT),
        (Fault.ACCELEROMETER, Trust.BLIND, State.LANDING),
        (Fault.HOST_SILENT, Trust.BLIND, State.CUT),
    ],
)
def test_positions_that_the_vehicle_has_not_rejected_can_cut_a_runaway(flying, fault, trust, state):
    assert run(flying, seen((0, 0, 3.1), phase=Phase.FAILSAFE, fault=fault, trust=trust)) is state


@pytest.mark.parametrize(("lift", "cause"), [(0.7, Cause.DISTURBANCE), (0.8, Cause.THRUST)])
def test_lift_that_is_still_missing_near_the_floor_is_no_line_but_the_motors(flying, lift, cause):
    descent = {"phase": Phase.FAILSAFE, "fault": Fault.OUTSIDE_FORCE}
    for height, missing in [(0.5, 3.0), (0.09, lift), (0.0, 0.0)]:
        run(flying, seen((0, 0, height), residual_force=missing, **descent))
    assert flying.findings[0].cause is cause


def test_a_delay_that_is_measured_in_the_descent_takes_the_place_of_the_markers(flying):
    for delay, cause in [(0.0, Cause.MOCAP), (0.2, Cause.LATENCY)]:
        run(flying, seen(phase=Phase.FAILSAFE, fault=Fault.MARKERS_TURNED, pose_delay=delay))
        assert flying.findings[0].cause is cause
    assert "unless the markers have slipped" in reasons(flying)[0]


def test_missing_lift_is_not_named_unless_the_vehicle_has_found_an_outside_force(flying):
    for height in (0.5, 0.0):
        assert run(flying, seen((0, 0, height), residual_force=1.0)) is State.FLYING


@pytest.mark.parametrize(("push", "cause"), [(0.3, Cause.GEOFENCE), (0.4, Cause.DISTURBANCE)])
def test_a_draught_is_named_if_it_pushes_the_vehicle_out_of_the_geofence(flying, push, cause):
    run(flying, seen((1.6, 0, 1), residual_side_force=push))
    assert flying.findings[0].cause is cause
