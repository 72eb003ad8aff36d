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

def attempt(name):
    with open("attempts", "a+") as file:
        file.write(name)
        file.seek(0)
        return file.read().count(name)

@pytest.fixture
def lagging(request):
    request.node.stash[realtime.WITNESSES].append(lambda: 9.0)

@pytest.mark.realtime
def test_fails_by_itself(monkeypatch):
    monkeypatch.setattr(realtime, "MIN_STALL", 60)
    with realtime.timing():
        assert attempt("a") > 1

@pytest.mark.realtime
def test_fails_in_one_stall(tmp_path):
    (tmp_path / "fresh").mkdir()
    if attempt("b") == 1:
        time.sleep(0.3)
        subprocess.run(f"kill -STOP -{os.getpgrp()}; sleep 0.6; kill -CONT -{os.getpgrp()}", shell=True,
                       start_new_session=True)
        assert 1 == 2

@pytest.mark.realtime
def test_passes_in_a_stall(lagging):
    attempt("c")

@pytest.mark.realtime
def test_is_late_in_every_stall(lagging):
    with realtime.timing():
        assert not attempt("d"), "too late"

@pytest.mark.realtime
def test_is_late_and_wrong_in_every_stall(lagging):
    with realtime.timing():
        assert not attempt("e")
    pytest.fail("it crashed")
"""


@pytest.mark.realtime
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_failure_in_a_stall_is_tried_again_and_only_timing_is_excused(tmp_path, monkeypatch):
    (tmp_path / "test_some.py").write_text(TESTS)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "-q", "-rs", "-p", "tests.realtime"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True)
    assert run.stdout.startswith("F..sF."), run.stdout  # the test that computes goes last
    assert (tmp_path / "attempts").read_text() == "abbcdddeee"
    assert "stalled for 9.00 s, and so: too late" in run.stdout
