"""The upload of a trajectory, and the generator that follows it, in Python and in C."""

import math
from itertools import count

import numpy as np
import pytest

from flight.control.names import Phase
from flight.control.trajectory import MAX_KNOTS, content
from flight.onboard.cores import NumbaCore
from flight.onboard.native import NativeCore
from flight.onboard.upload import MAX_UNANSWERED, PIECE_BYTES, PIECES_PER_TICK, Upload
from flight.references.timed import Step, Table

FULL = Table(stem="t", rows_digest="0", knots=[(30 * n, math.sin(n), 0.5) for n in range(MAX_KNOTS)])
STEP = Step(angle_deg=90, duration=1)


@pytest.fixture(params=[NumbaCore, NativeCore])
def core(request):
    return request.param()


def uploaded(core, reference, passing=lambda packet: packet):
    """The packets of each tick. `passing` gives what the air makes of a packet."""
    upload, sent = Upload(reference.trajectory()), []
    while not upload.done and len(sent) < 1000:
        sent.append(upload.packets())
        for packet in filter(None, map(passing, sent[-1])):
            upload.receive(passing(core.take_piece(packet) or b"") or b"")
    assert upload.done
    return sent


def test_the_largest_table_arrives_in_seconds_through_losses(core):
    random = np.random.default_rng(0)
    sent = uploaded(core, FULL, lambda packet: packet if random.random() > 0.1 else None)
    assert core.trajectory.tobytes() == FULL.trajectory().tobytes()
    assert len(sent) < 5 * 25
    assert max(map(len, sent)) == PIECES_PER_TICK


def test_what_the_vehicle_holds_is_not_sent_again_and_a_shorter_one_replaces_it(core):
    uploaded(core, FULL)
    assert len(uploaded(core, FULL)) == 1
    assert len(uploaded(core, STEP)) == 3
    assert content(core.trajectory) == content(STEP.trajectory())


def test_a_damaged_piece_is_noticed_and_sent_again(core):
    number = count()

    def damaging(packet):
        return packet[:9] + b"\xff" + packet[10:] if next(number) == 2 else packet

    assert len(uploaded(core, STEP, damaging)) > 3
    assert content(core.trajectory) == content(STEP.trajectory())


def test_only_a_piece_that_changes_something_withdraws_the_checksum(core):
    piece = uploaded(core, STEP)[1][0]
    beyond = piece[:1] + (40_000).to_bytes(2, "little") + piece[3:]
    for harmless in (piece, beyond, piece[:-1], b""):
        core.take_piece(harmless)
        assert core.trajectory["checksum"] == STEP.trajectory()["checksum"]
    core.take_piece(piece[:3] + b"\xff" * PIECE_BYTES)
    assert core.trajectory["checksum"] == 0


@pytest.mark.parametrize("phase", [Phase.STAGE1, Phase.STAGE2, Phase.STAGE3])
def test_nothing_changes_during_a_maneuver(core, phase):
    piece = uploaded(core, STEP)[1][0]
    core.state["status"]["phase"] = phase
    assert core.take_piece(piece[:3] + b"\xff" * PIECE_BYTES) is None
    assert core.trajectory.tobytes() == STEP.trajectory().tobytes()


def test_a_silent_vehicle_is_not_flooded():
    upload = Upload(FULL.trajectory())
    upload.receive(NumbaCore().take_piece(*upload.packets()))
    assert len({packet for _ in range(100) for packet in upload.packets()}) == MAX_UNANSWERED
    assert upload.idle_ticks > 100
