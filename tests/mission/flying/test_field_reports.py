"""What goes wrong in other labs, flown on the simulated clock."""

import numpy as np
import pytest

from flight.analysis.common.runs import read_run
from flight.control.names import Phase
from flight.mission.operator import Operator
from flight.sim.inprocess.rig import simulated_rig


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("old-firmware", ["version 2025.09,", "flash 2026.08"]),
        ("stock-firmware", ["stock firmware", "flash"]),
        ("other-protocol", ["record layout 4", "flash"]),
        ("millimetres", ["millimetres", "mocap.units: mm"]),
        ("y-up", ["Y-up", "mocap.up_axis: y"]),
        ("mocap-loss", ["hidden", "markers"]),
        ("mocap-zeros", ["all zeros"]),
        ("locked", ["locked", "off and on"]),
        ("tumbled", ["tumbled", "upright"]),
        ("unarmed", ["unarmed", "off and on"]),
        ("low-battery", ["battery", "charged"]),
        ("frozen-telemetry", ["frozen"]),
        ("yaw-drift", ["estimator"]),
    ],
)
def test_preflight_refuses_in_seconds_with_the_cause_and_the_cure(one_flight, fault, words):
    flown = one_flight(fault)
    assert all(word in flown.refusal for word in words), flown.refusal
    assert not flown.rig.truth["ever_flew"]
    assert flown.rig.clock.now() < 8
    assert not flown.campaign.folder.exists()


@pytest.mark.parametrize(("fault", "mocap"), [("millimetres", {"units": "mm"}), ("y-up", {"up_axis": "y"})])
def test_the_setting_that_preflight_names_mends_the_frame(one_flight, fault, mocap):
    flown = one_flight(fault, params={"mocap": mocap})
    assert (flown.refusal, flown.ending.reason) == (None, None)


@pytest.mark.parametrize("y", [-0.5, 0.0])
def test_a_y_up_frame_is_named_even_if_the_vehicle_looks_level(one_flight, monkeypatch, y):
    monkeypatch.setattr("flight.sim.inprocess.rig.START", (0.2, y, 0.0))
    flown = one_flight("y-up")
    assert "mocap.up_axis: y" in flown.refusal
    assert not flown.rig.truth["ever_flew"]


def test_quaternion_flips_change_nothing(one_flight):
    plain, flipped = (one_flight(*faults).logs[0].streams["record"] for faults in ([], ["quaternion-flips"]))
    np.testing.assert_array_equal(plain["torque"], flipped["torque"])


@pytest.mark.parametrize(
    "fault",
    [
        "orientation-glitch=90@stage2",
        "orientation-glitch=180@stage3",
        "mocap-loss=0.05@stage2",
        "mocap-zeros=0.05@stage2",
        "mocap-nan=0.05@stage3",
        "mocap-frozen=0.05@stage2",
        "mocap-delay=0.02",
        "packet-loss=0.1",
    ],
)
def test_a_brief_or_mild_fault_is_ridden_through(one_flight, fault):
    flown = one_flight(fault)
    run = read_run(flown.logs[0])
    assert (flown.ending.reason, run.outcome, run.switches) == (None, "completed", 1)
    assert run.net_yaw_deg == pytest.approx(360, abs=5)
    assert flown.landed_gently


def test_a_true_spin_at_12_rad_s_passes_the_gate_across_a_90_ms_gap(one_flight):
    flown = one_flight("mocap-loss=0.09@stage3", omega0=12, psi0_deg=340)
    log = flown.logs[0]
    assert abs(log.streams["record"]["rate"][0, 2]) > 11
    assert 0.09 < np.diff(log.streams["pose"]["time"]).max() < 0.13
    assert flown.ending.reason is None


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("orientation-jump=90@stage2", "the pose jumped"),
        ("orientation-jump=180@hover", "the pose jumped"),
        ("mocap-loss@stage2", "no pose arrives"),
        ("mocap-loss=1@stage3", "no pose arrives"),
        ("mocap-zeros@stage2", "all zeros"),
        ("mocap-nan@stage2", "not a number"),
        ("mocap-frozen@stage2", "the pose is frozen"),
        ("yaw-drift@hover", "the estimator drifted"),
        ("link-cut@stage2", "the link was lost"),
        ("link-cut=1@stage3", "the link was lost"),
        ("packet-loss=0.6@hover", "link"),
        ("frozen-telemetry@stage2", "the telemetry is frozen"),
        ("low-battery@stage2", "the battery is low"),
        ("torque-error", "the mirror keeps disagreeing"),
    ],
)
def test_a_lasting_fault_ends_on_the_ground_with_the_reason_in_the_log(one_flight, fault, reason):
    flown = one_flight(fault)
    (log,) = flown.logs
    assert reason in flown.ending.reason
    assert (log.info["outcome"], log.info["reason"]) == ("aborted", flown.ending.reason)
    assert flown.ending.reason in [event.text for event in log.events if event.level == "error"]
    assert np.isfinite(log.streams["pose"]["position"]).all()
    assert flown.landed_gently
    assert not flown.rig.vehicle.status().locked


def test_a_vehicle_blown_out_of_the_geofence_lands(one_flight):
    soft = {"position": [0.5, 0.5, 16], "velocity": [0.8, 0.8, 6.5], "integral": [0, 0, 14]}
    flown = one_flight("push=1@stage2", params={"gains": soft, "limits": {"geofence_max": [0.71, 1.5, 2.0]}})
    assert flown.ending.reason.startswith("the vehicle left the geofence in the maneuver mps at {2 rad/s")
    assert flown.landed_gently


def test_too_much_tilt_lands(one_flight):
    flown = one_flight("upset=8@stage2", params={"limits": {"tilt_deg": 10}})
    assert "tilt" in flown.ending.reason
    assert flown.landed_gently


def test_with_the_host_gone_in_mid_spin_the_vehicle_stops_spinning_and_comes_down(
    one_flight, params, altered
):
    class Host(Operator):
        dead = False

        def show(self, progress):
            self.dead |= progress.seen.frame.phase == Phase.STAGE2

    host, rig = Host(), simulated_rig(params, 1)
    flown = one_flight(
        rig=altered(rig, send=lambda command: host.dead or rig.vehicle.send(command)), operator=host
    )
    truth = flown.logs[0].streams["truth"]
    assert truth["rate"][:, 2].max() > 1.5
    assert abs(truth["rate"][truth["position"][:, 2] > 0.1][-1, 2]) < 0.2
    assert flown.landed_gently


def test_a_run_flies_after_an_aborted_and_after_a_completed_one_without_a_power_cycle(one_flight):
    rig = one_flight("link-cut=1@stage2").rig
    for _ in range(2):
        later = one_flight(rig=rig)
        assert (later.refusal, later.ending.reason) == (None, None)
        assert later.landed_gently
