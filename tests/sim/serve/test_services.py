"""The services byte by byte. The expected bytes are those of the firmware's source."""

import math
import socket
import struct

import pytest

from flight.sim.serve import memory
from flight.sim.serve.log_blocks import LogBlocks, Variable
from flight.sim.serve.parameters import READ_ONLY, Parameter, Parameters
from flight.sim.serve.radio import Packet, Radio

FLOAT, BYTE = b"\x07\x00\x00", b"\x01\x01\x00"  # the settings that ask for each variable as it is stored


@pytest.fixture
def log():
    return LogBlocks({"a.x": Variable("f", lambda: -1e5 - 0.5), "a.n": Variable("B", lambda: 200)})


def control(log, *request, settings=b"", now=0):
    command, number, error = log.answer(1, bytes(request) + settings, now)
    assert (command, number) == request[:2]
    return error


def test_a_block_holds_26_bytes_and_a_stray_last_byte_is_ignored(log):
    assert control(log, 6, 1, settings=6 * FLOAT + 2 * BYTE + b"\x07") == 0
    assert control(log, 7, 1, settings=BYTE) == 7  # E2BIG
    assert control(log, 6, 1) == 17  # EEXIST
    assert control(log, 6, 2, settings=b"\x07\x02\x00") == 2  # ENOENT


def test_there_are_16_blocks_and_128_variables(log):
    assert [control(log, 6, number, settings=8 * BYTE) for number in range(17)] == 16 * [0] + [12]
    assert control(log, 7, 0, settings=BYTE) == 12  # ENOMEM
    assert control(log, 2, 5) == 0
    assert control(log, 7, 0, settings=BYTE) == 0


def test_samples_come_on_time_converted_as_in_c_and_their_clock_wraps(log):
    start = 2**24 - 30
    control(log, 6, 9, settings=b"\x08\x00\x00" + b"\x05\x00\x00" + b"\x04\x01\x00")
    control(log, 3, 9, 2, now=start)
    samples = [sample for now in range(start, start + 50, 2) for sample in log.samples(now)]
    assert [int.from_bytes(sample[1:4], "little") for sample in samples] == [2**24 - 10, 10]
    assert struct.unpack("<ehb", samples[0][4:]) == (-math.inf, 2 * 65536 - 100_000, -56)
    control(log, 4, 9)
    assert not list(log.samples(start + 1000))


def test_nan_asked_for_as_an_integer_is_zero():
    log = LogBlocks({"a.x": Variable("f", lambda: math.nan)})
    control(log, 6, 1, settings=b"\x05\x00\x00")
    control(log, 3, 1, 0)
    assert [sample[4:] for sample in log.samples(0)] == [b"\0\0"]


def test_a_period_of_zero_samples_once(log):
    control(log, 6, 1, settings=BYTE)
    control(log, 8, 1, 0, 0)
    assert [*log.samples(2), *log.samples(4)] == [b"\x01\x02\x00\x00\xc8"]


def test_the_checksum_of_a_table_changes_with_it():
    tables = [
        Parameters({name: Parameter(code, 0)}) for name, code in [("a.x", "f"), ("a.x", "B"), ("a.y", "f")]
    ]
    assert len({table.answer(0, b"\x03") for table in tables}) == 3


def test_a_write_is_echoed_but_one_to_a_read_only_parameter_gets_no_answer():
    table = Parameters({"a.x": Parameter("H", 1), "a.fixed": Parameter("B", 5, READ_ONLY)})
    assert table.answer(2, b"\x00\x00\x34\x12") == b"\x00\x00\x34\x12"
    assert table.answer(2, b"\x01\x00\x09") is None
    assert [table.answer(1, bytes([n, 0]))[2:] for n in range(3)] == [b"\x00\x34\x12", b"\x00\x05", b"\x02"]
    assert table.answer(3, b"\x08\x00\x00") == b"\x08\x00\x00\x00\x01\x00"


@pytest.mark.parametrize(
    ("name", "code", "error"), [(b"x", 9, 0), (b"y", 9, 2), (b"x", 6, 22), (b"fixed", 8, 13)]
)
def test_a_write_by_name_checks_name_type_and_access(name, code, error):
    written = []
    table = Parameters(
        {"a.x": Parameter("H", 1, changed=written.append), "a.fixed": Parameter("B", 5, READ_ONLY)}
    )
    head = b"\0a\0" + name + b"\0"
    assert table.answer(3, head + bytes([code, 7, 0])) == head + bytes([error])
    assert written == ([] if error else [7])


@pytest.mark.parametrize(("address", "tail"), [(4094, b"\0\xfe\xff"), (4095, b"\x05")])
def test_memory_is_read_only_within_bounds(address, tail):
    request = struct.pack("<BIB", 0, address, 2)
    assert memory.answer(1, request) == request[:5] + tail


@pytest.fixture
def link():
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle, socket.socket(type=socket.SOCK_DGRAM) as host:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(0.05)
        host.connect(vehicle.getsockname())
        host.settimeout(2)
        yield Radio(vehicle, lambda: True, {}), host


def test_a_full_queue_drops_samples_but_not_replies_and_waits_for_a_host(link):
    radio, host = link
    for count in range(250):
        radio.offer(Packet(5, 2, bytes([count])))
    radio.reply(Packet(2, 1, b"reply"))
    host.send(b"\xfcping")
    radio.listen()
    assert radio.receive(0) == Packet(15, 0, b"ping")
    for now in (1000, 1000, 1000, 998, 998):  # the last two only hand packets to the radio chip
        radio.transmit(now)
    host.setblocking(False)
    with pytest.raises(BlockingIOError):
        host.recv(64)
    host.settimeout(2)
    received = [radio.transmit(999) or host.recv(64) for _ in range(201)]
    assert received == [bytes([0x52, count]) for count in range(200)] + [b"\x21reply"]


@pytest.mark.parametrize("size", [0, 32])
def test_a_datagram_that_no_radio_could_carry_is_ignored(link, size):
    radio, host = link
    host.send(bytes(size))
    radio.listen()
    assert radio.receive(0) is None
    assert not radio.connected(0)
