"""A weak radio, and a vehicle that others have used, on the simulated clock."""

import re
from dataclasses import replace

import pytest

from flight.calibration.guide import Guide
from flight.calibration.procedure import calibrate
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.operator import Operator
from flight.mission.preflight.checklist import Preflight
from flight.mission.preflight.link_checks import check_link
from flight.rig.link_meter import LinkCapacity
from flight.sim.firmware import system
from flight.sim.inprocess.rig import simulated_rig
from tests.mission.flying.test_supervisor import seen
from tests.mission.preflight.test_first_contact import failures


@pytest.mark.parametrize("rate", [10, 85, 150, 190, 210, 350])
def test_the_measured_rate_is_shown_and_a_slow_link_is_refused_before_arming(params, rate):
    rig = simulated_rig(params, 1, [f"radio-rate={rate}"])
    found = {check.name: check for check in Preflight(Contact(rig), params).run()}
    shown = re.match(r"(\d+) exchanges a second, round trip \d+ ms", found["link"].detail)
    assert int(shown[1]) == pytest.approx(rate, rel=0.03)
    assert all(check.passed for check in found.values()) == found["link"].passed == (rate > 200)
    assert found["link"].passed or ("move the dongle" in found["link"].detail and "arming" not in found)


@pytest.mark.parametrize(("round_trip", "passes"), [(0.049, True), (0.051, False)])
def test_a_link_that_is_wide_enough_and_late_is_refused(round_trip, passes):
    assert check_link(seen(status={"capacity": LinkCapacity(900, round_trip)})).passed == passes


@pytest.mark.parametrize(("delay", "age", "passes"), [(0.14, 0.2, True), (0.16, 0.2, False), (0.16, 9, True)])
def test_a_link_is_refused_for_late_telemetry_only_while_that_arrives(delay, age, passes):
    late = seen(delay=delay, frame_age=age, status={"capacity": LinkCapacity(900, 0.01)})
    assert check_link(late).passed == passes


def test_a_link_that_slows_down_while_the_operator_decides_is_refused_as_the_link(one_flight, params):
    rig = simulated_rig(params, 1)

    class StandingInTheWay(Operator):
        def confirm(self, question):
            rig.drone.faults.active["radio-rate"] = 60
            return True

    refusal = one_flight(rig=rig, operator=StandingInTheWay()).refusal
    assert re.match(r"preflight refused: link: packets now arrive [\d.]+ s late", refusal)
    assert "estimator" not in refusal


@pytest.mark.parametrize(
    ("fault", "item", "words"),
    [
        ("flow-deck", "decks", "a Flow deck would feed the estimator beside the poses; switch the"),
        ("idle-thrust", "settings", "powerDist.idleThrust is 7000 instead of 0, which turns the motors"),
        ("unarmed", "arming", "a deck reports a fault"),
        ("slow-loop", "loop rate", "Kalman prediction rate off"),
        ("firewall", "pose rate", "firewall blocks inbound UDP, or the body is hidden; end --mocap with"),
    ],
)
def test_preflight_names_the_cause_and_nothing_else(params, fault, item, words):
    found = failures(simulated_rig(params, 1, [fault]), params)
    assert list(found) == [item]
    assert words in found[item]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("deck.bcLighthouse4", 1, "a Lighthouse deck"),
        ("deck.bcLoco", 1, "a Loco deck"),
        ("deck.bcZRanger2", 1, "a Z-ranger deck"),
        (
            "imu_sensors.imuPsi",
            90,
            "imuPsi is 90 instead of 0, which rotates the IMU; select each in cfclient",
        ),
        ("kalman.pNAcc_xy", 0.51, "changes the estimator; select each in cfclient"),
        ("supervisor.tmblChckEn", 0, "changes the firmware's supervisor"),
        ("locSrv.extQuatStdDev", 0.06, "another program has set this, so switch the vehicle off and on"),
        ("motorPowerSet.enable", 1, "takes the motors from the controller"),
    ],
)
def test_what_was_left_on_the_vehicle_is_named_and_stays_as_it_is(params, name, value, words):
    rig = simulated_rig(params, 1)
    rig.drone.system.settings[name] = value
    (detail,) = failures(rig, params).values()
    assert words in detail
    assert rig.drone.system.settings[name] == value


@pytest.mark.parametrize(("name", "flies"), [("imu_sensors.imuPhi", False), ("deck.bcLoco", True)])
def test_a_calibration_refuses_before_any_motion_what_would_spoil_it(params, tmp_path, name, flies):
    rig = simulated_rig(params, 1)
    rig.drone.system.settings[name] = 1
    with pytest.raises(InputError, match=r"rotates the IMU|a Loco deck"):
        calibrate(rig, {}, Guide(), tmp_path / "flight.ulg" if flies else None)
    assert rig.clock.now() < 1


def test_one_warning_about_the_loop_rate_is_not_refused(params):
    rig = simulated_rig(params, 1)
    rig.console.hear(0.0, b"STAB: WARNING: stabilizer loop rate is off (996)\n")
    assert failures(rig, params) == {}


@pytest.mark.parametrize(
    ("version", "refused"), [("2025.12", True), ("2024.2*", True), ("2025.12 +14", False), ("NA", False)]
)
def test_an_old_radio_firmware_is_refused_where_the_console_names_it(params, monkeypatch, version, refused):
    monkeypatch.setattr(system, "RADIO_FIRMWARE", version)
    found = failures(simulated_rig(params, 1), params)
    assert list(found) == ["radio firmware"] * refused
    assert all("flash the whole release" in detail for detail in found.values())


def test_the_link_of_a_vehicle_that_still_flies_is_not_filled_with_test_packets(params, altered):
    rig = simulated_rig(params, 1)
    flying = altered(rig, status=lambda: replace(rig.vehicle.status(), flying=True), measure_link=pytest.fail)
    assert list(failures(flying, params)) == ["lock state"]
