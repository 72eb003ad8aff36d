"""Asserts and restarts of the virtual vehicle."""

import struct

import pytest

from flight.onboard import table
from tests.sim.serve.host import HOVER, PING, logged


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
