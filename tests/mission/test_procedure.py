import errno
import os
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from flight.analysis.common.runs import read_run
from flight.control.config import make_config
from flight.control.layout import LAW
from flight.control.names import Mode, Phase, Trust
from flight.logbook.log import as_rows
from flight.logbook.ulog.writer import ULogWriter
from flight.mission.flying import recorder
from flight.mission.flying.diagnosis import Cause
from flight.mission.flying.flight import Ending
from flight.mission.operator import Operator, Request
from flight.onboard.mirror import check_law
from flight.sim.inprocess.rig import simulated_rig


class During(Operator):
    """Calls `action` at every tick from the first in `phase`, and asks for what it returns."""

    def __init__(self, phase, action):
        self._phase, self._action, self._begun, self._request = phase, action, False, Request.NONE

    def show(self, progress):
        self._begun |= progress.seen.frame.phase == self._phase
        if self._begun:
            self._request = self._action() or Request.NONE

    def request(self):
        return self._request


@pytest.fixture
def rig(params):
    return simulated_rig(params, 1)


def test_each_maneuver_has_a_log_and_together_they_hold_the_whole_flight(one_flight, params):
    flown = one_flight(repeats=2)
    first, last = flown.logs
    for log in (first, last):  # each has the checklist, once
        assert sum(event.text.startswith("pose rate: ") for event in log.events) == 1
    ticks = np.concatenate([log.streams["control"]["tick"] for log in (first, last)])
    assert (np.diff(ticks) == 1).all()
    assert first.streams["truth"]["position"][0, 2] == last.streams["truth"]["position"][-1, 2] == 0
    assert [log.info["maneuver"] for log in (first, last)] == [1, 2]
    assert flown.landed_gently

    streams, control = last.streams, last.streams["control"]
    assert streams.keys() >= {"telemetry", "record", "mirror", "pose", "health", "controller_state"}
    stage3 = control["phase"] == Phase.STAGE3
    np.testing.assert_allclose(streams["record"]["time"], control["time"][stage3], atol=1e-5)
    assert last.info["gamma_exp"] == pytest.approx(read_run(last).gamma_exp, rel=1e-3)
    assert check_law(make_config(params), as_rows(streams["record"], LAW)).mismatches == 0
    flying = streams["telemetry"]["phase"] != Phase.IDLE
    np.testing.assert_array_equal(streams["mirror"]["sigma"], streams["telemetry"]["sigma"][flying])
    assert streams["mirror"]["agrees"].all()


def test_maneuver_numbers_wrap_and_skip_zero(one_flight, monkeypatch):
    monkeypatch.setattr("flight.mission.procedure.LAST_NUMBER", 2)
    assert [log.info["maneuver"] for log in one_flight(repeats=3).logs] == [1, 2, 1]


def test_the_tilt_guard_is_logged_when_it_acts(one_flight):
    flown = one_flight("upset=10@stage2", params={"mps": {"tilt_guard_deg": 1}}, controllers=["hold-minus"])
    assert any("tilt guard" in event.text for event in flown.logs[0].events)


def test_no_motor_starts_without_consent(one_flight):
    class Doubtful(Operator):
        def confirm(self, question):
            return False

    flown = one_flight(operator=Doubtful())
    assert "not confirmed" in flown.refusal
    assert not flown.rig.truth["ever_flew"]


def test_what_goes_wrong_while_the_operator_thinks_is_caught(one_flight, rig):
    class Slow(Operator):
        def confirm(self, question):
            rig.drone.faults.active["low-battery"] = 1
            rig.clock.sleep_until(rig.clock.now() + 1)
            return True

    assert "battery" in one_flight(rig=rig, operator=Slow()).refusal
    assert not rig.truth["ever_flew"]


@pytest.mark.parametrize("phase", [Phase.HOVER, Phase.STAGE2, Phase.STAGE3])
def test_the_operator_can_land_at_any_time(one_flight, phase):
    flown = one_flight(operator=During(phase, lambda: Request.LAND), repeats=2)
    assert flown.ending.reason == "the operator asked for a landing"
    assert [log.info["outcome"] for log in flown.logs] == ["aborted"]
    assert flown.landed_gently


def test_asking_to_land_during_the_last_landing_spoils_nothing(one_flight):
    assert one_flight(operator=During(Phase.LANDING, lambda: Request.LAND)).ending.reason is None


@pytest.mark.parametrize("phase", [Phase.STAGE2, Phase.LANDING])
def test_the_operator_can_cut_the_motors(one_flight, phase):
    flown = one_flight(operator=During(phase, lambda: Request.CUT))
    assert "motors were cut" in flown.ending.reason
    assert flown.rig.vehicle.status().locked
    assert flown.rig.truth["max_impact_speed_m_s"] > 2


def test_the_operator_can_cut_the_motors_though_no_telemetry_can_be_read(one_flight, rig, altered):
    class Alarmed(Operator):
        def request(self):
            return Request.CUT if rig.clock.now() > 3.5 else Request.NONE

    unreadable = altered(rig, telemetry=lambda: 1 / 0 if rig.clock.now() > 3.4 else rig.vehicle.telemetry())
    flown = one_flight(rig=unreadable, operator=Alarmed())
    assert all(words in flown.ending.reason for words in ("ZeroDivisionError", "motors were cut"))
    assert (rig.vehicle.status().locked, flown.ending.needs_inspection) == (True, True)


def test_an_error_at_every_tick_still_lands_and_leaves_its_trace(one_flight):
    flown = one_flight(operator=During(Phase.STAGE2, lambda: 1 / 0))
    assert "ZeroDivisionError" in flown.ending.reason
    assert sum("Traceback" in event.text for event in flown.logs[0].events) == 1
    assert flown.landed_gently


def test_an_exception_that_ends_the_program_lands_first(one_flight, rig):
    interrupts = [KeyboardInterrupt()]

    def interrupt():
        if interrupts:
            raise interrupts.pop()

    with pytest.raises(KeyboardInterrupt):
        one_flight(rig=rig, operator=During(Phase.STAGE2, interrupt))
    assert (rig.truth["motors_on"], rig.truth["altitude_m"]) == (False, 0)


def test_a_vehicle_that_ignores_the_command_to_land_is_cut(one_flight, rig, altered):
    def send(command):
        if command.mode != Mode.LAND:
            send.last = command
        rig.vehicle.send(send.last)

    assert "not seen down" in one_flight(rig=altered(rig, send=send)).ending.reason
    assert not rig.truth["motors_on"]


def test_a_maneuver_that_never_begins_is_given_up(one_flight, rig, altered):
    flown = one_flight(rig=altered(rig, send=lambda command: rig.vehicle.send(replace(command, maneuver=0))))
    assert "did not finish the maneuver" in flown.ending.reason
    assert flown.landed_gently


def test_a_vehicle_too_heavy_to_reach_the_hover_point_flies_no_maneuver(one_flight):
    flown = one_flight(params={"plant": {"mass": 0.044}})
    assert (flown.ending.cause, "record" in flown.logs[0].streams) == ("thrust", False)


def assert_no_maneuver_began(flown):
    assert "did not settle" in flown.ending.reason
    assert not flown.logs[0].streams["control"]["maneuver"].any()


def test_no_maneuver_begins_until_the_vehicle_trusts_its_poses(one_flight, rig, altered):
    def telemetry():
        rows = rig.vehicle.telemetry()
        rows["trust"] = Trust.TESTING
        return rows

    assert_no_maneuver_began(one_flight(rig=altered(rig, telemetry=telemetry)))


def test_no_maneuver_begins_until_the_yaw_is_still(one_flight, monkeypatch):
    monkeypatch.setattr("flight.mission.flying.flight.STILL_RATE", 1e-4)  # less than the gyro's noise
    assert_no_maneuver_began(one_flight())


@pytest.mark.parametrize("was_struck", [False, True])
def test_a_new_battery_is_not_enough_after_an_impact(was_struck):
    assert Ending("low", Cause.BATTERY, needs_inspection=was_struck).for_battery != was_struck


def test_a_few_wrong_frames_are_logged_but_do_not_land(one_flight, rig, altered):
    def telemetry():
        rows = rig.vehicle.telemetry()
        rows["torque"][(rows["tick"] >= 3000) & (rows["tick"] < 3090)] += 1e-3
        return rows

    flown = one_flight(rig=altered(rig, telemetry=telemetry))
    assert flown.ending.reason is None
    assert (flown.logs[0].streams["mirror"]["agrees"] == 0).sum() == 9


def fill_disk(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(ULogWriter, "_put", full)


@pytest.mark.parametrize("kind", [recorder.Recorder, recorder.BackgroundRecorder])
def test_a_log_that_cannot_be_begun_starts_no_motor(one_flight, monkeypatch, kind):
    fill_disk(monkeypatch)
    flown = one_flight(recorder=kind)
    assert "No space left" in flown.refusal
    assert not flown.rig.truth["ever_flew"]


def test_a_disk_that_fills_in_flight_lands_and_keeps_what_was_written(one_flight, monkeypatch):
    flown = one_flight(operator=During(Phase.STAGE3, lambda: fill_disk(monkeypatch)))
    assert "No space left" in flown.ending.reason
    assert Phase.STAGE2 in flown.logs[0].streams["telemetry"]["phase"]
    assert flown.rig.drone.world.state["maneuver"]["samples"] < 500  # it did not wait for the end of Stage 3
    assert len(flown.campaign.pending()) == 1
    assert flown.landed_gently


def test_a_log_with_a_hole_is_never_marked_completed(one_flight, monkeypatch):
    write = ULogWriter.write

    def lose_record(writer, stream, rows):
        if stream == "record":
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        write(writer, stream, rows)

    monkeypatch.setattr(ULogWriter, "write", lose_record)
    assert one_flight().logs[0].info["outcome"] == "aborted"


def test_a_disk_that_hangs_stops_no_command_and_ends_in_a_landing(one_flight, rig, monkeypatch):
    released, write = threading.Event(), ULogWriter.write

    def hang():
        monkeypatch.setattr(recorder, "STALL_TIMEOUT", 0.05)
        monkeypatch.setattr(ULogWriter, "write", lambda *arguments: (released.wait(60), write(*arguments)))
        if rig.truth["motors_on"]:
            time.sleep(0.002)  # the simulated clock must not outrun the stall
        else:
            released.set()

    flown = one_flight(rig=rig, operator=During(Phase.STAGE2, hang), recorder=recorder.BackgroundRecorder)
    assert "the disk has stalled" in flown.ending.reason
    assert released.is_set()
    assert flown.landed_gently
