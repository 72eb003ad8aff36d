"""The command before it does any work."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from flight import load_log
from flight.cli.main import app
from flight.logbook.ulog.writer import ULogWriter
from flight.rig.interfaces import TIMED_TELEMETRY
from flight.version import VERSION


def test_the_version_is_printed_and_is_in_each_log(params, tmp_path):
    result = CliRunner().invoke(app, ["--version"])
    assert (result.exit_code, result.stdout) == (0, f"mps-flight {VERSION}\n")
    writer = ULogWriter(tmp_path / "new.ulg", params, {})
    writer.write("telemetry", np.zeros(1, TIMED_TELEMETRY))
    writer.close()
    assert load_log(writer.path).info["written_by"] == f"mps-flight {VERSION}"


def test_no_summary_is_cut_off_even_in_a_narrow_terminal():
    shown = " ".join(CliRunner().invoke(app, ["--help"], terminal_width=50).stdout.split())
    for command in app.registered_commands:
        summary = command.callback.__doc__.splitlines()[0]
        assert summary.endswith(".")
        assert summary.replace("-", "").replace(" ", "") in shown.replace("-", "").replace(" ", "")


def test_ctrl_c_during_the_first_imports_gives_no_traceback(tmp_path):
    (tmp_path / "typer.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    path = os.pathsep.join(map(str, [tmp_path, Path(__file__).parents[2]]))
    result = subprocess.run(
        [sys.executable, "-m", "flight", "sim"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]),  # as the launcher does
    )
    assert (result.returncode, result.stderr) == (130, b"")
