"""A link that delays packets: first tick by tick, then in whole simulated flights."""

import math
from dataclasses import replace

import pytest

from flight.control.names import Fault, Mode, Phase
from flight.mission.contact import Contact
from flight.mission.flying.link_hazards import explain_missing_record
from flight.mission.flying.supervisor import State, Supervisor
from flight.mission.observation import ticks
from flight.mission.preflight.checklist import Preflight
from flight.onboard.protocol import Command
from flight.onboard.record import thinning
from flight.references.timed import Sine
from flight.rig import boot_guard
from flight.rig.console import Line
from flight.sim.inprocess.rig import simulated_rig
from tests.mission.flying.test_supervisor import run, seen, yawed


@pytest.fixture
def flying(params):
    supervisor = Supervisor(params, (0, 0, 0))
    run(supervisor, seen())
    return supervisor


def warned(*ages):
    return seen(status={"rate_warnings": tuple(Line(-age, "warning", "rate off") for age in ages)})


@pytest.mark.parametrize(
    ("tolerated", "excessive", "count", "cause", "words"),
    [
        (seen(delay=0.24), seen(delay=0.26), 25, "link", "0.26 s late"),
        (seen(status={"round_trip": 0.24}), seen(status={"round_trip": 0.26}), 25, "link", "0.26 s late"),
        (seen(frame_age=0.49), seen(frame_age=0.51, delay=0.5), 1, "link", "fell behind"),
        (warned(2.6, 1, 0), warned(2.4, 1, 0), 1, "firmware", "keeps warning (rate off)"),
        (warned(1, 0), warned(2, 1, 0), 1, "firmware", "overloaded"),
    ],
)
def test_it_flies_on_at_a_limit_and_lands_just_beyond(flying, tolerated, excessive, count, cause, words):
    assert run(flying, tolerated, 100) is State.FLYING
    assert run(flying, excessive, count - 1) is State.FLYING
    assert run(flying, excessive) is State.LANDING
    assert (flying.findings[0].cause, words in flying.findings[0].text) == (cause, True)


@pytest.mark.parametrize(
    ("sign", "own_cause"),
    [(seen(attitude=yawed(60)), "estimator"), (seen(phase=Phase.FAILSAFE, fault=Fault.POSE_LATE), "latency")],
)
@pytest.mark.parametrize(("round_trip", "ago"), [(0.11, 1.9), (0.09, 0), (0.11, 2.1)])
def test_only_a_slow_round_trip_just_before_takes_the_blame(flying, sign, own_cause, round_trip, ago):
    run(flying, replace(seen(status={"round_trip": round_trip}), time=-ago))
    run(flying, sign, 13)
    assert flying.findings[0].cause == ("link" if ago == 1.9 else own_cause)


def test_a_slow_link_does_not_explain_an_estimate_that_is_not_finite(flying):
    run(flying, seen(phase=Phase.FAILSAFE, fault=Fault.NOT_FINITE, status={"round_trip": 0.11}))
    assert flying.findings[0].cause == "estimator"


@pytest.mark.parametrize(
    ("round_trip", "finished", "cause"),
    [(0.049, False, "record"), (0.051, False, "link"), (1, True, "record")],
)
def test_a_record_that_stops_is_laid_to_the_link_only_if_that_is_full(round_trip, finished, cause):
    assert explain_missing_record(seen(status={"round_trip": round_trip}), "flaw", finished).cause == cause


def test_late_telemetry_is_compared_with_the_pose_of_its_own_moment(params):
    rig = simulated_rig(params, 1, ["radio-rate=110@1"])
    contact = Contact(rig)
    Preflight(contact, params).run()
    x, y, _ = contact.seen.poses.pose.position
    climbing = []
    for _ in range(ticks(5.5)):
        contact.exchange(Command(Mode.FLY, (x, y, 1.5)))
        now = contact.seen
        if now.poses.pose.position[2] - now.frame.position[2] > 0.2:
            climbing.append(now.estimator_residual()[0])
    assert len(climbing) > 10
    assert max(climbing) < 0.05


@pytest.mark.parametrize(
    "fault",
    [
        "radio-rate=90@1",
        "radio-rate=90@stage2",
        "radio-rate=20@stage3",
        "radio-rate=139@hover",
        "radio-stall=1@stage2",
    ],
)
def test_a_link_that_falls_behind_lands_nearby_with_the_cause_link(one_flight, fault):
    flown = one_flight(fault, params={"plant": {"centre_of_mass": [0.002, -0.001, 0]}})
    assert (flown.ending.cause, flown.landed_gently) == ("link", True)
    assert flown.rig.truth["max_distance_m"] < 0.75


@pytest.mark.parametrize("fault", ["radio-rate=210", "radio-stall=0.15@stage3"])
def test_the_record_yields_so_that_the_slowest_accepted_link_and_a_short_stall_end_nothing(one_flight, fault):
    flown = one_flight(fault)
    assert (flown.ending.reason, flown.logs[0].info["outcome"]) == (None, "completed")


def test_the_record_is_thinned_for_a_slow_link_and_yields_to_a_queue_that_the_vehicle_cannot_see(
    one_flight, monkeypatch
):
    monkeypatch.setattr("flight.sim.inprocess.rig.MAX_QUEUED", math.inf)
    sine = Sine(amplitude_deg=20, frequency_hz=1, duration=4.5)
    flown = one_flight("radio-rate=205", reference=sine)
    (log,) = flown.logs
    assert (flown.ending.reason, log.info["outcome"]) == (None, "completed")
    assert (log.info["thinning"], thinning(sine.samples)) == (2, 1)


def test_a_firmware_that_becomes_overloaded_in_flight_is_landed(one_flight):
    flown = one_flight("slow-loop@1")
    assert (flown.ending.cause, flown.landed_gently) == ("firmware", True)
    assert "Kalman prediction rate off" in flown.ending.reason


@pytest.mark.parametrize(("pause", "place"), [(boot_guard.BOOT_PAUSE, "stabilizer.c"), (0.0, "radiolink.c")])
def test_the_first_assert_survives_only_if_the_host_pauses(one_flight, monkeypatch, pause, place):
    monkeypatch.setattr(boot_guard, "BOOT_PAUSE", pause)
    flown = one_flight("restart@1")
    assert place in flown.rig.drone.system._assert
    assert ("stabilizer.c:279" in flown.ending.reason) == (pause > 0)
