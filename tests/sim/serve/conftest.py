import contextlib
import socket

import pytest

from flight.sim.serve.lab import virtual_lab
from tests.sim.serve.host import HOVER, TAKE_OFF, Host


@pytest.fixture
def connect(params):
    with contextlib.ExitStack() as stack:

        def start(*faults, core="numba"):
            lab = stack.enter_context(virtual_lab(params, 1, faults, core))
            lab.drone.system.printed.clear()  # an earlier host has read what the boot printed
            return Host(lab, stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)), params)

        yield start


@pytest.fixture
def aloft(connect):
    host = connect()
    host.prepare()
    host.hold(HOVER, 1)
    assert host.lab.report()["altitude_m"] > 0.15
    return host


@pytest.fixture
def hovering(aloft):
    aloft.hold(HOVER, TAKE_OFF - 1)
    assert aloft.lab.report()["altitude_m"] > 0.6
    return aloft
