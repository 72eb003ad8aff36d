"""Slipping markers, tethers, draughts and a faulty accelerometer, on a vehicle that is out of balance."""

import numpy as np
import pytest

from flight.control.names import Phase
from flight.control.safety.gates import GATES

UNEVEN = {"plant": {"centre_of_mass": [0.0021, -0.0021, 0.0], "mass": 0.034}}


@pytest.mark.parametrize(
    ("faults", "cause", "words"),
    [
        ("body-tilt=15@hover", "mocap", "markers have probably slipped"),
        ("body-creep=1@2", "mocap", "markers have probably slipped"),
        ("body-creep=30@1", "frame", "markers"),
        ("tether=0.3", "disturbance", "tether"),
        ("tether=0.7", "disturbance", "or else weakened motors"),
        ("tether=0.4@stage2", "disturbance", "tether"),
        ("accel-bias=1", "imu", "accelerometer"),
        ("accel-bias=-1@1.8", "imu", "or else the height from motion capture is wrong"),
        ("accel-bias=-1@stage3", "imu", "accelerometer"),
        ("accel-stuck@hover", "imu", "stuck"),
        ("accel-bias=-0.4@0.3 wrong-body", "body", "another body"),
        ("accel-bias=0.4@hover mocap-loss@hover", "mocap", "was lost"),
    ],
)
def test_the_vehicle_lands_nearby_and_the_suspect_is_named(one_flight, faults, cause, words):
    flown = one_flight(*faults.split(), params=UNEVEN)
    truth, streams = flown.rig.truth, flown.logs[0].streams
    assert (flown.ending.cause, flown.ending.needs_inspection) == (cause, False), flown.ending.reason
    assert words in flown.ending.reason
    assert flown.landed_gently
    assert truth["max_distance_m"] < 1.0
    assert truth["max_height_m"] < 1.3
    last = np.flatnonzero(streams["control"]["phase"] != Phase.IDLE)[-1]
    assert streams["truth"]["position"][last, 2] < 0.01


@pytest.mark.parametrize(
    ("fault", "distance"),
    [("tether=0.9", 0.3), ("accel-side-bias=0.15", 0.2), ("radio-stall=0.2@1.2", 0.3), ("draught=1", 1.0)],
)
def test_what_does_no_harm_is_flown_through(one_flight, fault, distance):
    flown = one_flight(fault, params=UNEVEN)
    assert flown.ending.reason is None
    assert flown.rig.truth["max_distance_m"] < distance


def test_an_accelerometer_that_is_stuck_from_the_start_never_lifts_off(one_flight):
    flown = one_flight("accel-stuck")
    assert (flown.ending.cause, flown.rig.truth["max_height_m"]) == ("imu", pytest.approx(0, abs=1e-3))


def test_a_draught_that_keeps_the_vehicle_from_settling_is_named(one_flight):
    flown = one_flight("draught=1.2", params={"gains": {"integral": [0, 0, 14]}})
    assert (flown.ending.cause, flown.landed_gently) == ("disturbance", True)


def test_the_residuals_are_in_the_telemetry_of_a_log(one_flight):
    telemetry = one_flight("body-tilt=15@hover").logs[0].streams["telemetry"]
    over = {name for name, gate in GATES.items() if np.abs(telemetry[name]).max() > 2 * gate.limit}
    assert over == {"residual_tilt"}


@pytest.mark.parametrize(("notable", "warnings"), [(0.5, 0), (0.002, 1)])
def test_a_maneuver_that_strays_far_is_warned_of(one_flight, monkeypatch, notable, warnings):
    monkeypatch.setattr("flight.mission.procedure.NOTABLE_DISTANCE", notable)
    (log,) = one_flight().logs
    assert sum("strayed" in event.text for event in log.events if event.level == "warning") == warnings


def test_a_maneuver_that_strays_far_is_ended_or_warned_of(one_flight):
    flown = one_flight(params={"plant": {"motor_gain": [1.2, 0.75, 1.2, 0.75]}}, omega0=15, psi0_deg=360)
    said = " ".join(event.text for event in flown.logs[0].events if event.level != "info")
    assert "strayed" in said or flown.ending.reason
