"""What can be tested without Windows: the calls that we make, on stand-ins for its libraries."""

import ctypes
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from flight.cli import controls
from flight.errors import InputError
from flight.lab import priority
from flight.lab.connect import lab_rig
from flight.mission.operator import Request


def test_a_library_that_the_relay_loads_finds_nothing_on_standard_input(params, tmp_path, monkeypatch):
    library = "import os\ndef connect(*_):\n    same = os.path.samestat(os.fstat(0), os.stat(os.devnull))\n"
    (tmp_path / "motioncapture.py").write_text(library + "    raise RuntimeError(f'null device: {same}')\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match="null device: True"), lab_rig("", "vrpn://127.0.0.1/cf", params):
        pass


def test_timers_of_a_millisecond_are_asked_for_and_may_not_be_ignored(monkeypatch):
    windll = Mock(**{"kernel32.GetCurrentProcess.return_value": 7})
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(priority, "sys", SimpleNamespace(platform="win32"))
    priority.sharpen_timers()
    windll.winmm.timeBeginPeriod.assert_called_once_with(1)
    process, kind, state, size = windll.kernel32.SetProcessInformation.call_args.args
    assert (process.value, kind, list(state._obj), size) == (7, 4, [1, 4, 0], 12)


def test_only_a_space_that_is_pressed_in_flight_cuts_the_motors(monkeypatch):
    buffer = [b"y", b" ", b" "]
    console = SimpleNamespace(kbhit=lambda: bool(buffer), getch=lambda: buffer.pop(0))
    monkeypatch.setitem(sys.modules, "msvcrt", console)
    monkeypatch.setattr(controls, "sys", SimpleNamespace(platform="win32", stdin=Mock()))
    hands = controls.Controls()
    with hands.listening(keyboard=True):
        buffer += [b"\x00", b" "]  # Alt-D
        assert [hands.request() for _ in range(5)] == [Request.NONE] * 5
        buffer += [b"a", b"b", b" "]
        assert hands.request() is Request.CUT
