"""The relay as a process: how it dies, and what it outlives. It gets no further than motion capture."""

import os
import signal
import socket
import struct
import sys
from contextlib import closing

import pytest

from flight.errors import InputError
from flight.lab.connect import lab_rig
from flight.lab.mocap import MocapAddress
from flight.lab.remote import Remote
from flight.lab.threads import start

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def answer_as_motive(command_port):
    """NatNet 4.2, in which a body's description has 16 more bytes: the rotation of its offset."""

    def message(kind, payload):
        return struct.pack("<HH", kind, len(payload)) + payload

    body = b"cf1\0" + struct.pack("<ii3f4fi", 1, -1, 0, 0, 0, 0.5, 0.5, 0.5, 0.5, 1) + bytes(16) + b"m\0"
    info = b"Motive".ljust(256, b"\0") + bytes([3, 2, 0, 0, 4, 2, 0, 0]) + bytes(15)
    for reply in (message(1, info), message(5, struct.pack("<iii", 1, 1, len(body)) + body)):
        command_port.sendto(reply, command_port.recvfrom(64)[1])


def test_the_real_librarys_crash_on_natnet_4_2_is_named_with_the_way_round(params):
    pytest.importorskip("motioncapture")
    with socket.socket(type=socket.SOCK_DGRAM) as motive:
        motive.bind(("127.0.0.1", 0))
        start(answer_as_motive, motive)
        with (
            pytest.raises(InputError, match=r"killed by SIGSEGV: .*NatNet 4\.2.*vrpn://127\.0\.0\.1/cf1$"),
            lab_rig("", f"optitrack://127.0.0.1:{motive.getsockname()[1]}/cf1", params),
        ):
            pass


def test_it_outlives_ctrl_c_and_ctrl_break_and_a_kill_is_not_blamed_on_motive(params, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import signal\nsignal.SIGBREAK = signal.SIGUSR1\n")
    (tmp_path / "motioncapture.py").write_text("def connect(*_):\n    raise RuntimeError('alive')\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    address = MocapAddress.parse("optitrack://127.0.0.1/cf1")
    with closing(Remote(0.0, address.crash_hint)) as remote:
        for number, words in [
            (signal.SIGINT, "alive"),
            (signal.SIGUSR1, "alive"),
            (signal.SIGKILL, "alive"),
            (0, "killed by SIGKILL$"),
        ]:
            remote.tell("connect", "", address, params.mocap)
            with pytest.raises(InputError, match=words):
                remote.answer()
            if number:
                os.kill(remote._process.pid, number)
