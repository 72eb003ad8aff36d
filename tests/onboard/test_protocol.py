import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.control.layout import MONITOR_FIELDS, OUTPUT, TELEMETRY, select
from flight.control.names import Fault, Mode, Selector
from flight.control.safety.gates import GATES
from flight.onboard import protocol
from flight.onboard.protocol import Command, ProtocolError

STEP = 5e-6


@pytest.fixture(scope="module")
def rows(pilot):
    flown = pilot()
    return select(flown.fly(flown.maneuver("mps", 4.0, 90), 4.5)[0], OUTPUT)


def test_a_command_has_the_documented_bytes():
    command = Command(Mode.FLY, (0.5, -1.0, 0.75), 7, Selector.MPS, -2.0, -3.0, 9, 4, 2**32 - 5)
    expected = struct.pack("<4B5fI2B", 3, 1, 2, 7, 0.5, -1, 0.75, -2, -3, 2**32 - 5, 9, 4)
    assert protocol.encode_command(command) == expected
    assert protocol.decode_command(protocol.encode_command(command)) == command


def test_telemetry_fits_the_app_channel_and_keeps_every_field_to_half_a_count(rows):
    steps = {"error": 1 / 32767, "attitude": 1 / 32767, "rate": 0.0011, "spin": 0.0011, "torque": STEP}
    steps |= {"position": 1e-3, "delivered": 1e-6, "thrust": 1e-4, "delta_gamma": 1e-9}
    steps |= {name: 1e-3 for name, *_ in MONITOR_FIELDS} | {"imbalance": 1e-6}
    steps |= {name: gate.limit / 20 for name, gate in GATES.items() if name.startswith("residual")}
    for row in rows[rows["tick"] % protocol.MONITOR_DIVIDER == 0][::2]:
        packets = protocol.encode_telemetry(row, STEP)
        (received,) = protocol.decode_telemetry(packets, STEP)
        assert max(map(len, packets)) <= 30
        for name in TELEMETRY.names:
            assert received[name] == pytest.approx(row[name], abs=0.502 * steps.get(name, 0))


def test_packets_of_different_frames_are_not_paired(rows):
    first, second = (protocol.encode_telemetry(row, STEP)[-2:] for row in rows[:20:10])
    assert len(protocol.decode_telemetry(first, STEP)) == 1
    assert len(protocol.decode_telemetry([first[0], second[1]], STEP)) == 0


def test_a_fault_is_shown_only_together_with_its_evidence(rows):
    frames = rows[rows["tick"] % protocol.MONITOR_DIVIDER == 0][:3].copy()
    frames["fault"][1:], frames["pose_delay"] = Fault.POSE_LATE, (0.0, 0.15, 0.15)
    packets = [packet for row in frames for packet in protocol.encode_telemetry(row, STEP)]
    del packets[3]  # the second monitor packet
    received = protocol.decode_telemetry(packets, STEP)
    assert received["tick"].tolist() == frames["tick"][[0, 2]].tolist()
    assert received["pose_delay"] == pytest.approx([0.0, 0.15])


@given(st.binary(min_size=23, max_size=25))
def test_noise_is_refused_or_is_a_finite_command(noise):
    with suppress(ProtocolError):
        command = protocol.decode_command(bytes([protocol.VERSION, noise[0] % 4, noise[1] % 8]) + noise[2:])
        assert np.isfinite([*command.target, command.omega0, command.psi0]).all()
