import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import os, signal, subprocess, time, pytest
from tests import realtime

@pytest.fixture(autouse=True)
def beyond_any_real_load(monkeypatch):
    monkeypatch.setattr(realtime, "MIN_STALL", 0.5)

def test_computes():
    pass

@pytest.mark.realtime
def test_fails_by_itself(monkeypatch):
    monkeypatch.setattr(realtime, "MIN_STALL", 60)
    assert 1 == 2

@pytest.mark.realtime
def test_fails_in_a_stall():
    time.sleep(0.3)
    subprocess.run(f"kill -STOP -{os.getpgrp()}; sleep 0.6; kill -CONT -{os.getpgrp()}", shell=True,
                   start_new_session=True)
    assert 1 == 2

@pytest.mark.realtime
def test_passes_in_a_stall(request):
    request.node.stash[realtime.WITNESSES].append(lambda: 9.0)

@pytest.mark.realtime
def test_fails_while_the_lab_lags(request):
    request.node.stash[realtime.WITNESSES].append(lambda: 9.0)
    pytest.fail("no telemetry")
"""


@pytest.mark.realtime
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_only_a_failure_in_a_stall_is_skipped_and_the_tests_that_wait_go_first(tmp_path, monkeypatch):
    (tmp_path / "test_some.py").write_text(TESTS)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "-q", "-rs", "-p", "tests.realtime"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True)
    assert run.stdout.startswith("Fs.s."), run.stdout
    assert "stalled for 9.00 s, and the test failed: no telemetry" in run.stdout
