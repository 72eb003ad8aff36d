"""The whole vehicle over its UDP socket, stepped by hand so that no wall clock is involved."""

import contextlib
import math
import socket
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.control.config import make_config
from flight.control.names import PERIOD, Fault, Mode, Phase, Selector
from flight.onboard import packing, table
from flight.onboard.mirror import check_law
from flight.onboard.protocol import Command, decode_telemetry, encode_command
from flight.onboard.record import Collector
from flight.sim.firmware.radio import HANDOVER
from flight.sim.scene.drone import START
from flight.sim.serve.lab import MAX_OWED, keep_time, virtual_lab

TARGET = (*START[:2], 0.75)
HOVER = Command(Mode.FLY, TARGET)
MANEUVER = Command(Mode.FLY, TARGET, 1, Selector.MPS, 4.0, math.radians(90))
TAKE_OFF = 4.4  # s: the vehicle's test of the poses, and the climb
PING, APP_CHANNEL, LOG_DATA = 0xF0, 0xD2, 0x52


class Host:
    def __init__(self, lab, udp, params):
        self.lab, self.udp, self.config = lab, udp, make_config(params)
        udp.connect(("127.0.0.1", int(lab.addresses["uri"].rpartition(":")[2])))
        udp.setblocking(False)

    def send(self, header, data=b""):
        self.udp.send(bytes([header | 0x0C]) + data)

    def run(self, seconds):
        """Gives the datagrams that came."""
        received = []
        for _ in range(round(seconds / PERIOD)):
            self.lab.step()
            with contextlib.suppress(BlockingIOError):
                received.append(self.udp.recv(64))
        return received

    def ask(self, header, data, wait=10):
        self.send(header, data)
        replies = (reply for _ in range(wait) for reply in self.run(PERIOD))
        return next((reply[1:] for reply in replies if reply[0] == header), None)

    def contents(self, header):
        return [item[4:-1].replace(b"\0", b".").decode() for item in self.items(header)]

    def items(self, header):
        """Straight from the service: over the radio, a table takes seconds of the vehicle's time."""
        service = self.lab.crazyflie._services[header >> 4]
        (count,) = struct.unpack_from("<H", service(0, b"\x03"), 1)
        return [service(0, struct.pack("<BH", 2, index)) for index in range(count)]

    def write(self, values):
        names = self.contents(0x20)
        for name, value in values.items():
            packed = struct.pack("<f" if isinstance(value, float) else "<I", value)
            assert self.ask(0x22, struct.pack("<H", names.index(name)) + packed)
        self.run(0.1)

    def read(self, name):
        return int.from_bytes(
            self.ask(0x21, struct.pack("<H", self.contents(0x20).index(name)))[3:], "little"
        )

    def start_log(self, *variables, period=1):
        names = self.contents(0x50)
        settings = b"".join(struct.pack("<BH", 7, names.index(name)) for name in variables)
        assert self.ask(0x51, b"\x06\x01" + settings) == b"\x06\x01\x00"
        assert self.ask(0x51, bytes([3, 1, period])) == b"\x03\x01\x00"

    def prepare(self):
        values = table.parameter_table(self.config)
        self.write(values | {table.CHECKSUM: table.checksum(values)})
        self.write({"kalman.initialYaw": START[2], "stabilizer.estimator": 2})
        self.hold(Command(), 0.4)

    def hold(self, command, seconds, collector=None):
        received = []
        for _ in range(round(seconds * 50)):
            position, (w, x, y, z) = self.lab.drone.world.camera(0)
            self.send(0x61, struct.pack("<B7f", 8, *position, x, y, z, w))
            self.send(*((APP_CHANNEL, encode_command(command)) if command else (PING,)))
            if collector:
                self.send(APP_CHANNEL, collector.acknowledgement())
            received += (new := self.run(0.02))
            for data in new if collector else ():
                collector.receive(data[1:])
        return received

    def telemetry(self, received):
        packets = [data[1:] for data in received if data[0] == APP_CHANNEL]
        return decode_telemetry(packets, self.config["torque_step"])


def logged(received):
    return np.array([np.frombuffer(data[5:], "<f4") for data in received if data[0] == LOG_DATA])


@pytest.fixture
def connect(params):
    with contextlib.ExitStack() as stack:

        def start(*faults, core="numba"):
            lab = stack.enter_context(virtual_lab(params, 1, faults, core))
            lab.drone.system.printed.clear()  # an earlier host has read what the boot printed
            return Host(lab, stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)), params)

        yield start


@pytest.fixture
def aloft(connect):
    host = connect()
    host.prepare()
    host.hold(HOVER, 1)
    assert host.lab.report()["altitude_m"] > 0.15
    return host


@pytest.fixture
def hovering(aloft):
    aloft.hold(HOVER, TAKE_OFF - 1)
    assert aloft.lab.report()["altitude_m"] > 0.6
    return aloft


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


def test_the_estimate_ignores_poses_until_the_kalman_filter_is_chosen(connect):
    host = connect()
    host.start_log("stateEstimate.x", "stateEstimate.yaw", "acc.z", "pm.vbat")
    host.write({"kalman.initialYaw": START[2], "kalman.resetEstimation": 1})
    assert logged(host.hold(None, 0.5))[-1] == pytest.approx([0, 0, 1, 4.2], abs=0.02)
    assert host.read("kalman.resetEstimation") == 1
    host.write({"stabilizer.estimator": 2})
    assert logged(host.hold(None, 0.5))[-1, :2] == pytest.approx([START[0], math.degrees(START[2])], rel=0.01)
    assert host.read("kalman.resetEstimation") == 0


@pytest.mark.parametrize(("wild", "after"), [(500.0, START[0]), (math.nan, math.nan)])
def test_the_filter_restarts_itself_after_a_far_pose_but_not_after_nan(connect, wild, after):
    host = connect()
    host.write({"kalman.initialYaw": START[2], "stabilizer.estimator": 2})
    host.start_log("stateEstimate.x")
    host.send(0x61, struct.pack("<B7f", 8, wild, 0, 0, 0, 0, math.sin(1), math.cos(1)))
    assert logged(host.hold(None, 0.1))[-1, 0] == pytest.approx(after, abs=0.01, nan_ok=True)


def offer(host, values):
    """Whether the vehicle adopts its staged table for one that has these values."""
    host.write({table.CHECKSUM: table.checksum(values)})
    assert host.read(table.CHECKSUM) == 0
    return host.read(table.ACCEPTED) == table.checksum(values)


def test_a_table_is_adopted_only_whole_and_in_hover_it_lasts_for_one_flight(hovering):
    base = table.parameter_table(hovering.config)
    changed = base | {"mps.delta": 1e-6, "mps.hysteresis": 0.5}
    hovering.write({"mps.delta": 1e-6})
    assert not offer(hovering, changed)
    hovering.hold(HOVER, 0.1)
    hovering.write({"mps.hysteresis": 0.5})
    assert hovering.read(table.ACCEPTED) == 0  # it looks at the values only when it is asked to
    assert offer(hovering, changed)
    hovering.hold(MANEUVER, 0.1)
    assert not offer(hovering, changed)
    hovering.run(5)
    assert (hovering.lab.report()["motors_on"], hovering.read(table.ACCEPTED)) == (False, 0)
    assert not offer(hovering, base)
    assert offer(hovering, changed)


def test_a_table_that_was_adopted_in_hover_is_not_vouched_for_after_the_landing(hovering):
    assert offer(hovering, table.parameter_table(hovering.config))
    hovering.run(5)
    assert hovering.read(table.ACCEPTED) == 0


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


def test_the_radio_carries_500_packets_a_second_each_way(connect):
    host = connect()
    host.start_log("gyro.z")
    for _ in range(150):
        host.send(PING)
    assert len(host.run(0.2)) == 100 - HANDOVER
    assert len(host.run(0.2)) < 100


def test_packets_are_lost_each_way(connect):
    host = connect("packet-loss=0.2")
    echoes = sum(host.ask(PING, b"x", wait=1) is not None for _ in range(1000))
    assert echoes == pytest.approx(640, abs=45)


def test_a_reply_comes_with_the_third_exchange(connect):
    host = connect()
    host.send(PING, b"x")
    assert [len(host.run(PERIOD)) for _ in range(4)] == [0, 0, 1, 0]


def test_telemetry_waits_out_a_short_cut_and_then_arrives_late(connect):
    host = connect("link-cut=0.2@hover")  # shorter than limits.pose_timeout, so no fault is raised
    host.prepare()
    ticks = host.telemetry(host.hold(HOVER, TAKE_OFF + 0.8))["tick"]
    assert not host.lab.drone.faults.waiting
    assert set(np.diff(ticks)) == {10}


def test_the_tables_are_as_long_as_the_firmwares(connect):
    host = connect()
    parameters = host.items(0x20)
    assert (len(host.items(0x50)), len(parameters)) == (
        430,
        313 + 3 + len(table.BUILT + table.FILES + table.NAMES),
    )
    assert sum(bool(item[3] & 0x10) for item in parameters) == 136


@pytest.mark.parametrize(
    ("header", "request_"),
    [(0x41, struct.pack("<BIB", 255, 0, 24)), (0x41, struct.pack("<BIB", 1, 0, 25)), (0x40, b"\x02\x02")],
    ids=["unknown memory", "long read", "unknown description"],
)
def test_a_packet_that_fails_an_assertion_drops_the_vehicle(aloft, header, request_):
    assert not aloft.lab.report()["failed_assertion"]
    aloft.send(header, request_)
    aloft.hold(HOVER, 0.1)
    assert (aloft.lab.report()["failed_assertion"], aloft.lab.report()["motors_on"]) == (True, False)


def test_the_log_clock_wraps_when_asked(connect):
    host = connect("clock-wrap=0.5")
    host.start_log("pm.vbat")
    times = [int.from_bytes(data[2:5], "little") for data in host.hold(None, 1) if data[0] == LOG_DATA]
    assert set(np.diff(times)) == {10, 10 - 2**24}


def test_frozen_telemetry_keeps_only_its_clock_running(connect):
    host = connect("frozen-telemetry")
    host.prepare()
    telemetry = host.telemetry(host.hold(HOVER, 0.5))
    assert set(np.diff(telemetry["tick"])) == {10}
    assert set(telemetry["phase"]) == {Phase.IDLE}
    assert host.lab.report()["motors_on"]


def test_old_firmware_has_no_supervisor_port_and_stock_firmware_no_app(connect):
    old, stock = connect("old-firmware"), connect("stock-firmware")
    assert [old.ask(0xD1, bytes([n]))[1:] for n in range(3)] == [
        b"\n\0\0\0",
        b"2025.09",
        b"mps-flight virtual",
    ]
    assert old.ask(0x90, b"\x0c") is None
    assert old.ask(0xD0, b"\x01\x01") == b"\x01\x01\x01"
    assert not [name for name in stock.contents(0x20) if name.startswith("mps.")]
    assert stock.ask(0x40, b"\x01") == b"\x01\x01"
    assert stock.hold(HOVER, 0.1) == []


def test_every_name_fits_a_packet(connect):
    host = connect()
    assert max(map(len, host.contents(0x20) + host.contents(0x50))) <= 25


ODD_FLOATS = st.floats(width=32).map(lambda value: struct.pack("<f", value))
PAYLOADS = st.lists(
    st.integers(0, 12).map(lambda n: bytes([n])) | ODD_FLOATS | st.binary(max_size=4), max_size=9
)
DATAGRAMS = st.tuples(st.sampled_from([*range(0x20, 0xA0), *range(0xD0, 0xD4), *range(0xF0, 0xF4)]), PAYLOADS)
POSES = st.tuples(
    st.just(0x61), st.lists(ODD_FLOATS, min_size=7, max_size=7).map(lambda parts: [b"\x08", *parts])
)


@pytest.mark.filterwarnings("error")
def test_it_still_answers_after_any_packets(hovering):
    hovering.start_log("stateEstimate.yaw", "stateEstimate.x", "kalman.varX")

    @given(st.lists(DATAGRAMS | POSES, min_size=20, max_size=40))
    def answers_after(datagrams):
        for header, parts in datagrams:
            hovering.send(header, b"".join(parts))
        assert all(len(reply) <= 31 for reply in hovering.run(0.1))
        if not hovering.lab.drone.system.answers:  # one of them has failed an assert
            hovering.run(2)
        assert hovering.ask(0xD1, b"\x02", wait=400)

    answers_after()


class Stalling:
    """A clock on which the process loses so many seconds, once."""

    def __init__(self, stall):
        self.time, self.stall, self.steps = 0.0, stall, 0

    def perf_counter(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds + 0.0003

    def step(self):
        self.steps += 1
        self.time += self.stall if self.steps == 100 else 0.0001


@pytest.mark.parametrize(("stall", "lost"), [(0.0, 0), (0.08, 0), (3.0, 3 - MAX_OWED)])
def test_a_short_stall_is_made_up_and_a_long_one_stops_the_world(stall, lost):
    clock = Stalling(stall)
    assert keep_time(clock.step, lambda: clock.time > 5, clock) == pytest.approx(lost, abs=0.005)
    assert clock.steps * PERIOD == pytest.approx(5 - lost, abs=0.005)


@pytest.mark.parametrize("core", ["numba", "c"])
def test_a_restart_clears_tables_blocks_and_clock_and_prints_the_assert(connect, core):
    host = connect("restart@0.5", core=core)
    host.prepare()
    host.start_log("pm.vbat")
    assert host.read(table.ACCEPTED)
    received = host.hold(HOVER, 0.9) + host.run(1.54) + host.hold(HOVER, 0.06)
    printed = b"".join(data[1:] for data in received if data[0] == 0)
    assert b"is up and running!\n" in printed
    assert b"Assert failed at" in printed
    assert {data[0] for data in received[-3:]} == {0}  # neither telemetry nor samples follow
    assert (host.read(table.ACCEPTED), host.read("system.selftestPassed")) == (0, 0)
    host.start_log("pm.vbat")
    sample = host.run(0.02)[0]
    assert int.from_bytes(sample[2:5], "little") == pytest.approx(2000, abs=100)
    assert logged([sample]).item() == 0


@pytest.mark.parametrize(("polls", "place"), [(False, b"mem.c:97"), (True, b"radiolink.c:171")])
def test_polling_a_vehicle_that_boots_overwrites_its_assert(connect, polls, place):
    host = connect()
    host.send(0x41, struct.pack("<BIB", 9, 0, 1))  # reads a memory that is not there
    for _ in range(100):
        if polls:
            host.send(0xF3)
        host.run(0.01)
    host.run(2)
    host.send(PING)
    printed = b"".join(data[1:] for data in host.run(0.1) if data[0] == 0)
    assert (printed.count(b"Assert failed at"), place in printed) == (1, True)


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
