import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from flight.control.names import PERIOD, Mode, Trust
from flight.controllers.catalogue import find_controller
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.preflight import checks
from flight.mission.preflight.checklist import Preflight
from flight.mission.preflight.stability import growth_rates
from flight.onboard.protocol import Command
from flight.params import params_from
from flight.rig.interfaces import Identity, Pose, PoseStatus, VehicleStatus
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.world import World
from tests.mission.flying.test_supervisor import seen, yawed

LEVEL = (1.0, 0.0, 0.0, 0.0)
READY = VehicleStatus(0.05, 4.1, True, True, False, False, False, False, 1.0)


def test_the_checklist_has_every_item_and_starts_no_motor(params):
    rig = simulated_rig(params, 0)
    found = Preflight(Contact(rig), params).run()
    assert [check.name for check in found if check.passed] == [
        *("firmware", "radio firmware", "controller", "propellers", "decks", "settings", "self-test"),
        *("battery", "lock state", "link", "loop rate", "pose rate"),
        *("units and frame", "geofence", "gains", "arming", "pose delivery", "gyro", "estimator"),
    ]
    assert not rig.truth["ever_flew"]


@pytest.mark.parametrize("tag", ["2025.12.1", "2026.04 +4 (a1b2c3) MODIFIED", "2026.08"])
def test_firmware_from_2025_09_1_passes(tag):
    assert checks.check_firmware(Identity(tag, 1)).passed


@pytest.mark.parametrize(
    "tag", ["2025.12 +4", "2025.09.1", "2025.09", "2025.09 +7", "2025.02", "2024.10.2", "NA", "", None]
)
def test_older_or_nameless_firmware_fails(tag):
    assert not checks.check_firmware(Identity(tag, 1)).passed


@pytest.mark.parametrize(("volts", "passed"), [(3.7, True), (3.69, False), (math.nan, False)])
def test_the_battery_must_reach_its_take_off_voltage(params, volts, passed):
    assert checks.check_battery(replace(READY, battery=volts), params.limits).passed == passed


def test_an_old_report_is_not_believed(params):
    stale = replace(READY, age=0.6)
    assert not checks.check_battery(stale, params.limits).passed
    assert not checks.check_lock(stale).passed


def test_a_vehicle_in_the_air_or_still_crashed_is_refused():
    assert "still flying" in checks.check_lock(replace(READY, flying=True)).detail
    assert "crash" in checks.check_arming(replace(READY, crashed=True)).detail


@pytest.mark.parametrize(("lacking", "words"), [("armed", "stays unarmed"), ("can_fly", "forbids flight")])
def test_the_vehicle_must_be_armed_and_allowed_to_fly(lacking, words):
    assert words in checks.check_arming(replace(READY, **{lacking: False})).detail


@pytest.mark.parametrize(
    ("tolerated", "excessive", "words"),
    [
        (seen(frame_age=0.49), seen(frame_age=0.51), "no telemetry"),
        (seen(position=(0.049, 0, 0.75)), seen(position=(0.051, 0, 0.75)), "51 mm"),
        (seen(attitude=yawed(4.9)), seen(attitude=yawed(5.1)), "5.1°"),
    ],
)
def test_the_estimate_must_be_fresh_and_near_the_pose(tolerated, excessive, words):
    refused = checks.check_estimator(excessive)
    assert (checks.check_estimator(tolerated).passed, refused.passed) == (True, False)
    assert words in refused.detail


def test_an_item_that_passes_only_now_and_then_is_refused(params, altered):
    rig, volts = simulated_rig(params, 0), itertools.cycle([4.0] * 11 + [3.0])
    flickering = altered(rig, status=lambda: replace(rig.vehicle.status(), battery=next(volts)))
    found = Preflight(Contact(flickering), params).run()
    assert [check.name for check in found if not check.passed] == ["battery"]


@pytest.mark.parametrize(
    ("flaw", "item"), [({"restarted": True}, "self-test"), ({"relay_trouble": "it broke"}, "host")]
)
def test_what_fails_after_the_upload_is_refused(params, altered, flaw, item):
    rig, flaws = simulated_rig(params, 0), {}
    failing = altered(
        rig,
        status=lambda: replace(rig.vehicle.status(), **flaws),
        prepare=lambda *given: (rig.vehicle.prepare(*given), flaws.update(flaw)),
    )
    assert [check.name for check in Preflight(Contact(failing), params).run() if not check.passed] == [item]


def test_a_controller_file_that_is_not_on_board_is_refused(params, altered):
    rig, file = simulated_rig(params, 0), find_controller("geometric")
    for held, passed in [((file.digest,), True), ((file.digest + 1,), False)]:
        vehicle = altered(rig, identity=lambda held=held: replace(rig.vehicle.identity(), files=held))
        found = {check.name: check for check in Preflight(Contact(vehicle), params, [file]).run()}
        assert found["controller files"].passed == passed
    assert "run `flight firmware DIR`" in found["controller files"].detail


def test_a_misspelt_body_lists_the_bodies_seen(params):
    check = checks.check_pose_rate(PoseStatus(None, math.inf, 0, None, ("cf1", "wand")), params.mocap)
    assert not check.passed
    assert "bodies seen: cf1, wand" in check.detail
    assert "hidden" not in check.detail


@pytest.mark.parametrize(("bodies", "listed"), [((), "no bodies seen"), (("wand",), "bodies seen: wand")])
def test_a_system_that_lists_no_hidden_body_leaves_both_causes_open(params, bodies, listed):
    poses = PoseStatus(None, math.inf, 0, None, bodies, lists_hidden=False)
    detail = checks.check_pose_rate(poses, params.mocap).detail
    assert detail.startswith("the body is hidden or misnamed")
    assert listed in detail


@pytest.mark.parametrize(("rate", "age", "passed"), [(40, 0.49, True), (39, 0.01, False), (40, 0.51, False)])
def test_poses_must_be_fresh_and_come_at_four_fifths_of_the_rate(params, rate, age, passed):
    status = PoseStatus(Pose((0, 0, 0), LEVEL), age, rate)
    assert checks.check_pose_rate(status, params.mocap).passed == passed


def test_millimetres_show_by_their_noise_even_at_the_origin(params):
    noise = np.random.default_rng(0).normal(0, 0.3, (15, 3))
    assert "mocap.units: mm" in checks.check_frame([Pose(tuple(at), LEVEL) for at in noise], params).detail
    assert checks.check_frame([Pose(tuple(at), (0.8, 0, 0, 0.6)) for at in noise / 1000], params).passed


@pytest.mark.parametrize(
    ("mocap", "positions", "words"),
    [
        ({}, [(200, 100, 30)], "appears at (200.00, 100.00, 30.00) m, which suggests millimetres"),
        ({}, [(0, 1, 0), (0.03, 1, 0)], "either the vehicle is not at rest, or it is noise"),
        ({"units": "mm"}, [(0, 1, 0), (0.03, 1, 0)], "leave the vehicle at rest"),
        ({}, [(0, 0.04, 0.16)], "off the floor, at (0.00, 0.04, 0.16) m, as in a Y-up frame"),
        ({"up_axis": "y"}, [(0, 0.04, 0.16)], "as in a Z-up frame"),
        ({}, [(0, 0.06, 0.16)], "level, at"),
    ],
)
def test_a_position_at_rest_names_the_setting_that_explains_it(mocap, positions, words):
    poses = [Pose(position, LEVEL) for position in positions]
    assert words in checks.check_frame(poses, params_from({"mocap": mocap})).detail


@pytest.mark.parametrize(
    ("up_axis", "axis", "degrees", "cure"),
    [
        ("z", 2, 40, "mocap.up_axis: y"),
        ("z", 1, -90, "mocap.up_axis: y"),
        ("y", 2, 40, "mocap.up_axis: z"),
        ("y", 1, 90, "mocap.body_rotation_deg"),
        ("z", 1, 16, "set it level"),
        ("z", 1, 14, "turn it by about 45°"),
        ("z", 3, 9, "turn it by about 45°"),
        ("z", 3, 11, "level, at"),
        ("z", 3, 179, "level, at"),
    ],
)
def test_a_tilt_at_rest_names_the_setting_that_explains_it(up_axis, axis, degrees, cure):
    q = [math.cos(math.radians(degrees) / 2), 0, 0, 0]
    q[axis] = math.sin(math.radians(degrees) / 2)
    params = params_from({"mocap": {"up_axis": up_axis}})
    assert cure in checks.check_frame([Pose((0, 0, 0), tuple(q))], params).detail


@pytest.mark.parametrize(
    ("start", "passed"),
    [
        ((0.99, 0, 0), True),
        ((1.01, 0, 0), False),
        ((0, -1.01, 0), False),
        ((0, 0, 1.1), False),
        ((0, 0, -0.4), False),
    ],
)
def test_the_start_and_the_hover_point_must_lie_in_the_geofence(params, start, passed):
    assert checks.check_geofence(start, params).passed == passed


@pytest.mark.parametrize(("floor", "passed"), [(0.0, True), (0.002, True), (0.01, False)])
def test_a_hover_exactly_at_the_margin_is_not_refused_for_noise_or_rounding(floor, passed):
    params = params_from({"maneuver": {"height": 1.8}, "limits": {"geofence_max": [1.5, 1.5, 2.0]}})
    assert checks.check_geofence((0, 0, floor), params).passed == passed


@pytest.mark.parametrize("limits", [{"geofence_min": [2, -1, 0]}, {"battery_land": 3.65}])
def test_limits_that_contradict_each_other_are_refused(limits):
    with pytest.raises(InputError, match=r"limits: .* should be"):
        params_from({"limits": limits})


def quiet(gains, delay):
    noises = ("gyro_noise_rest", "gyro_noise_flight", "gyro_bias", "accel_noise", "accel_bias")
    noises += ("accel_side_bias", "accel_scale_error", "gyro_scale_error")
    others = ("position_noise", "attitude_noise", "motor_spread", "plant_spread", "mocap_latency")
    simulator = dict.fromkeys(noises + others, 0) | {"loop_delay": delay, "accel_bias_flight": [0, 0]}
    # The analysis is of the vehicle that the controller believes in.
    believed = {
        "centre_of_mass": [0, 0, 0],
        "flapping": 0,
        "true_thrust_curve": params_from({}).vehicle.thrust_curve,
    }
    return params_from({"gains": gains, "simulator": simulator, "plant": believed})


def simulated_growth(params, signal, seconds):
    """How fast the simulator's response to a small kick grows, from its size in two halves of the time."""
    world, rows = World(params, 0), []
    world.command(Command())
    for frame in range(round(50 * (4 + seconds))):
        # Or the vehicle would end a flight that it sees to be unstable.
        world.state["oscillation"]["level"], world.state["status"]["trust"] = 0, Trust.TRUSTED
        world.give_pose(*world.camera(0))
        if frame == 200:
            world.plant["rate"][0] += 1e-3
        rows.append(world.run(10)[1][signal[0]][:, signal[1]])
        world.command(Command(Mode.FLY, (0, 0, 0.75)))
    early, late = np.concatenate(rows[200:]).reshape(2, -1)
    return math.log(np.ptp(late) / np.ptp(early)) / (len(early) * PERIOD)


@pytest.mark.parametrize(
    ("gains", "delay", "signal", "seconds"),
    [
        ({"lead_pole": 0.075}, 0.002, ("rate", 0), 2),
        ({"lead_pole": 0.075}, 0.006, ("rate", 0), 2),
        ({"kw_over_j": 250}, 0.002, ("rate", 0), 0.4),
        ({"position": [30, 30, 25]}, 0.002, ("position", 1), 8),
    ],
)
def test_the_linear_analysis_gives_the_simulators_growth_rate(gains, delay, signal, seconds):
    params = quiet(gains, delay)
    attitude, whole = growth_rates(params)
    predicted = attitude if signal[0] == "rate" else whole
    assert predicted == pytest.approx(simulated_growth(params, signal, seconds), rel=0.1, abs=0.2)
    assert checks.check_gains(params).passed == (predicted < 0)


def test_unstable_gains_are_refused_by_their_loop(one_flight):
    assert "attitude loop is unstable" in one_flight(params={"gains": {"kw_over_j": 400}}).refusal
    assert "position loop is unstable" in one_flight(params={"gains": {"position": [30, 30, 25]}}).refusal


def test_a_loop_without_integrators_is_stable():
    assert checks.check_gains(params_from({"gains": {"integral": [0, 0, 0]}})).passed


@pytest.mark.parametrize(("tag", "diverges"), [("2025.09", True), ("2025.09.1", False), ("2025.12", False)])
def test_old_firmware_is_named_and_the_divergence_only_where_it_applies(tag, diverges):
    detail = checks.check_firmware(Identity(tag, 1)).detail
    assert detail.startswith(f"version {tag},")
    assert ("diverges" in detail) == diverges
