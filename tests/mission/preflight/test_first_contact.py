"""A vehicle that has not started as it should, or does not hear the host, on the simulated clock."""

import math
from dataclasses import replace

import pytest

from flight.calibration.guide import Guide
from flight.calibration.procedure import calibrate
from flight.control.names import PERIOD, Mode, Phase
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.observation import ticks
from flight.mission.operator import Operator
from flight.mission.preflight.checklist import Preflight
from flight.mission.preflight.contact_checks import check_build
from flight.onboard.protocol import Command
from flight.params import params_from
from flight.rig.interfaces import BOOT_TIME, Identity, ThrustBuild
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.cameras import turned
from flight.sim.scene.drone import START

ASSERT = "SYS: Assert failed at src/hal/src/radiolink.c:171"
FIRST_ASSERT = "SYS: Assert failed at src/modules/src/stabilizer.c:279"


def failures(rig, params):
    return {check.name: check.detail for check in Preflight(Contact(rig), params).run() if not check.passed}


@pytest.mark.parametrize(
    ("fault", "item", "words"),
    [
        ("self-test", "self-test", "failed (its console: IMU: BMI088 gyro self-test [FAILED]"),
        ("assert", "self-test", f"ended in an assert or a hang (its console: {ASSERT})"),
        ("never-still", "self-test", "waits for the vehicle to be still, to calibrate its gyro"),
        ("other-propellers", "propellers", "built for 2.1+ propellers, and the parameters are for original"),
        ("brushless", "propellers", "is a Crazyflie 2.1 Brushless"),
        ("poses-dropped", "pose delivery", "none reaches it"),
        ("gyro-bias=40.5", "gyro", "reads 40."),
        ("gyro-bias=-1.5", "gyro", "standing still"),
        ("gyro-bias=300", "gyro", "standing still"),
        ("mocap-loss", "pose rate", "the body is hidden"),
        ("body-misnamed", "pose rate", "check its name in --mocap (bodies seen: cf1)"),
    ],
)
def test_preflight_names_the_cause_and_nothing_else(params, fault, item, words):
    rig = simulated_rig(params, 1, [fault])
    found = failures(rig, params)
    assert list(found) == [item]
    assert words in found[item]
    assert not rig.truth["ever_flew"]


def test_a_dead_link_is_not_taken_for_other_firmware(params):
    found = failures(simulated_rig(params, 1, ["link-cut"]), params)
    assert found
    assert all("check the link" in detail for detail in found.values())


def test_a_calibration_does_not_ask_for_motion_while_the_firmware_waits_for_stillness(params):
    with pytest.raises(InputError, match="waits for the vehicle to be still"):
        calibrate(simulated_rig(params, 1, ["never-still"]), {}, Guide())


@pytest.mark.parametrize("fault", ["gyro-bias=0.5", "packet-loss=0.1", "poses-dropped=1", "brown-out"])
def test_what_is_harmless_or_over_is_not_refused(params, fault):
    assert failures(simulated_rig(params, 1, [fault]), params) == {}


# The firmware's constants for its three builds, to seven digits.
BUILDS = {
    "original": ThrustBuild(0.01281758, 0.12, (-0.01483074, 0.04724465, -0.01847364, 0.005960924)),
    "2.1+": ThrustBuild(0.01281758, 0.12, (-0.02476538, 0.06523794, -0.02679250, 0.006776789)),
    "thrust-upgrade": ThrustBuild(0.01922637, 0.18, (0.006728128, 0.01011558, 0.01026320, 0.002835864)),
}
OWN_CURVE = [0.0, 0.02, 0.005, 0.001]


def verdict(built, **vehicle):
    identity = Identity("2026.08", 2, "Crazyflie 2.1", thrust=built)
    return check_build(identity, params_from({"vehicle": vehicle}).vehicle)


@pytest.mark.parametrize("built", BUILDS)
@pytest.mark.parametrize("stated", BUILDS)
def test_each_build_passes_with_its_own_propellers_alone(built, stated):
    check = verdict(BUILDS[built], propellers=stated)
    assert check.passed == (built == stated)
    assert check.passed or f"set vehicle.propellers: {built}, " in check.detail


@pytest.mark.parametrize(
    ("built", "vehicle", "words"),
    [
        (BUILDS["2.1+"], {"thrust_curve": BUILDS["2.1+"].curve}, "agree: 2.1+"),
        (BUILDS["original"], {"thrust_curve": BUILDS["2.1+"].curve}, "leave out vehicle.thrust_curve"),
        (BUILDS["original"], {"thrust_curve": OWN_CURVE, "thrust_max": 0.11}, "agree: original"),
        (BUILDS["original"], {"thrust_max": 0.15}, "at most 0.12 N"),
        (BUILDS["original"], {"thrust_min": 0.005}, "below 0.0128 N"),
        (ThrustBuild(0.01, 0.12, OWN_CURVE), {}, "vehicle.thrust_curve: [0, 0.02, 0.005, 0.001]"),
        (ThrustBuild(0.01, 0.12, OWN_CURVE), {"thrust_curve": OWN_CURVE}, "agree: custom"),
    ],
)
def test_constants_given_one_by_one_are_held_against_the_build(built, vehicle, words):
    check = verdict(built, **vehicle)
    assert words in check.detail
    assert check.passed == ("agree" in words)


def test_two_causes_are_both_named(params):
    assert list(failures(simulated_rig(params, 1, ["poses-dropped", "gyro-bias"]), params)) == [
        "pose delivery",
        "gyro",
    ]


@pytest.mark.parametrize("deg_s", [3, 200])
def test_a_vehicle_that_really_turns_is_not_blamed_on_its_gyro(params, monkeypatch, deg_s):
    rig = simulated_rig(params, 1, [f"gyro-bias={deg_s}"])
    camera = rig.drone.camera

    def on_a_turntable(latency):
        position, attitude = camera(latency)
        return position, turned(attitude, (0, 0, 1), deg_s * rig.clock.now())

    monkeypatch.setattr(rig.drone, "camera", on_a_turntable)
    assert "leave it at rest" in failures(rig, params)["gyro"]


def test_a_restart_while_the_operator_decides_is_refused(one_flight, params):
    rig = simulated_rig(params, 1)

    class Unplugging(Operator):
        def confirm(self, question):
            rig.drone.reset(None)
            return True

    flown = one_flight(rig=rig, operator=Unplugging())
    assert flown.refusal.startswith("preflight refused: self-test: the vehicle has restarted")
    assert not rig.truth["ever_flew"]


def test_trouble_in_the_relay_is_refused_in_place_of_what_it_causes(params, altered):
    rig = simulated_rig(params, 1, ["body-misnamed"])
    broken = altered(rig, status=lambda: replace(rig.vehicle.status(), relay_trouble="it broke"))
    assert failures(broken, params) == {"host": "it broke"}


def restarted(params, fault):
    """The contact with a vehicle that has just been reset in hover, and the command that it had."""
    rig = simulated_rig(params, 1, [f"{fault}@hover"])
    contact, command = Contact(rig), Command(Mode.FLY, (*START[:2], 0.75))
    Preflight(contact, params).run()
    while not rig.drone.system.resets:
        assert not contact.seen.status.restarted
        contact.exchange(command)
    return contact, command


def test_after_an_assert_it_falls_freely_tells_why_and_never_runs(params):
    contact, command = restarted(params, "restart")
    rig = contact.rig
    height = rig.truth["altitude_m"]
    assert sum(len(contact.exchange(command)) for _ in range(ticks(BOOT_TIME))) == 0
    status = contact.seen.status
    assert (status.restarted, status.alarm, status.battery, status.armed) == (True, FIRST_ASSERT, 0, False)
    assert not rig.truth["motors_on"]
    # Rotors that coast, and drag, take a little off a free fall.
    assert 0.8 < rig.truth["max_impact_speed_m_s"] / math.sqrt(2 * 9.81 * height) < 1.05


def test_after_a_brown_out_its_ticks_begin_again_and_it_cannot_fly_on_blank_tables(params):
    contact, command = restarted(params, "brown-out")
    reset = contact.seen.time
    for each in [Command()] * ticks(4) + [command] * ticks(1):
        contact.exchange(each)
        assert not contact.rig.truth["motors_on"]
    frame, status = contact.seen.frame, contact.seen.status
    assert (frame.phase, status.restarted, status.alarm) == (Phase.IDLE, True, None)
    assert frame.tick * PERIOD == pytest.approx(frame.time - reset, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("restart@stage3", FIRST_ASSERT),
        ("restart@1", FIRST_ASSERT),
        ("restart@landing", FIRST_ASSERT),
        ("brown-out@after", "plug"),
    ],
)
def test_a_restart_in_flight_is_told_as_a_fall_with_the_consoles_words(one_flight, fault, words):
    flown = one_flight(fault)
    ending = flown.ending
    assert (ending.cause, ending.needs_inspection) == ("restart", True)
    assert all(part in ending.reason for part in ("restarted", "fell", words))
    assert "link was lost" not in ending.reason
    assert any("is up and running" in event.text for event in flown.logs[0].events[-12:])


def test_trouble_in_the_relay_lands_the_flight(one_flight, params, altered):
    rig = simulated_rig(params, 1)

    def status():
        broken = rig.drone.world.state["maneuver"]["number"] > 0
        return replace(rig.vehicle.status(), relay_trouble="it broke" if broken else None)

    flown = one_flight(rig=altered(rig, status=status))
    assert (flown.ending.cause, flown.ending.reason) == ("relay", "it broke")
    assert flown.landed_gently


def test_poses_that_stop_reaching_the_vehicle_in_flight_are_not_blamed_on_motion_capture(one_flight):
    flown = one_flight("poses-dropped@stage2")
    assert (flown.ending.cause, "did not reach the vehicle" in flown.ending.reason) == ("link", True)
    assert flown.landed_gently


def test_the_console_goes_into_the_log_and_its_warnings_onto_the_screen(one_flight, params):
    rig, told = simulated_rig(params, 1), []
    warning = "STAB: WARNING: stabilizer loop rate is off (950)"

    class Reading(Operator):
        def tell(self, event):
            told.append(event.text)
            if event.text == "taking off":
                rig.drone.system.printed.append(f"{warning}\n".encode())

    flown = one_flight(rig=rig, operator=Reading())
    logged = [(event.level, event.text) for event in flown.logs[0].events]
    assert ("info", "console: SYS: Self test passed!") in logged
    assert ("warning", f"console: {warning}") in logged
    assert [text for text in told if text.startswith("console")] == [f"console: {warning}"]
    assert flown.ending.reason is None
