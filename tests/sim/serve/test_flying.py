"""The virtual vehicle in the air."""

import socket

import numpy as np
import pytest

from flight.control.names import PERIOD, Fault, Phase
from flight.onboard import packing
from flight.onboard.mirror import check_law
from flight.onboard.record import Collector
from flight.sim.firmware.radio import HANDOVER
from tests.sim.serve.host import HOVER, MANEUVER, PING, TAKE_OFF, Host, logged


@pytest.mark.parametrize("core", ["numba", "c"])
def test_a_maneuver_is_flown_and_its_record_sent_meanwhile(connect, core):
    host = connect(core=core)
    host.prepare()
    host.hold(HOVER, TAKE_OFF)
    collector = Collector(1, host.config["torque_step"])
    telemetry = host.telemetry(host.hold(MANEUVER, 4.7, collector))
    assert len(telemetry) == pytest.approx(235, abs=1)
    assert (telemetry["phase"][-1], telemetry["maneuver"][-1]) == (Phase.HOVER, 1)

    assert collector.whole
    assert host.lab.report()["peak_downlink_per_s"] <= 300
    verdict = check_law(host.config, collector.record().samples)
    assert (verdict.samples, verdict.mismatches) == (1500, 0)


def test_the_packing_is_compiled_before_the_lab_runs_and_not_in_its_first_stage_3(connect, monkeypatch):
    packed, pack = [], packing.pack
    monkeypatch.setattr(packing, "pack", lambda *arguments: packed.append(1) or pack(*arguments))
    connect()
    assert packed


def test_when_the_host_vanishes_it_lands_forgets_its_blocks_and_serves_the_next(hovering, params):
    hovering.start_log("pm.vbat")
    hovering.udp.close()
    for _ in range(round(9 / PERIOD)):
        hovering.lab.step()
    report = hovering.lab.report()
    assert (report["altitude_m"], report["motors_on"], report["locked"]) == (0, False, False)

    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        second = Host(hovering.lab, udp, params)
        second.send(PING, b"again")
        *left_over, echo = second.run(0.2)
        assert (len(left_over) <= HANDOVER, echo) == (True, b"\xf0again")
        second.prepare()
        assert second.telemetry(second.hold(HOVER, TAKE_OFF))["fault"][-1] == Fault.NONE
    assert hovering.lab.report()["altitude_m"] > 0.6


def test_the_setpoints_of_a_closing_client_do_not_disturb_a_flight(aloft):
    aloft.send(0x30, bytes(14))
    aloft.send(0x70, b"\0")
    aloft.run(0.01)
    assert set(aloft.telemetry(aloft.hold(HOVER, 0.2))["phase"]) == {Phase.HOVER}


@pytest.mark.parametrize(("header", "request_"), [(0x91, b"\x03"), (0x61, b"\x03"), (0x91, b"\x04")])
def test_an_emergency_stop_or_a_lapsed_keep_alive_locks_it(aloft, header, request_):
    aloft.send(header, request_)
    aloft.hold(HOVER, 1.2)
    assert not aloft.lab.report()["motors_on"]
    assert aloft.ask(0x90, b"\x07") == b"\x87\x01"
    assert aloft.ask(0x91, b"\x01\x01") == b"\x81\x00\x00"


def test_frozen_telemetry_keeps_only_its_clock_running(connect):
    host = connect("frozen-telemetry")
    host.prepare()
    telemetry = host.telemetry(host.hold(HOVER, 0.5))
    assert set(np.diff(telemetry["tick"])) == {10}
    assert set(telemetry["phase"]) == {Phase.IDLE}
    assert host.lab.report()["motors_on"]


def test_a_fault_set_for_after_begins_as_stage_3_ends_and_a_biased_accelerometer_is_logged(connect):
    host = connect("accel-bias=-0.5@after")
    host.prepare()
    host.hold(HOVER, TAKE_OFF + 1)
    host.start_log("acc.z")
    drone, phases = host.lab.drone, []
    before = logged(host.hold(HOVER, 1)).mean()
    while drone.faults.waiting and len(phases) < 500:
        phases.append(drone.phase)
        host.hold(MANEUVER, 0.02)
    assert (phases[-1], drone.phase) == (Phase.STAGE3, Phase.HOVER)
    host.hold(MANEUVER, 0.1)
    climb = drone.world.plant["velocity"][2]
    after = logged(host.hold(MANEUVER, 1)).mean() - (drone.world.plant["velocity"][2] - climb) / 9.81
    assert (before, after) == pytest.approx((1, 1 - 0.5 / 9.81), abs=0.012)
