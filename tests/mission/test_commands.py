"""flight sim as users run it, and the terminal that it shares with flight fly."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from flight.cli import controls, terminal
from flight.errors import InputError
from flight.logbook.load import find_logs, load_info
from flight.mission.operator import Request

ONE = ("--controller", "mps", "--omega0", 4, "--psi0", 90)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")


def test_json_has_the_documented_keys_and_a_second_run_overwrites_nothing(flight, tmp_path):
    first = json.loads(flight("sim", *ONE, "--json").stdout)
    (run,) = first["runs"]
    assert run.keys() >= {
        *("controller", "omega0", "psi0_deg", "outcome", "gamma_exp", "samples", "net_yaw_deg", "switches"),
        *("settling_s", "max_altitude_error_m", "max_tilt_deg", "log"),
    }
    assert {key for key, value in run.items() if value is None} == {
        *("reference", "reference_digest", "rise_time_s", "overshoot_deg"),
        *("gain", "phase_deg", "bandwidth_hz", "bode"),
    }
    assert first["compute_s"] > 0
    assert 10 < first["airborne_s"] < 12  # 4 s to take off, 4.5 s of maneuver and 2.5 s to land
    assert 1 < first["simulated_s"] - first["airborne_s"] < 4  # preflight, and coming to rest
    assert Path(run["log"]).parts[0] == "logs"
    before = (tmp_path / run["log"]).read_bytes()

    second = flight("sim", *ONE, "--out", first["folder"])
    assert second.returncode == 0
    costs = (f"{run[name]:.2e}" for name in ("gamma_exp", "gamma_delivered"))
    for text in ("simulated", *costs, f"flight report {first['folder']}"):
        assert text in second.stdout
    assert (tmp_path / run["log"]).read_bytes() == before
    assert len(list((tmp_path / first["folder"]).iterdir())) == 2


def test_an_aborted_maneuver_exits_1_with_its_entry_and_the_reason(flight):
    result = flight("sim", *ONE, "--fault", "low-battery@stage2", "--json")
    assert result.returncode == 1
    assert [run["outcome"] for run in json.loads(result.stdout)["runs"]] == ["aborted"]
    assert "the battery is low" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--controller benchmark mps", "mps: is a controller, not an experiment"),
        ("my_law.py", "my_law.py: is a controller, not an experiment"),
        ("lab.yaml", "lab.yaml: has sections of parameters"),
        ("--set mps.horizon 0.2", "--set mps.horizon: should be KEY=VALUE"),
        ("--omega0 1,2 --psi0 90", "'1,2' should be one number"),
    ],
)
def test_a_misplaced_argument_is_named_as_such(flight, tmp_path, arguments, message):
    (tmp_path / "lab.yaml").write_text("gains: {kn_over_j: 800}")
    result = flight("sim", *arguments.split())
    assert result.returncode == 2
    assert message in result.stderr


@posix
def test_a_campaign_killed_half_way_resumes_to_the_same_maneuvers_and_writes_its_report(flight, tmp_path):
    (tmp_path / "trial.yaml").write_text("name: '[red]x[/b]'\npairs: [[4, 90]]\nrepeats: 3")
    arguments, folder = ("sim", "trial.yaml", "--out", "out"), tmp_path / "out"
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(
        [sys.executable, "-m", "flight", *arguments], cwd=tmp_path, env=os.environ | root
    ) as host:
        while host.poll() is None and not any(folder.glob("0003-*")):
            time.sleep(0.005)
        host.kill()
    assert host.returncode == -signal.SIGKILL

    result = flight(*arguments)
    assert (result.returncode, "Resuming" in result.stderr, "[red]x[/b]" in result.stdout) == (0, True, True)
    infos = [load_info(path) for path in sorted(folder.glob("*.ulg")) if path.stat().st_size]
    assert [info["index"] for info in infos if info.get("outcome") == "completed"] == list(range(6))
    assert (folder / "report.html").is_file()
    assert {path.suffix for path in find_logs([folder])} == {".ulg"}


@posix
@pytest.mark.parametrize(
    ("names", "pause", "expected"),
    [
        ([], 0, Request.NONE),
        (["SIGINT"], 0, Request.LAND),
        (["SIGINT", "SIGINT"], 0.2, Request.CUT),
        (["SIGINT", "SIGINT"], 0.001, Request.LAND),
        (["SIGTERM", "SIGTERM", "SIGHUP", "SIGTSTP"], 1, Request.LAND),
        (["SIGBREAK", "SIGBREAK"], 1, Request.LAND),
        (["SIGINT", "SIGINT", "SIGTERM"], 1, Request.CUT),
    ],
)
def test_a_signal_lands_and_only_a_second_ctrl_c_cuts(monkeypatch, names, pause, expected):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)  # stands for Windows's Ctrl-Break
    hands, before = controls.Controls(), signal.getsignal(signal.SIGINT)
    with hands.listening(keyboard=False), monkeypatch.context() as patch:
        for count, name in enumerate(names):
            patch.setattr(controls.time, "monotonic", lambda now=count * pause: now)
            signal.raise_signal(getattr(signal, name))
    assert hands.request() is expected
    assert signal.getsignal(signal.SIGINT) is before


@pytest.fixture
def keyboard(monkeypatch):
    """Standard input is a terminal; gives the function that types on it."""
    master, slave = os.openpty()
    with os.fdopen(slave) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp())
        yield lambda keys: (os.write(master, keys), time.sleep(0.05))
    os.close(master)


@posix
def test_only_a_space_typed_in_flight_cuts_and_the_terminal_is_left_as_it_was(keyboard):
    import termios

    hands, before = controls.Controls(), termios.tcgetattr(sys.stdin)
    keyboard(b" \n")
    with hands.listening(keyboard=True):
        keyboard(b"x")
        assert hands.request() is Request.NONE
        keyboard(b" ")
        assert hands.request() is Request.CUT
    assert termios.tcgetattr(sys.stdin) == before


@posix
@pytest.mark.parametrize(("answer", "consent"), [(b"y\n", True), (b"Yes\n", True), (b"\n", False)])
def test_fly_takes_only_yes_for_an_answer(keyboard, answer, consent):
    keyboard(answer)
    assert terminal.Terminal(detailed=True, ask=True).confirm("Fly?") is consent


def test_without_a_terminal_fly_needs_yes(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    with pytest.raises(InputError, match="--yes"):
        terminal.Terminal(detailed=True, ask=True).confirm("Fly?")


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_view_shows_every_reading_and_is_plain_off_a_terminal(
    one_flight, monkeypatch, capsys, is_terminal
):
    screen = Screen(is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "PLAIN_INTERVAL", 0)
    one_flight("link-cut@stage3", operator=terminal.Terminal(detailed=True))
    shown = screen.getvalue()
    for word in ("phase", "reference", "σ", "ΔΓ", "battery", "ms old", "link", "mirror", "0/1", "was lost"):
        assert word in shown
    assert ("\x1b" in shown) == is_terminal
    assert capsys.readouterr().out == ""


def test_a_terminal_that_blocks_stops_no_order(one_flight, monkeypatch):
    released, screen = threading.Event(), Screen(False)

    class Watched(terminal.Terminal):
        def confirm(self, question):
            screen.write = lambda text: released.wait(60)
            return True

        def tell(self, event):
            super().tell(event)
            if event.text == "the vehicle is down":
                released.set()

    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "REFRESH", 0.001)
    screen.flush = lambda: flushed_in_flight.append(not released.is_set() and "write" in vars(screen))
    flushed_in_flight = []
    assert one_flight(operator=Watched(detailed=True)).ending.reason is None
    assert not any(flushed_in_flight)
