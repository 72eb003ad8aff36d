"""What the virtual vehicle's radio carries, and when."""

import math
import random
import struct

import numpy as np
import pytest

from flight.control.names import PERIOD
from flight.sim.firmware.radio import HANDOVER
from tests.sim.serve.host import HOVER, PING, TAKE_OFF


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


def odd_datagram(chance):
    """A pose of any floats, or small numbers, floats and bytes for any port that has a service."""

    def odd_float():
        edge = struct.pack("<f", chance.choice([0, -1, 1e-40, 3e38, math.inf, -math.inf, math.nan]))
        return chance.choice([edge, chance.randbytes(4)])

    def part():
        return chance.choice(
            [bytes([chance.randint(0, 12)]), odd_float(), chance.randbytes(chance.randint(0, 4))]
        )

    if chance.random() < 0.5:
        return 0x61, b"\x08" + b"".join(odd_float() for _ in range(7))
    header = chance.choice([*range(0x20, 0xA0), *range(0xD0, 0xD4), *range(0xF0, 0xF4)])
    return header, b"".join(part() for _ in range(chance.randint(0, 9)))


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_it_still_answers_after_any_packets(aloft):
    aloft.start_log("stateEstimate.yaw", "stateEstimate.x", "kalman.varX")
    chance = random.Random(0)
    for _ in range(60):
        for _ in range(30):
            aloft.send(*odd_datagram(chance))
        assert all(len(reply) <= 31 for reply in aloft.run(0.1))
        if not aloft.lab.drone.system.answers:  # one of them has failed an assert
            aloft.run(2)
        assert aloft.ask(0xD1, b"\x02", wait=400)
