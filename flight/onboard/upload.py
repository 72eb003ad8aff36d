"""A trajectory on its way to the vehicle, which must hold all of it before it begins to fly it.

The host sends the bytes in numbered pieces, and repeats each until the vehicle has answered it. A query asks
for the checksum of what the vehicle holds. A command names the same checksum, so a trajectory that is
incomplete or damaged is never flown.
"""

import math

import numpy as np

from flight.control.layout import Record, Rows
from flight.control.names import Phase
from flight.control.status import in_maneuver
from flight.control.trajectory import CONTENT_START, TRAJECTORY, checksum_of, content
from flight.onboard.protocol import PIECE_KIND, REPLY_KIND

PIECE_BYTES = 27
QUERY = 0xFFFF  # in place of a piece's index
# At 25 ticks a second: with poses, commands and telemetry, each direction stays below 300 packets a second.
PIECES_PER_TICK = 4
MAX_UNANSWERED = 12  # so that a slow radio builds no backlog
RESEND_TICKS = 4  # 0.16 s, which is longer than the round trip of a link that passes preflight

PIECE_PACKET = np.dtype([("kind", "u1"), ("index", "<u2"), ("data", "u1", PIECE_BYTES)])
REPLY_PACKET = np.dtype([("kind", "u1"), ("index", "<u2"), ("checksum", "<u4")])


def take_piece(trajectories: Rows, phase: Phase, packet: bytes) -> bytes | None:
    """The vehicle's end, as in src/upload.c. It holds one row of TRAJECTORY, and gives its reply."""
    if len(packet) != PIECE_PACKET.itemsize or packet[0] != PIECE_KIND or in_maneuver(phase):
        return None
    piece, trajectory = np.frombuffer(packet, PIECE_PACKET)[0], trajectories[0]
    start = CONTENT_START + int(piece["index"]) * PIECE_BYTES
    if piece["index"] == QUERY:
        trajectory["checksum"] = checksum_of(trajectory)
    elif start < TRAJECTORY.itemsize:
        place = trajectories.view(np.uint8)[start : start + PIECE_BYTES]
        if not np.array_equal(place, data := piece["data"][: len(place)]):  # a late copy changes nothing
            trajectory["checksum"], place[:] = 0, data
    return np.array((REPLY_KIND, piece["index"], trajectory["checksum"]), REPLY_PACKET).tobytes()


class Upload:
    """The host's end. It asks first, so a trajectory that the vehicle holds already is not sent again."""

    def __init__(self, trajectory: Record) -> None:
        self.done = False
        self.idle_ticks = 0  # since the upload last came nearer to its end
        self.attempts = 0  # at sending all of it
        self._bytes, self._checksum = content(trajectory), checksum_of(trajectory)
        self._missing: dict[int, float] = {}  # the pieces without a reply, and the tick when each was sent
        self._tick = 0

    def packets(self) -> list[bytes]:
        """Those to send at this tick."""
        self._tick, self.idle_ticks = self._tick + 1, self.idle_ticks + 1
        if not self._missing:
            return [self._packet(QUERY)]
        due = [index for index, sent in self._missing.items() if self._tick - sent >= RESEND_TICKS]
        room = MAX_UNANSWERED - (len(self._missing) - len(due))
        due = due[: min(room, PIECES_PER_TICK)]
        self._missing |= dict.fromkeys(due, self._tick)
        return [self._packet(index) for index in due]

    def receive(self, packet: bytes) -> None:
        if len(packet) != REPLY_PACKET.itemsize or packet[0] != REPLY_KIND:
            return
        _, index, checksum = np.frombuffer(packet, REPLY_PACKET)[0].item()
        if index in self._missing:
            del self._missing[index]
            self.idle_ticks = 0
        elif index == QUERY and checksum == self._checksum:
            self.done = True
        elif index == QUERY and not self._missing:
            self._missing = dict.fromkeys(range(math.ceil(len(self._bytes) / PIECE_BYTES)), -math.inf)
            self.attempts += 1

    def _packet(self, index: int) -> bytes:
        data = self._bytes[index * PIECE_BYTES : (index + 1) * PIECE_BYTES].ljust(PIECE_BYTES, b"\0")
        return bytes([PIECE_KIND]) + index.to_bytes(2, "little") + data
