import math

import numpy as np
import pytest

from flight.control.config import make_config, make_setup
from flight.control.layout import select
from flight.control.names import Fault, Mode, Phase, Selector
from flight.control.state import FLAT_STATE, STATE
from flight.errors import InputError
from flight.onboard.mirror import check_law, check_steps
from flight.onboard.protocol import VERSION, Command
from flight.params import params_from
from flight.rig.interfaces import Identity
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.drone import START

TARGET = (*START[:2], 0.75)
HOVER = Command(Mode.FLY, TARGET)
MANEUVER = Command(Mode.FLY, TARGET, 1, Selector.MPS, 2.0, math.radians(170))


def hold(rig, command, seconds):
    """Gives the telemetry of that time."""
    for _ in range(round(seconds * 25)):
        if command:
            rig.vehicle.send(command)
        rig.clock.sleep_until(rig.clock.now() + 0.04)
    return rig.vehicle.telemetry()


def hovering(params, *faults, seed=1):
    rig = simulated_rig(params, seed, faults)
    hold(rig, None, 0.2)
    rig.vehicle.prepare(params, rig.poses.status().pose)
    hold(rig, Command(), 0.4)
    hold(rig, HOVER, 6)
    return rig


def yaw(attitudes):
    return np.degrees(np.unwrap(2 * np.arctan2(attitudes[:, 3], attitudes[:, 0])))


def test_a_maneuver_gives_telemetry_and_traces_that_the_mirror_accepts(params):
    rig, config = hovering(params), make_config(params)
    rig.vehicle.traces()
    hold(rig, HOVER, 0.2)
    state = rig.vehicle.snapshot()["controller_state"]
    telemetry = hold(rig, MANEUVER, 6)
    control = rig.vehicle.traces()["control"]

    assert np.diff(telemetry["time"]) == pytest.approx(0.02)
    assert np.array_equal(
        telemetry, select(control[np.isin(control["tick"], telemetry["tick"])], telemetry.dtype)
    )
    assert check_law(config, telemetry).mismatches == 0
    assert state["time"][0] == control["time"][0]
    assert check_steps(make_setup(config), select(state, FLAT_STATE).view(STATE)[0], control).mismatches == 0


def test_it_lands_softly_does_not_lock_and_flies_again(params):
    rig = hovering(params)
    assert rig.vehicle.status().flying
    hold(rig, Command(Mode.LAND, TARGET), 3)
    hold(rig, None, 6)
    status = rig.vehicle.status()
    assert (status.flying, status.locked, status.can_fly) == (False, False, True)
    assert 0 < rig.truth["max_impact_speed_m_s"] < 1
    hold(rig, Command(), 0.2)
    hold(rig, HOVER, 6)
    assert rig.truth["altitude_m"] == pytest.approx(0.75, abs=0.03)


def test_the_seed_decides_everything(params):
    first, again, other = (
        hovering(params, "packet-loss", seed=seed).vehicle.traces()["truth"]["position"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "overrides",
    [
        {"mocap": {"rate": 30}},
        {"mocap": {"rate": 100, "units": "mm", "up_axis": "y", "body_rotation_deg": [0, 0, 90]}},
        {"simulator": {"position_noise": 0, "attitude_noise": 0}},
    ],
)
def test_any_valid_camera_set_up_flies_at_its_rate(overrides):
    params = params_from(overrides)
    rig = hovering(params)
    assert len(rig.poses.sent()) == pytest.approx(6.6 * params.mocap.rate, abs=1)
    assert rig.truth["altitude_m"] == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("link-cut@stage2", Fault.HOST_SILENT),
        ("mocap-loss@stage2", Fault.POSE_SILENT),
        ("mocap-zeros@stage3", Fault.POSE_SILENT),
        ("mocap-nan@stage3", Fault.POSE_SILENT),
        ("mocap-frozen@hover", Fault.POSE_SILENT),
        ("orientation-jump@stage2", Fault.POSE_SILENT),
    ],
)
def test_left_alone_the_vehicle_comes_down_softly_and_unlocked(params, fault, reason):
    rig = hovering(params, fault)
    hold(rig, MANEUVER, 9)
    assert rig.vehicle.traces()["control"]["fault"][-1] == reason
    assert (rig.truth["motors_on"], rig.truth["altitude_m"], rig.drone.interlock.locked) == (False, 0, False)
    assert 0 < rig.truth["max_impact_speed_m_s"] < 1.5


@pytest.mark.parametrize(
    "fault", ["mocap-loss=0.05@stage2", "orientation-glitch@stage3", "quaternion-flips", "mocap-delay=0.02"]
)
def test_small_faults_are_flown_through(params, fault):
    rig = hovering(params, fault)
    telemetry = hold(rig, MANEUVER, 6)
    assert (telemetry["phase"][-1], telemetry["fault"][-1]) == (Phase.HOVER, Fault.NONE)
    assert yaw(telemetry["attitude"])[-1] - yaw(telemetry["attitude"])[0] == pytest.approx(360, abs=3)


def test_a_cut_link_silences_everything(params):
    rig = hovering(params, "link-cut@hover")
    rig.vehicle.cut_motors()
    assert len(hold(rig, HOVER, 0.2)) == 0
    assert rig.vehicle.status().age > 1
    assert not rig.drone.interlock.locked
    with pytest.raises(InputError, match="link is down"):
        rig.vehicle.prepare(params, rig.poses.status().pose)


def test_a_frame_needs_both_of_its_packets(params):
    rig = hovering(params, "packet-loss=0.1")
    assert len(hold(rig, HOVER, 10)) / 500 == pytest.approx(0.81, abs=0.05)
    assert 0.6 < rig.vehicle.status().link_quality < 1


@pytest.mark.parametrize(
    ("fault", "identity", "bits"),
    [
        ("stock-firmware", Identity("2026.08", None), {"armed", "can_fly"}),
        ("other-protocol", Identity("2026.08", VERSION + 1), {"armed", "can_fly"}),
        ("locked", Identity("2026.08", VERSION), {"locked"}),
        ("tumbled", Identity("2026.08", VERSION), {"tumbled"}),
        ("unarmed", Identity("2026.08", VERSION), {"deck_fault"}),
    ],
)
def test_an_unfit_vehicle_says_so_and_ignores_commands(params, fault, identity, bits):
    rig = hovering(params, fault)
    found = rig.vehicle.identity()
    assert Identity(found.firmware, found.protocol) == identity
    assert {name for name, value in vars(rig.vehicle.status()).items() if value is True} == bits
    assert not rig.truth["ever_flew"]


def test_a_low_battery_is_below_both_limits_and_still_flies(params):
    assert simulated_rig(params, 1, ["low-battery"]).vehicle.status().battery < params.limits.battery_takeoff
    rig = hovering(params, "low-battery@hover")
    assert rig.vehicle.status().battery < params.limits.battery_land
    assert rig.truth["altitude_m"] == pytest.approx(0.75, abs=0.1)


def test_the_emergency_stop_drops_and_locks_the_vehicle(params):
    rig = hovering(params)
    rig.vehicle.cut_motors()
    hold(rig, HOVER, 1)
    assert rig.vehicle.status().locked
    assert 2.5 < rig.truth["max_impact_speed_m_s"] < math.sqrt(2 * 9.81 * 0.78)


def test_frozen_telemetry_keeps_only_its_clock_running(params):
    telemetry = hold(hovering(params, "frozen-telemetry@hover"), MANEUVER, 2)
    assert set(np.diff(telemetry["tick"])) == {10}
    assert len(np.unique(telemetry["rate"], axis=0)) == 1


def test_a_drifting_estimate_leaves_the_true_yaw_at_the_given_rate(params):
    rig = hovering(params, "yaw-drift=20@hover")
    rig.vehicle.traces()
    hold(rig, HOVER, 2)
    traces = rig.vehicle.traces()
    gap = yaw(traces["control"]["estimate"]) - yaw(traces["truth"]["attitude"])
    assert gap[-1] - gap[0] == pytest.approx(40, abs=2)


def test_a_torque_error_outlasts_the_upload_and_is_seen_by_the_mirror(params):
    telemetry = hold(hovering(params, "torque-error"), MANEUVER, 3)
    assert check_law(make_config(params), telemetry).mismatches > 50


def test_a_push_passes_the_geofence_and_an_upset_the_tilt_limit(params):
    pushed, upset = hovering(params, "push@hover"), hovering(params, "upset@hover")
    assert pushed.vehicle.traces()["truth"]["position"][:, 0].max() > params.limits.geofence_max[0]
    assert upset.truth["max_tilt_deg"] > params.limits.tilt_deg
