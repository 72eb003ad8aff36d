import gc
import io
import math
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from flight.cli.main import main
from flight.control.compiled import needs_compiling
from flight.control.names import Mode, Selector
from flight.onboard.protocol import Command
from flight.params import load_params, params_from
from flight.sim.world import World
from flight.sim.world.entry import fly_traced

ROOT = Path(__file__).parents[1]
pytest_plugins = ["tests.realtime"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compiles the step before the workers start, or each of them would compile it at the same time."""
    gc.set_threshold(100_000)  # as in `flight sim`: importing and compiling make objects that last
    if getattr(session.config.option, "numprocesses", None) and needs_compiling(fly_traced):
        World(load_params(), 0).run(1)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would visit all that the tests have imported


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and real logs, which lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "flights").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder


@pytest.fixture(scope="session")
def params():
    return load_params()


@pytest.fixture
def flight(tmp_path, monkeypatch):
    """Runs the flight command in an empty folder. A new process would take longer than most commands do.

    tests/project/test_docs.py and tests/end_to_end start the commands as processes.
    """
    monkeypatch.setenv("COLUMNS", "160")

    def run(*arguments):
        printed, said = io.StringIO(), io.StringIO()
        with monkeypatch.context() as patch, redirect_stdout(printed), redirect_stderr(said):
            patch.chdir(tmp_path)
            patch.setattr(sys, "argv", ["flight", *map(str, arguments)])
            patch.setattr(sys, "stdin", io.StringIO())
            with pytest.raises(SystemExit) as end:
                copy_context().run(main)
        gc.enable()  # a command that draws figures leaves it off until its exit
        assert "Traceback" not in said.getvalue(), said.getvalue()
        return subprocess.CompletedProcess(arguments, end.value.code, printed.getvalue(), said.getvalue())

    return run


class Pilot:
    """Flies a World with no procedure or supervisor: the present command and a fresh pose every 20 ms."""

    HOVER = Command(Mode.FLY, (0.0, 0.0, 0.75))

    def __init__(self, overrides=None, seed=0, heading=2.0, lens=lambda *pose: pose, delay=0.0, hover=True):
        """`lens` makes of each true pose the one that the cameras report, `delay` seconds late."""
        self.world = World(params_from(overrides or {}), seed, (0.0, 0.0, heading))
        self.lens, self.delay = lens, delay
        _, (w, _, _, z) = lens((0.0, 0.0, 0.0), (math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2)))
        self.world.restart_estimator((0.0, 0.0, 0.0), 2 * math.atan2(z, w))
        self.fly(Command(), 0.4)
        if hover:
            self.taking_off, _ = self.fly(self.HOVER, 6.0)

    def fly(self, command, seconds, poses=True):
        """The control rows and the truth rows. With no command, the host is silent."""
        pieces = []
        for _ in range(round(seconds * 50)):
            if command:
                self.world.command(command)
            if poses:
                self.world.give_pose(*self.lens(*self.world.camera(self.delay)))
            pieces.append(self.world.run(10))
        return tuple(np.concatenate(rows) for rows in zip(*pieces, strict=True))

    def maneuver(self, controller, omega0, psi0_deg, number=1):
        psi0 = math.copysign(math.radians(psi0_deg), omega0)
        return replace(
            self.HOVER, maneuver=number, selector=Selector.named(controller), omega0=omega0, psi0=psi0
        )


@pytest.fixture(scope="session")
def pilot():
    """Call it for a simulated vehicle that is hovering."""
    return Pilot
