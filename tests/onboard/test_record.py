"""The record from the step's outputs to the host's samples, through the Python and the C."""

import ctypes
import heapq
import random
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.control.config import make_config
from flight.control.layout import OUTPUT, select
from flight.control.names import NUMBERED, Phase, Selector
from flight.onboard import packing, protocol
from flight.onboard.native import NativeCore
from flight.onboard.protocol import ProtocolError, encode_samples
from flight.onboard.record import CHUNK_BYTES, RING_CHUNKS, Collector, Sender, thinning

NUMBER = 7
FRAME = 0.02  # s
FENCE = b"\xa5" * 256


class PythonVehicle(Sender):
    def __init__(self, config):
        super().__init__()
        self.config = config

    def fly(self, rows):
        self.record(self.config, rows)


class CVehicle(NativeCore):
    """Its recorder lies between two fences."""

    def __init__(self, config):
        super().__init__()
        assert self.configure(config)
        self.config = config
        self._memory = ctypes.create_string_buffer(FENCE + self._recorder.raw + FENCE)
        self._recorder = ctypes.byref(self._memory, len(FENCE))

    def fly(self, rows):
        for row in rows:
            self.record(row)
        assert self._memory[: len(FENCE)] == self._memory[-1 - len(FENCE) : -1] == FENCE


either_vehicle = pytest.mark.parametrize("make_vehicle", [PythonVehicle, CVehicle])


class Air:
    """One direction of a link. A packet takes one frame, or up to `jitter` more."""

    def __init__(self, seed=0, loss=0.0, repeats=0.0, damage=0.0, jitter=0, dead=range(0)):
        self.random, self.carried, self._under_way = random.Random(seed), [], []
        self._loss, self._repeats, self._damage, self._jitter, self._dead = (
            loss,
            repeats,
            damage,
            jitter,
            dead,
        )

    def carry(self, frame, packets):
        """Gives those that arrive in this frame."""
        self.carried += packets
        for packet in packets:
            for _ in range(1 + (self.random.random() < self._repeats)):
                if frame not in self._dead and self.random.random() >= self._loss:
                    due = frame + 1 + self.random.randint(0, self._jitter)
                    heapq.heappush(self._under_way, (due, self._spoilt(packet)))
        return [heapq.heappop(self._under_way)[1] for _ in range(sum(t <= frame for t, _ in self._under_way))]

    def _spoilt(self, packet):
        if self.random.random() >= self._damage:
            return packet
        at, noise = self.random.randrange(len(packet)), self.random.randbytes(self.random.randrange(4))
        return self.random.choice(
            [packet[:at], packet[:at] + noise + packet[at + len(noise) :], packet + noise]
        )


def transfer(vehicle, rows, down=None, up=None, collector=None):
    """Gives the record, and the seconds from the end of the rows until it was whole."""
    down, up = down or Air(), up or Air()
    collector = collector or Collector(NUMBER, vehicle.config["torque_step"])
    for frame in range(10_000):
        vehicle.fly(rows[10 * frame : 10 * frame + 10])
        for packet in down.carry(frame, vehicle.chunks()):
            collector.receive(packet)
        if collector.whole:
            return collector.record(), frame * FRAME - len(rows) * 0.002
        for packet in up.carry(frame, [collector.acknowledgement()] * (frame % 2)):
            vehicle.take_ack(packet)
    pytest.fail(f"only {collector.received} chunks arrived")


def stage3(config, counts, words):
    """Outputs that lie on whole counts, between a step of Stage 1 and one of hover."""
    samples = np.zeros(len(words), protocol.SAMPLE)
    protocol.sample_counts(samples)[:] = counts
    samples["word"] = words & ~np.uint32(0xF0) | (words >> 4 & 15) % len(NUMBERED) << 4
    rows = np.zeros(len(words) + 2, OUTPUT)
    rows[1:-1] = protocol.decode_samples(samples, config["torque_step"], OUTPUT)
    rows["phase"], rows["maneuver"] = [Phase.STAGE1, *[Phase.STAGE3] * len(words), Phase.HOVER], NUMBER
    rows["tick"] = np.arange(len(rows)) + 1000
    return rows


def noise(config, seed=0, count=1200):
    """No sample of it can be packed."""
    rng = np.random.default_rng(seed)
    return stage3(
        config, rng.integers(-32767, 32768, (count, 12)), rng.integers(2**32, size=count, dtype="u4")
    )


def awkward(config, seed, count):
    """Each channel changes between rest, noise of any size, and jumps between its extremes."""
    rng = np.random.default_rng(seed)
    sizes = np.repeat(2.0 ** rng.integers(-3, 18, (count, 13)), rng.integers(1, 60), axis=0)[:count]
    walk = np.cumsum(sizes * rng.normal(size=(count, 13)), axis=0) * rng.integers(2, size=13)
    values = np.clip(
        walk + 1e6 * rng.integers(-1, 2, (count, 13)) * (rng.random((count, 13)) < 0.01), -32767, 32767
    )
    words = ((values[:, 12] + 32767) * 65537).astype("u4") & rng.choice([0xFFFFFF00, 0xFFFFFFFF]).astype("u4")
    return stage3(config, values[:, :12].astype(int), words)


def assert_holds(record, rows, config):
    flown, step = rows[rows["phase"] == Phase.STAGE3], config["torque_step"]
    assert (record.first_tick, record.flown) == (flown["tick"][0], len(flown))
    assert encode_samples(record.samples, step).tobytes() == encode_samples(flown, step).tobytes()


@pytest.fixture(scope="module")
def config(params):
    return make_config(params)


@pytest.fixture(scope="module")
def flown(pilot, config):
    """A maneuver with `mps`, whose ΔΓ makes the longest records."""
    vehicle = pilot()
    rows = select(vehicle.fly(vehicle.maneuver("mps", 4.0, 90, NUMBER), 4.6)[0], OUTPUT)
    samples = encode_samples(rows[rows["phase"] == Phase.STAGE3], config["torque_step"])
    return stage3(config, protocol.sample_counts(samples), samples["word"])


@either_vehicle
def test_a_flown_record_is_whole_a_moment_after_stage_3_and_no_chunk_goes_twice(make_vehicle, config, flown):
    down = Air()
    record, wait = transfer(make_vehicle(config), flown, down)
    assert_holds(record, flown, config)
    assert wait < 0.1
    assert len(set(down.carried)) == len(down.carried) < 450


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_lost_each_way_costs_under_half_a_second(config, flown, seed):
    record, wait = transfer(CVehicle(config), flown, Air(seed, loss=0.1), Air(seed + 9, loss=0.1))
    assert_holds(record, flown, config)
    assert wait < 0.5


@either_vehicle
def test_a_flown_record_fits_on_board_with_no_link_at_all(make_vehicle, config, flown):
    dead = range(500)
    assert_holds(transfer(make_vehicle(config), flown, Air(dead=dead), Air(dead=dead))[0], flown, config)


@either_vehicle
@pytest.mark.parametrize(
    "trouble",
    [{}, {"loss": 0.1}, {"dead": range(95, 300)}],
    ids=["clean", "lossy", "dead for the last 0.5 s"],
)
def test_noise_over_the_full_range_loses_nothing_and_overruns_nothing(make_vehicle, config, trouble):
    rows, down = noise(config), Air(1, **trouble)
    assert_holds(transfer(make_vehicle(config), rows, down, Air(2, **trouble))[0], rows, config)
    assert RING_CHUNKS < len(set(down.carried)) <= 1352  # 225 bits a sample, the head and the trailer


@either_vehicle
def test_noise_with_no_link_ends_the_record_early_and_says_so(make_vehicle, config):
    rows = noise(config)
    record, _ = transfer(make_vehicle(config), rows, up=Air(dead=range(125)))
    kept = len(record.samples)
    assert (record.flown, kept) == (1200, pytest.approx(RING_CHUNKS * CHUNK_BYTES / 28.125, abs=80))
    step = config["torque_step"]
    assert (
        encode_samples(record.samples, step).tobytes() == encode_samples(rows[1 : 1 + kept], step).tobytes()
    )


shares = st.floats(0, 0.4)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 400), shares, shares, shares, st.integers(0, 12))
def test_lost_repeated_reordered_and_damaged_packets_change_no_sample_and_the_c_sends_the_same_bytes(
    config, seed, count, loss, repeats, damage, jitter
):
    rows, sent = awkward(config, seed, count), []
    for make_vehicle in (PythonVehicle, CVehicle):
        down, up = (Air(seed + way, loss, repeats, damage, jitter) for way in range(2))
        assert_holds(transfer(make_vehicle(config), rows, down, up)[0], rows, config)
        sent.append(down.carried)
    assert sent[0] == sent[1]


@pytest.mark.parametrize(("every", "halves"), [(1, 2), (3, 0), (7, 32)])
def test_a_thinned_record_holds_every_nth_step_with_the_state_of_a_controller_file(config, every, halves):
    rows, sent = awkward(config, every, 400), []
    rows["thinning"], rows["memory_halves"], rows["selector"] = every, halves, Selector.FILE
    rows["controller_time"] = 0.7 + 0.002 * np.arange(len(rows))
    memory = np.random.default_rng(0).normal(size=(len(rows), 16)).astype("f4").cumsum(axis=0).view("i4")
    rows["memory"][:, : halves // 2] = memory[:, : halves // 2]
    for make_vehicle in (PythonVehicle, CVehicle):
        down = Air(loss=0.1)
        record, due = transfer(make_vehicle(config), rows, down)[0], rows[1:-1:every]
        assert (record.flown, record.steps, record.thinning) == (400, 400, every)
        for name in ("memory", "error", "spin", "spin_acceleration"):
            np.testing.assert_array_equal(record.samples[name], due[name])
        np.testing.assert_allclose(record.samples["controller_time"], due["controller_time"], 1e-6)
        sent.append(down.carried)
    assert sent[0] == sent[1]


def test_the_papers_maneuver_keeps_every_sample_even_with_an_integrator_and_a_minute_does_not():
    assert (thinning(1500), thinning(1500, 2), thinning(1500, 32), thinning(30_000)) == (1, 1, 4, 3)


def with_sound_check(body, number=NUMBER):
    return body + struct.pack("<H", zlib.crc32(body, number) & 0xFFFF)


def test_damage_that_a_chunks_check_lets_through_fails_the_checksum_and_a_second_try_fixes_it(config, flown):
    vehicle, down, rng = CVehicle(config), Air(), random.Random(0)
    transfer(vehicle, flown, down)
    for index, at in [(0, 3), (0, 8), (-1, 3), (-1, 9), *((rng.randrange(300), at) for at in range(3, 28))]:
        packets, collector = list(down.carried), Collector(NUMBER, config["torque_step"])
        body = bytearray(packets[index][:-2])
        body[at] ^= 1 << rng.randrange(8)
        packets[index] = with_sound_check(bytes(body))
        for packet in packets:
            collector.receive(packet)
        with pytest.raises(ProtocolError, match="checksum"):
            collector.record()
    assert_holds(transfer(vehicle, flown[:0])[0], flown, config)


@either_vehicle
def test_a_chunk_whose_room_has_been_used_again_is_never_sent(make_vehicle, config):
    vehicle, first, again = make_vehicle(config), Air(), []
    transfer(vehicle, noise(config), first)
    for start in range(0, 1352, 200):
        vehicle.take_ack(with_sound_check(struct.pack("<BH", protocol.ACK_KIND, start) + b"\xff" * 25))
        again += [packet for _ in range(80) for packet in vehicle.chunks()]
    assert again == first.carried[-RING_CHUNKS:]


def test_no_packet_of_one_maneuver_passes_for_anothers(config, flown):
    down, vehicle = Air(), CVehicle(config)
    transfer(vehicle, flown, down)
    for number in set(range(256)) - {NUMBER}:
        collector = Collector(number, 1.0)
        collector.receive(down.carried[0])
        vehicle.take_ack(collector.acknowledgement())
        assert (collector.received, vehicle.chunks()) == (0, [])


@either_vehicle
def test_the_next_maneuver_replaces_the_record_and_one_that_is_broken_off_is_short(make_vehicle, config):
    vehicle, rows = make_vehicle(config), noise(config, 1, count=100)
    vehicle.fly(noise(config, 2, count=200))
    rows["phase"][-1] = Phase.FAILSAFE
    assert_holds(transfer(vehicle, rows)[0], rows, config)


def test_what_arrived_before_the_link_died_can_be_read(config, flown):
    down, collector, step = Air(), Collector(NUMBER, config["torque_step"]), config["torque_step"]
    transfer(CVehicle(config), flown, down)
    for packet in down.carried[:200] + down.carried[201:]:
        collector.receive(packet)
    record = collector.record()
    assert (record.flown, record.totals, 500 < len(record.samples) < 1000) == (None, {}, True)
    expected = encode_samples(flown[1 : 1 + len(record.samples)], step)
    assert encode_samples(record.samples, step).tobytes() == expected.tobytes()


@given(st.binary(max_size=300), st.binary(min_size=3, max_size=3))
def test_any_bytes_unpack_into_samples_within_their_ranges(data, damping):
    samples = np.zeros((200, packing.CHANNELS), np.int64)
    model, stream = (
        packing.new_model(np.frombuffer(damping, np.uint8), packing.CHANNELS),
        np.array(list(data), np.uint8),
    )
    assert packing.unpack(model, stream, samples) <= 8 * len(data) // 15
    assert (samples.min(axis=0) >= [-32768] * 12 + [0, 0]).all()
    assert (samples.max(axis=0) < [32768] * 12 + [2**8, 2**24]).all()
