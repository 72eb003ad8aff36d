from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from flight.control.layout import OUTPUT
from flight.control.names import PERIOD
from flight.lab.connect import LabVehicle, WallClock
from flight.lab.vehicle_clock import VehicleClock
from flight.onboard.protocol import encode_telemetry
from flight.rig.console import Console
from flight.rig.interfaces import Identity
from flight.rig.link_meter import Echo


def test_a_frame_that_waited_in_a_queue_keeps_the_time_at_which_it_was_made():
    clock = VehicleClock()
    assert clock.time_of(1000, 50.0) == 50.0
    assert clock.time_of(1010, 52.0) == pytest.approx(50.02)


@pytest.mark.parametrize("error", [-0.003, 0.003])
def test_a_clock_that_is_off_by_what_the_firmware_accepts_does_not_age_the_frames(error):
    clock, one_way = VehicleClock(), 0.004
    for frame in range(20_000):  # 400 s, in which the clocks part by 1.2 s
        made = 10 * frame * PERIOD * (1 + error)
        if frame % 10 == 0:
            clock.hear(Echo(made - 0.015, made - 0.015 + 2 * one_way, 0))
        assert clock.time_of(10 * frame, made + one_way) == pytest.approx(made, abs=0.02)


def test_ticks_that_begin_again_are_not_taken_for_old_ones():
    clock = VehicleClock()
    clock.time_of(90_000, 10.0)
    assert clock.time_of(10, 14.0) == 14.0


def test_the_labs_telemetry_carries_that_time(params):
    remote = SimpleNamespace(console=Console(), echoes=deque(), packets=deque())
    vehicle = LabVehicle(remote, WallClock(remote, 40.0), Identity(None, None), params)
    output = np.zeros(1, OUTPUT)[0]
    output["attitude"] = output["error"] = 1, 0, 0, 0
    for output["tick"], arrival in ((1000, 50.0), (1010, 52.0)):
        remote.packets.extend((arrival, packet) for packet in encode_telemetry(output, 1e-6))
    assert vehicle.telemetry()["time"] == pytest.approx([10.0, 10.02])
