"""Mistakes in the lab and flaws of the vehicle, each on a vehicle that is out of balance too."""

import numpy as np
import pytest

from flight.analysis.common.runs import read_run
from flight.analysis.replay.verify import verify
from flight.control.names import Phase
from flight.mission.simulation import flight_seed
from flight.sim.inprocess.rig import simulated_rig
from scripts import bench_envelope

UNEVEN = {"centre_of_mass": [0.0021, -0.0021, 0.0]}
FAST_TURN = {"omega0": 4, "psi0_deg": 90}


def warnings(flown):
    return " / ".join(event.text for event in flown.logs[0].events if event.level == "warning")


def assert_ended(flown, cause, words, height=0.4, distance=0.3, speed=1.0):
    truth = flown.rig.truth
    assert (flown.refusal, flown.ending.cause) == (None, cause), flown.ending
    assert words in flown.ending.reason
    assert flown.logs[0].info["cause"] == cause
    assert flown.landed_gently
    assert not flown.ending.needs_inspection
    assert truth["max_height_m"] < height
    assert truth["max_distance_m"] < distance
    assert truth["max_impact_speed_m_s"] < speed


@pytest.mark.parametrize(
    ("faults", "cause", "words"),
    [
        ("wrong-body", "body", "another body"),
        ("wrong-body accel-bias=-0.1", "body", "another body"),
        ("body-yaw=45", "frame", "to the left of the nose"),
        ("body-yaw=-90", "frame", "to the right of the nose"),
        ("body-yaw=180 mocap-delay=0.04", "frame", "of the nose"),
        ("mirrored", "frame", "mirrored"),
        ("mirrored body-yaw=180", "frame", "mirrored"),
        ("mocap-delay=0.16", "latency", "ms more than mocap.latency"),
        ("mocap-delay=0.4 body-yaw=90", "latency", "delay is at least"),
        ("mocap-delay=0.095", "latency", "delay is at least"),
        ("mocap-backlog=0.05", "latency", "ms more than mocap.latency"),
    ],
)
def test_a_wrong_lab_fails_the_take_off_test_low_down_and_is_named(one_flight, faults, cause, words):
    flown = one_flight(*faults.split(), params={"plant": UNEVEN})
    assert_ended(flown, cause, words)
    assert flown.ending.airborne_s < 4.5
    assert verify(flown.logs[0]).mismatches == 0


@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        ("mocap-delay=0.16@hover", "latency", "delay"),
        ("mocap-backlog=0.1@stage2", "latency", "delay"),
        ("orientation-jump=25@hover", "mocap", "disagrees with the gyro"),
        ("mirrored@stage3", "mocap", ""),
        ("vibration@hover", "vibration", "propeller"),
        ("weak-motor=0.4@stage3", "thrust", "too weak"),
        ("weak-thrust=0.3@hover", "thrust", "all the way down"),
    ],
)
def test_what_goes_wrong_after_the_test_is_caught_too(one_flight, fault, cause, words):
    assert_ended(one_flight(fault, **FAST_TURN), cause, words, height=1.1, distance=1.3)


@pytest.mark.parametrize(
    ("faults", "params", "cause", "words"),
    [
        (["weak-motor=1"], {}, "thrust", "propellers"),
        (["vibration=5"], {}, "vibration", "propeller"),
        (["weak-thrust=0.3"], {}, "thrust", "did not rise"),
        ([], {"simulator": {"gyro_noise_flight": 0.6, "accel_noise": 3}}, "vibration", "propeller"),
        ([], {"plant": {"motor_lag": 0.025}}, "oscillation", "vehicle.motor_lag"),
    ],
)
def test_a_vehicle_that_cannot_fly_stops_within_three_seconds(one_flight, faults, params, cause, words):
    flown = one_flight(*faults, params=params)
    assert_ended(flown, cause, words)
    assert flown.ending.airborne_s < 3


def test_too_small_a_thrust_margin_lands_before_the_first_maneuver(one_flight):
    flown = one_flight("weak-motor=0.35")
    assert_ended(flown, "thrust", "thrust margin", height=1.0)
    assert Phase.STAGE1 not in flown.logs[0].streams["control"]["phase"]


def test_a_hover_that_is_not_steady_lands_before_the_first_maneuver(one_flight):
    flown = one_flight("vibration=6.5@3.1")
    assert_ended(flown, "vibration", "propeller", height=1.0, distance=0.75)
    assert flown.logs[0].streams["control"]["fault"][-1] == 0  # the vehicle itself would have flown on


def test_three_millimetres_off_centre_fly_nearly_as_a_balanced_vehicle_and_are_named(one_flight):
    balanced, uneven = (
        one_flight(params={"plant": {"centre_of_mass": centre}}, **FAST_TURN)
        for centre in ([0, 0, 0], [0.0021, 0.0021, 0])
    )
    ours, ideal = read_run(uneven.logs[0]), read_run(balanced.logs[0])
    assert ours.max_tilt_deg < 10
    assert ours.gamma_exp < 1.5 * ideal.gamma_exp
    assert "about 3 mm toward the front left; move the battery back and right" in warnings(uneven)
    assert warnings(balanced) == ""
    assert balanced.rig.truth["max_impact_speed_m_s"] < 0.4


def test_a_lab_that_is_slightly_wrong_is_flown_in_with_a_warning(one_flight):
    flown = one_flight("body-yaw=15", "body-tilt=3", "mocap-delay=0.05", params={"plant": {"mass": 0.037}})
    assert flown.ending.reason is None
    assert all(words in warnings(flown) for words in ("delay", "of the nose", "off level", "thrust margin"))


@pytest.mark.parametrize("bias", [-0.5, 0.5])
def test_a_biased_accelerometer_does_not_fail_a_correct_lab(one_flight, bias):
    assert one_flight(f"accel-bias={bias}").ending.reason is None


@pytest.mark.parametrize(
    ("when", "height", "bias"),
    [(0.3, 0.75, 0.1), (2.0, 0.75, -0.1), (3.6, 1.5, -0.1), ("stage2", 1.5, 0.1), ("stage3", 1.5, -0.1)],
)
def test_after_a_link_cut_the_vehicle_comes_down_nearby_and_stops_on_the_floor(
    one_flight, when, height, bias
):
    params = {"plant": UNEVEN | {"mass": 0.027}, "maneuver": {"height": height}}
    flown = one_flight(f"link-cut@{when}", f"accel-bias={bias}", "body-tilt=3", params=params, **FAST_TURN)
    assert_ended(flown, "link", "the link was lost", height=height + 0.3, distance=0.75)
    streams = flown.logs[0].streams
    last = np.flatnonzero(streams["control"]["phase"] != Phase.IDLE)[-1]
    assert streams["truth"]["position"][last, 2] < 0.01


def test_an_impact_is_reported_and_no_resume_is_offered_without_an_inspection(flight):
    result = flight("sim", "--omega0", 4, "--psi0", 90, "--fault", "weak-motor=1@hover")
    assert result.returncode == 1
    assert "the vehicle struck the floor" in result.stderr
    assert "crashed (simulated)" in result.stderr
    assert "esume" not in result.stderr
    assert "up_axis" not in result.stderr


@pytest.mark.parametrize("seed", range(12))
def test_no_random_lab_ends_in_a_crash_or_in_a_false_cause(seed):
    outcome = bench_envelope.fly_in(bench_envelope.draw_lab(seed))
    assert outcome.verdict != "crashed"
    assert not outcome.is_misnamed, outcome.reason
    assert outcome.lab.mishaps or outcome.verdict == "completed"


def test_a_light_vehicle_that_loses_its_link_early_does_not_take_the_air_for_the_floor():
    outcome = bench_envelope.fly_in(bench_envelope.draw_lab(179, "link-cuts"))
    assert outcome.lab.overrides["plant"]["mass"] < 0.028
    assert outcome.truth["max_impact_speed_m_s"] < 1


def test_a_creeping_estimate_on_the_floor_is_not_blamed_on_the_poses(one_flight):
    assert_ended(one_flight("weak-thrust=0.4", "accel-bias=0.12"), "thrust", "did not rise")
    assert_ended(
        one_flight("weak-thrust=0.4", "accel-bias=0.3@0.3"), "body", "unless the vehicle had too little"
    )


def test_a_vehicle_that_is_knocked_as_its_link_fails_brakes(one_flight):
    flown = one_flight("push=1@hover", "link-cut@hover")
    assert_ended(flown, "link", "the link was lost", height=1.0, distance=0.75)


def test_soft_gains_for_the_height_do_not_fail_the_take_off_test(one_flight):
    gains = {"position": [4, 4, 3], "velocity": [3, 3, 3], "integral": [1, 1, 1]}
    flown = one_flight(params={"gains": gains, "plant": {"mass": 0.034}})
    assert flown.ending.reason is None
    assert flown.rig.truth["max_impact_speed_m_s"] < 0.4


@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        ("mocap-loss@0.1", "mocap", "was lost"),
        ("mocap-loss=0.9@0.4", "mocap", "was lost"),
        ("poses-dropped=1.2@0.1", "link", "did not reach the vehicle"),
    ],
)
def test_poses_missing_in_the_rise_are_not_blamed_on_body_or_frame(one_flight, fault, cause, words):
    assert_ended(one_flight(fault, params={"limits": {"pose_timeout": 1.5}}), cause, words)


@pytest.mark.parametrize("fault", ["upset=12@hover", "upset=15@stage2", "upset=5@1"])
def test_a_knock_is_not_laid_to_the_vehicle_alone(one_flight, fault):
    assert "unless it was knocked" in one_flight(fault).ending.reason


def test_a_mass_stated_far_too_low_is_not_called_a_lack_of_thrust_alone(one_flight):
    flown = one_flight(params={"vehicle": {"mass": 0.02}, "plant": {"mass": 0.034}})
    assert_ended(flown, "thrust", "vehicle.mass")
    assert "full thrust" not in flown.ending.reason


@pytest.mark.parametrize(("fault", "seed"), [("vibration=5", 4), ("vibration=6", 0), ("vibration=6", 1)])
def test_a_shaking_vehicle_stops_its_motors_only_on_the_floor(one_flight, params, fault, seed):
    flown = one_flight(rig=simulated_rig(params, flight_seed(seed, 0), [fault]))
    assert_ended(flown, "vibration", "propeller", speed=0.9)
