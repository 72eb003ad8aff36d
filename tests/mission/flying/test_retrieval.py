"""What becomes of a maneuver's record when the link, the host or the flight fails."""

import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

from flight.analysis.common.runs import read_run
from flight.analysis.replay.verify import verify
from flight.control.names import Phase
from flight.mission.operator import Operator, Request
from flight.onboard import record
from flight.sim.inprocess.rig import simulated_rig


class At(Operator):
    """Calls `action` once, when the vehicle has made so many samples, and goes on asking for its answer."""

    def __init__(self, rig, samples, action):
        self._rig, self._samples, self._action = rig, samples, action
        self._request, self.shares = Request.NONE, []

    def show(self, progress):
        self.shares += [progress.arrived] * (progress.arrived is not None)
        if self._action and self._rig.drone.world.state["maneuver"]["samples"] >= self._samples:
            self._request, self._action = self._action() or Request.NONE, None

    def request(self):
        return self._request


@pytest.fixture
def rig(params):
    return simulated_rig(params, 1)


def cut_link(rig, seconds):
    faults = rig.drone.faults
    faults.active["link-cut"], faults._began["link-cut"] = seconds, rig.drone._uptime()


def assert_record_is_what_was_flown(log, samples):
    control, kept = log.streams["control"], log.streams["record"]
    stage3 = np.flatnonzero(control["phase"] == Phase.STAGE3)[:samples]
    np.testing.assert_allclose(kept["time"], control["time"][stage3], atol=1e-5)
    np.testing.assert_allclose(kept["rate"], control["rate"][stage3], atol=0.00056)
    assert verify(log).first is None


def assert_completed(log):
    assert (log.info["outcome"], read_run(log).samples) == ("completed", 1500)
    assert_record_is_what_was_flown(log, 1500)


@pytest.mark.parametrize("fault", ["link-cut=2@after", "link-cut=9@after"])
def test_a_maneuver_flown_to_its_end_is_completed_though_the_link_then_ends_the_flight(one_flight, fault):
    flown = one_flight(fault, repeats=2)
    (log,) = flown.logs
    assert "link" in flown.ending.reason
    assert_completed(log)
    assert log.info["gamma_delivered"] == log.streams["control"]["gamma_delivered"].max() > 0
    assert len(flown.campaign.pending()) == 1
    assert flown.landed_gently


def test_so_is_one_whose_link_dies_just_before_its_end(one_flight, rig):
    flown = one_flight(rig=rig, operator=At(rig, 1420, lambda: cut_link(rig, 3)))
    assert "link" in flown.ending.reason
    assert_completed(flown.logs[0])


def test_a_link_that_dies_in_mid_stage_3_leaves_all_that_was_flown_of_it_in_an_aborted_log(one_flight, rig):
    (log,) = one_flight(rig=rig, operator=At(rig, 700, lambda: cut_link(rig, 3))).logs
    flown = np.count_nonzero(log.streams["control"]["phase"] == Phase.STAGE3)
    assert (log.info["outcome"], read_run(log).samples, "gamma_exp" in log.info) == ("aborted", flown, False)
    assert 800 < flown < 1000
    assert_record_is_what_was_flown(log, flown)


def test_a_link_that_never_returns_is_waited_for_a_while_and_what_arrived_is_kept(one_flight):
    flown = one_flight("link-cut@after")
    (log,) = flown.logs
    samples = read_run(log).samples
    assert (log.info["outcome"], 1400 < samples < 1500) == ("aborted", True)
    assert_record_is_what_was_flown(log, samples)
    assert any(f"the record stopped arriving after {samples} samples;" in each.text for each in log.events)
    ended = log.streams["record"]["time"][-1]
    assert 10 < flown.rig.clock.now() - ended < 20


def test_nobody_waits_for_a_link_whose_relay_has_died(one_flight, params, altered):
    rig = simulated_rig(params, 1, ["link-cut@after"])

    def status():
        dead = "link-cut" in rig.drone.faults.active
        return replace(rig.vehicle.status(), relay_trouble="it was killed" if dead else None)

    (log,) = one_flight(rig=altered(rig, status=status)).logs
    assert 1400 < read_run(log).samples < 1500
    assert not any("waiting" in event.text for event in log.events)


@pytest.mark.parametrize("fault", ["restart@after", "brown-out@after"])
def test_nobody_waits_for_a_record_that_a_restart_has_wiped(one_flight, fault):
    flown = one_flight(fault)
    (log,) = flown.logs
    assert (log.info["outcome"], 1400 < read_run(log).samples < 1500) == ("aborted", True)
    assert flown.rig.clock.now() - log.streams["record"]["time"][-1] < 5


def test_the_chunks_of_an_earlier_flight_do_not_pass_for_those_of_its_namesake(one_flight, params, altered):
    earlier, rig, stale = simulated_rig(params, 1), simulated_rig(params, 2), []

    def overheard():
        stale.extend(packets := earlier.vehicle.chunks())
        return packets

    def with_stale_ones():
        return rig.vehicle.chunks() + (stale if rig.drone.phase == Phase.STAGE1 else [])

    one_flight(rig=altered(earlier, chunks=overheard))
    assert_completed(one_flight(rig=altered(rig, chunks=with_stale_ones), omega0=4, psi0_deg=90).logs[-1])


def test_nobody_waits_for_a_record_that_was_never_begun(one_flight):
    (log,) = one_flight("link-cut@stage2").logs
    assert "record" not in log.streams
    assert not any("record" in event.text for event in log.events)


def test_the_record_is_fetched_after_the_motors_were_cut(one_flight, rig, altered):
    def acknowledge(acknowledgement):
        if rig.vehicle.status().locked:
            rig.vehicle.acknowledge(acknowledgement)

    flown = one_flight(rig=altered(rig, acknowledge=acknowledge), operator=At(rig, 1500, lambda: Request.CUT))
    assert "motors were cut" in flown.ending.reason
    assert_completed(flown.logs[0])


def test_the_next_maneuver_waits_for_a_slow_link(one_flight, rig, monkeypatch):
    monkeypatch.setattr(record, "CHUNKS_PER_FRAME", 1)
    operator = At(rig, 0, None)
    flown = one_flight(rig=rig, operator=operator, repeats=2)
    assert flown.ending.reason is None
    for log in flown.logs:
        assert_completed(log)
    assert (min(operator.shares), max(operator.shares)) == pytest.approx((0.35, 1), abs=0.1)


def test_a_record_that_stalls_in_the_air_lands_the_vehicle_and_is_fetched_on_the_ground(
    one_flight, rig, altered
):
    def acknowledge(acknowledgement):
        if not rig.truth["motors_on"]:
            rig.vehicle.acknowledge(acknowledgement)

    flown = one_flight(rig=altered(rig, acknowledge=acknowledge), repeats=2)
    assert "the record stopped arriving" in flown.ending.reason
    assert_completed(*flown.logs)


def damaging(rig, times):
    """The vehicle's chunks, of which the tenth is damaged so that its own check does not tell."""
    left = [None] * times

    def damage(packet):
        if packet[1:3] != b"\x09\x00" or not left:
            return packet
        left.pop()
        body = packet[:9] + bytes([packet[9] ^ 1]) + packet[10:-2]
        return body + struct.pack("<H", zlib.crc32(body, 1) & 0xFFFF)

    return lambda: list(map(damage, rig.vehicle.chunks()))


def test_a_record_with_a_wrong_checksum_is_fetched_again(one_flight, rig, altered):
    flown = one_flight(rig=altered(rig, chunks=damaging(rig, 2)))
    assert flown.ending.reason is None
    assert_completed(*flown.logs)


def test_but_not_for_ever_and_none_of_it_is_logged(one_flight, rig, altered):
    flown = one_flight(rig=altered(rig, chunks=damaging(rig, 3)))
    (log,) = flown.logs
    assert "checksum was wrong 3 times" in flown.ending.reason
    assert (log.info["outcome"], "record" in log.streams) == ("aborted", False)


def test_a_record_that_outgrew_the_memory_is_not_completed(one_flight, rig, altered, monkeypatch):
    def acknowledge(acknowledgement):
        if rig.drone.phase != Phase.STAGE3:
            rig.vehicle.acknowledge(acknowledgement)

    monkeypatch.setattr(record, "RING_CHUNKS", 200)
    flown = one_flight(rig=altered(rig, acknowledge=acknowledge))
    assert "outgrew the vehicle's memory" in flown.ending.reason
    assert flown.logs[0].info["outcome"] == "aborted"


@pytest.mark.parametrize("faults", [(), ("link-cut=2@after",)], ids=["in the air", "on the ground"])
def test_one_sample_that_the_mirror_rejects_aborts_the_maneuver(one_flight, params, monkeypatch, faults):
    def one_wrong_torque(*arguments, decode=record.decode_samples):
        rows = decode(*arguments)
        rows["torque"][700:701, 2] += 1e-3
        return rows

    monkeypatch.setattr(record, "decode_samples", one_wrong_torque)
    flown = one_flight(*faults)
    (log,) = flown.logs
    assert log.info["outcome"] == "aborted"
    assert (
        sum("1 of the record's 1500 samples, first with sample 700" in event.text for event in log.events)
        == 1
    )
    assert flown.landed_gently


def test_a_stall_of_the_host_is_named_and_the_record_is_fetched_after_the_landing(one_flight, rig):
    flown = one_flight(rig=rig, operator=At(rig, 1440, lambda: rig.drone.run(160)), repeats=2)
    assert "this computer stalled for 0.3 s" in flown.ending.reason
    assert_completed(*flown.logs)
    assert flown.landed_gently


def test_a_short_stall_is_logged_and_ridden_through(one_flight, rig):
    flown = one_flight(rig=rig, operator=At(rig, 500, lambda: rig.drone.run(75)))
    assert flown.ending.reason is None
    assert sum("this computer stalled for 0.1" in event.text for event in flown.logs[0].events) == 1
