import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.control.layout import OUTPUT, TELEMETRY, select
from flight.control.names import Mode, Selector
from flight.onboard import protocol
from flight.onboard.protocol import Order, ProtocolError

STEP = 5e-6


@pytest.fixture(scope="module")
def rows(pilot):
    flown = pilot()
    return select(flown.fly(flown.maneuver("mps", 4.0, 90), 4.5)[0], OUTPUT)


def test_an_order_has_the_documented_bytes():
    order = Order(Mode.FLY, (0.5, -1.0, 0.75), 7, Selector.MPS, -2.0, -3.0, 9)
    assert protocol.encode_order(order) == struct.pack("<4B5fB", 2, 1, 2, 7, 0.5, -1, 0.75, -2, -3, 9)
    assert protocol.decode_order(protocol.encode_order(order)) == order


def test_telemetry_fits_the_app_channel_and_keeps_every_field_to_half_a_count(rows):
    steps = {"error": 1 / 32767, "attitude": 1 / 32767, "rate": 0.0011, "spin": 0.0011, "torque": STEP}
    steps |= {"position": 1e-3, "delivered": 1e-6, "thrust": 1e-4, "delta_gamma": 1e-9}
    for row in rows[::37]:
        packets = protocol.encode_telemetry(row, STEP)
        received = protocol.decode_telemetry(*packets, STEP)
        assert max(map(len, packets)) <= 30
        for name in TELEMETRY.names:
            assert received[name] == pytest.approx(row[name], abs=0.502 * steps.get(name, 0))


def test_packets_of_different_frames_are_not_paired(rows):
    (law, _), (_, state) = (protocol.encode_telemetry(row, STEP) for row in rows[:2])
    with pytest.raises(ProtocolError, match="not of one frame"):
        protocol.decode_telemetry(law, state, STEP)


@given(st.binary(min_size=22, max_size=24))
def test_noise_is_refused_or_is_a_finite_order(noise):
    with suppress(ProtocolError):
        order = protocol.decode_order(bytes([protocol.VERSION, noise[0] % 4, noise[1] % 8]) + noise[2:])
        assert np.isfinite([*order.target, order.omega0, order.psi0]).all()
