"""The record of Stage 3 on its way: the vehicle sends it as it is made, and the host says what it lacks.

A record is a stream of bytes (a head, the packed samples, a trailer) cut into numbered chunks. The host's
acknowledgement names the first chunk that it lacks, and marks all that it lacks from there on, made yet or
not. The vehicle sends a marked chunk once for each acknowledgement, and reuses the room of a chunk only once
it has arrived.
"""

import math
import struct
import zlib
from collections import deque
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from flight.control.layout import LAW, MEMORY_WORDS, Record, Rows
from flight.control.names import PERIOD, Phase, Selector
from flight.onboard import packing
from flight.onboard.protocol import (
    ACK_KIND,
    CHUNK_KIND,
    FLAG_MASK,
    RATE_STEP,
    SAMPLE,
    SELECTOR_SHIFT,
    TELEMETRY_DIVIDER,
    TRAILER_KIND,
    ProtocolError,
    decode_samples,
    encode_samples,
    sample_counts,
)

MAX_STEPS = 30_000  # of Stage 3: a minute
CHUNK_BYTES = 25
RING_CHUNKS = 1120  # that the vehicle can hold
WINDOW = 8 * CHUNK_BYTES  # chunks that an acknowledgement covers
CHUNKS_PER_FRAME = 3  # after each frame of telemetry: 150 a second
# The last turns to send, whose chunks an acknowledgement may have crossed in the air.
UNDER_WAY = 4 * CHUNKS_PER_FRAME
MAX_QUEUED = 6  # packets waiting for the radio, beyond which chunks would delay the telemetry

# A chunk, the trailer or an acknowledgement. The check is the low half of the CRC-32 of the rest, begun from
# the maneuver's number, so that a packet of another record counts as damaged.
RECORD_PACKET = np.dtype([("kind", "u1"), ("index", "<u2"), ("data", "u1", CHUNK_BYTES), ("check", "<u2")])
RECORD_HEAD = np.dtype(
    [
        ("first_tick", "<u4"),
        ("damping", "u1", 3),
        ("thinning", "u1"),
        ("memory_halves", "u1"),
        ("controller_time", "<f4"),
    ]
)
# The last chunk. Its checksum is the CRC-32 of the head, the samples before packing, and its other fields.
RECORD_TRAILER = np.dtype(
    [
        ("flown", "<u2"),  # steps
        ("kept", "<u2"),  # samples: one for every `thinning` steps, unless the ring was full
        ("switches", "<u2"),  # of σ in Stages 2 and 3
        ("gamma_exp", "<f4"),  # (12) as the vehicle summed it, before quantisation
        ("gamma_delivered", "<f4"),
        ("squared_error", "<f4"),  # rad²·s
        ("max_error", "<u2"),  # whole counts of ERROR_STEP
        ("checksum", "<u4"),
    ]
)
ERROR_STEP = 2.0**-14  # rad
TOTALS = (RECORD_TRAILER.names or ())[2:-1]  # the OUTPUT fields that the trailer carries to the log

_BODY = struct.Struct(f"<BH{CHUNK_BYTES}s")
# Packed bytes to plan for: a third more than `mps` needs in a thinned record, and noise for a file's state.
_SAMPLE_BYTES, _HALF_BYTES = 16.0, 2.2
_LINK_SHARE = 0.7  # of the chunks sent that arrive for the first time, with a tenth of all packets lost
_OTHER_PACKETS = 140  # a second on the way down, to which chunks yield: telemetry, status and echoes
_RING_SHARE = 0.9  # the rest holds chunks that await their acknowledgement


@dataclass(frozen=True)
class Stage3Record:
    first_tick: int
    samples: Rows  # of LAW
    flown: int | None  # steps; None if the trailer has not arrived
    totals: dict[str, float]  # from the trailer
    thinning: int = 1  # steps for each sample

    @property
    def steps(self) -> int:
        """Those that its samples stand for."""
        return min(len(self.samples) * self.thinning, self.flown or MAX_STEPS)


def thinning(steps: int, memory_halves: int = 0, exchanges: float = math.inf) -> int:
    """The fewest steps for each sample with which link and ring together carry a record of so many steps.

    `exchanges` is the number that the link manages in a second.
    """
    spare = max(exchanges - _OTHER_PACKETS, 0) * PERIOD * TELEMETRY_DIVIDER  # in each frame
    link = min(_LINK_SHARE * CHUNKS_PER_FRAME, spare) * CHUNK_BYTES * steps / TELEMETRY_DIVIDER
    needed = steps * (_SAMPLE_BYTES + _HALF_BYTES * memory_halves)
    return max(math.ceil(needed / (link + _RING_SHARE * RING_CHUNKS * CHUNK_BYTES)), 1)


class Sender:
    """The vehicle's end, as in src/record.c."""

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self._maneuver = 0  # while there is no record
        self._flown = self._kept = 0
        self._first = self._wanted = 0  # the newest acknowledgement, less what has been sent since
        self._arrived = 0  # chunks whose room may be used again
        self._trailer_index: int | None = None
        self._under_way: deque[int] = deque(maxlen=UNDER_WAY)
        self._unpacked: list[Rows] = []  # packing waits until it matters, as many samples at once are cheaper

    def record(self, config: Record, rows: Rows) -> None:
        """Takes the OUTPUT of every step, in any portions."""
        end = 0
        for phase, run in groupby(rows["phase"].tolist()):
            start, end = end, end + len(list(run))
            if phase == Phase.STAGE1:
                if self._maneuver:
                    self._clear()
            elif phase == Phase.STAGE3 and self._trailer_index is None:
                if not self._maneuver:
                    self._begin(config, rows[start])
                self._unpacked.append(rows[start:end])
            elif self._maneuver and self._trailer_index is None:
                self._close()

    def take_ack(self, packet: bytes) -> None:
        kind, first, marks = _opened(packet, self._maneuver)
        if kind != ACK_KIND or not self._maneuver:
            return
        self._pack()
        self._first, self._wanted = first, int.from_bytes(marks, "little")
        self._arrived = max(self._arrived, min(first, self._bits // 8 // CHUNK_BYTES))
        for index in self._under_way:
            if index >= first:
                self._wanted &= ~(1 << index - first)

    def chunks(self) -> list[bytes]:
        """The packets that follow one frame of telemetry."""
        if not self._maneuver:
            return []
        self._pack()
        written, packets = self._bits // 8, []
        overwritten = -(-written // CHUNK_BYTES) - RING_CHUNKS - self._first
        if overwritten > 0:
            self._wanted &= -1 << overwritten
        for _ in range(CHUNKS_PER_FRAME):
            lowest = self._wanted & -self._wanted
            index = self._first + lowest.bit_length() - 1
            if not lowest or index >= written // CHUNK_BYTES:
                self._under_way.append(-1)
                continue
            self._wanted ^= lowest
            self._under_way.append(index)
            data = self._stream[index * CHUNK_BYTES : (index + 1) * CHUNK_BYTES].tobytes()
            kind = TRAILER_KIND if index == self._trailer_index else CHUNK_KIND
            packets.append(_packet(kind, index, data, self._maneuver))
        return packets

    def _begin(self, config: Record, first: Record) -> None:
        self._maneuver, self._torque_step = int(first["maneuver"]), float(config["torque_step"])
        damping = np.diag(config["kw"]) * (RATE_STEP / self._torque_step * 2**packing.DAMPING_SHIFT)
        self._thinning, self._halves = max(int(first["thinning"]), 1), int(first["memory_halves"])
        rest = self._thinning, self._halves, first["controller_time"]
        head = np.array((first["tick"], np.clip(damping, 0, 255), *rest), RECORD_HEAD)
        self._model = packing.new_model(head["damping"], packing.CHANNELS + self._halves)
        self._stream = np.zeros(0, np.uint8)
        self._bits = self._checksum = 0
        self._append(head.tobytes())

    def _append(self, data: bytes) -> None:
        start = self._bits // 8
        self._make_room(len(data))
        self._stream[start : start + len(data)] = np.frombuffer(data, np.uint8)
        self._bits += 8 * len(data)
        self._checksum = zlib.crc32(data, self._checksum)

    def _make_room(self, size: int) -> None:
        if self._bits // 8 + size >= len(self._stream):
            self._stream = np.pad(self._stream, (0, size + RING_CHUNKS * CHUNK_BYTES))

    def _pack(self) -> None:
        if not self._unpacked:
            return
        rows = np.frombuffer(b"".join([rows.tobytes() for rows in self._unpacked]), self._unpacked[0].dtype)
        self._unpacked, self._last = [], rows[-1]
        if self._kept * self._thinning >= self._flown:
            due = rows[-self._flown % self._thinning : max(MAX_STEPS - self._flown, 0) : self._thinning]
            samples = np.zeros(len(due), _with_memory(self._halves))
            samples["sample"] = encode_samples(due, self._torque_step)
            samples["memory"] = np.ascontiguousarray(due["memory"]).view("<i2")[:, : self._halves]
            self._make_room(samples.nbytes + len(samples))
            room = 8 * CHUNK_BYTES * (self._arrived + RING_CHUNKS - 1)  # one chunk is kept for the trailer
            self._bits, taken = packing.pack(self._model, _channels(samples), self._stream, self._bits, room)
            self._checksum = zlib.crc32(samples[:taken].tobytes(), self._checksum)
            self._kept += taken
        self._flown += len(rows)

    def _close(self) -> None:
        self._pack()
        self._trailer_index = -(-self._bits // (8 * CHUNK_BYTES))
        self._bits = 8 * CHUNK_BYTES * self._trailer_index
        *sums, max_error = (self._last[name] for name in TOTALS)
        trailer = np.array((self._flown, self._kept, *sums, int(max_error / ERROR_STEP), 0), RECORD_TRAILER)
        trailer["checksum"] = zlib.crc32(trailer.tobytes()[:-4], self._checksum)
        self._append(trailer.tobytes().ljust(CHUNK_BYTES, b"\0"))


class Collector:
    """The host's end, for the record of one maneuver. Packets may be lost, repeated, reordered or damaged."""

    def __init__(self, maneuver: int, torque_step: float) -> None:
        self._maneuver, self._torque_step = maneuver, torque_step
        self._chunks: list[bytes] = []  # from the first on, without a gap
        self._early: dict[int, bytes] = {}
        self._trailer_index: int | None = None

    @property
    def received(self) -> int:
        """Chunks."""
        return len(self._chunks) + len(self._early)

    @property
    def whole(self) -> bool:
        return self._trailer_index is not None and len(self._chunks) > self._trailer_index

    def receive(self, packet: bytes) -> None:
        kind, index, data = _opened(packet, self._maneuver)
        if kind not in (CHUNK_KIND, TRAILER_KIND) or index < len(self._chunks):
            return
        if kind == TRAILER_KIND:
            self._trailer_index = index
        self._early[index] = data
        while len(self._chunks) in self._early:
            self._chunks.append(self._early.pop(len(self._chunks)))

    def acknowledgement(self, asking: bool = True) -> bytes:
        """Unless it is `asking` for the missing chunks, it makes the vehicle pause."""
        first = len(self._chunks)
        held = sum(1 << index - first for index in self._early if index < first + WINDOW)
        marks = (held ^ (1 << WINDOW) - 1 if asking else 0).to_bytes(CHUNK_BYTES, "little")
        return _packet(ACK_KIND, first, marks, self._maneuver)

    def record(self) -> Stage3Record:
        """The samples up to the first gap. Raises ProtocolError if it is whole and its checksum is wrong."""
        stream = b"".join(self._chunks[: self._trailer_index]).ljust(RECORD_HEAD.itemsize, b"\0")
        head = np.frombuffer(stream, RECORD_HEAD, 1)[0]
        packed = np.frombuffer(stream, np.uint8)[RECORD_HEAD.itemsize :].copy()
        every, halves = max(int(head["thinning"]), 1), min(int(head["memory_halves"]), 2 * MEMORY_WORDS)
        model = packing.new_model(head["damping"], packing.CHANNELS + halves)
        channels = np.zeros((8 * len(packed) // len(model), len(model)), np.int64)  # each takes a bit or more
        samples = _samples(channels[: packing.unpack(model, packed, channels)])
        flown, totals = None, {}
        if self._trailer_index is not None and self.whole:
            trailer = np.frombuffer(self._chunks[self._trailer_index], RECORD_TRAILER, 1)[0]
            samples = samples[: trailer["kept"]]
            if zlib.crc32(head.tobytes() + samples.tobytes() + trailer.tobytes()[:-4]) != trailer["checksum"]:
                raise ProtocolError("its checksum is wrong")
            flown, totals = int(trailer["flown"]), {name: trailer[name].item() for name in TOTALS}
            totals["max_error"] *= ERROR_STEP
        else:  # no checksum vouches for these, so they end before the first that cannot be a sample
            known = (samples["sample"]["word"] & FLAG_MASK) >> SELECTOR_SHIFT < len(Selector)
            samples = samples[np.logical_and.accumulate(known)]
        rows = decode_samples(samples["sample"], self._torque_step, LAW)
        rows["in_stage3"] = True
        rows["memory"] = np.pad(samples["memory"], ((0, 0), (0, 2 * MEMORY_WORDS - halves))).view("<i4")
        steps = np.round(head["controller_time"] / PERIOD) + every * np.arange(len(rows))
        rows["controller_time"] = np.where(rows["selector"] == Selector.FILE, steps * PERIOD, 0.0)
        return Stage3Record(int(head["first_tick"]), rows, flown, totals, every)


def _packet(kind: int, index: int, data: bytes, maneuver: int) -> bytes:
    body = _BODY.pack(kind, index, data)
    return body + _check(body, maneuver)


def _opened(packet: bytes, maneuver: int) -> tuple[int, int, bytes]:
    """Kind, index and data. The kind of a damaged packet is 0."""
    body = packet[: _BODY.size]
    sound = len(body) == _BODY.size and packet[_BODY.size :] == _check(body, maneuver)
    return _BODY.unpack(body) if sound else (0, 0, b"")


def _check(body: bytes, maneuver: int) -> bytes:
    return (zlib.crc32(body, maneuver) & 0xFFFF).to_bytes(2, "little")


def _with_memory(halves: int) -> np.dtype[Any]:
    return np.dtype([("sample", SAMPLE), ("memory", "<i2", (halves,))])


def _channels(samples: Rows) -> packing.Numbers:
    core = np.ascontiguousarray(samples["sample"])
    parts = sample_counts(core), core["word"] & FLAG_MASK, core["word"] >> 8, samples["memory"]
    return np.column_stack(parts).astype(np.int64)


def _samples(channels: packing.Numbers) -> Rows:
    core = np.zeros(len(channels), SAMPLE)
    sample_counts(core)[:] = channels[:, : packing.FLAGS_CHANNEL]
    core["word"] = channels[:, packing.GAMMA_CHANNEL] << 8 | channels[:, packing.FLAGS_CHANNEL]
    samples = np.zeros(len(channels), _with_memory(channels.shape[1] - packing.CHANNELS))
    samples["sample"], samples["memory"] = core, channels[:, packing.CHANNELS :]
    return samples
