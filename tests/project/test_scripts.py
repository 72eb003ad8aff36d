"""The scripts behind the manual's figures still start. Their full runs take minutes, and are made by hand."""

import importlib
import runpy
import shlex
import sys

import pytest

from tests.project.manual import PAGES, ROOT, SCRIPT, blocks

IN_THE_MANUAL = [
    line.removeprefix(SCRIPT)
    for page in PAGES
    for block in blocks(page)
    for line in block.text.splitlines()
    if line.startswith(SCRIPT)
]
NEED_ROTORPY = {"check_calibration", "check_rotorpy"}


@pytest.mark.parametrize(
    "command", [*IN_THE_MANUAL, "bench_link slow --labs 1", "bench_references tables 1 mps"]
)
def test_a_small_study_passes_and_says_that_it_is_simulated(command, capsys, monkeypatch, tmp_path):
    name, *arguments = shlex.split(command, comments=True)
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    monkeypatch.chdir(tmp_path)
    status = None
    try:
        runpy.run_path(str(ROOT / f"scripts/{name}.py"), run_name="__main__")
    except SystemExit as end:
        status = end.code
    assert not status
    assert "simulated" in capsys.readouterr().out.lower()


def test_every_script_finds_what_it_imports():
    pytest.importorskip("motioncapture")
    for name in {path.stem for path in ROOT.glob("scripts/*.py")} - NEED_ROTORPY:
        assert importlib.import_module(f"scripts.{name}").__doc__, name
