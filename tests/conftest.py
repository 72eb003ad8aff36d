import math
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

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
    if getattr(session.config.option, "numprocesses", None) and needs_compiling(fly_traced):
        World(load_params(), 0).run(1)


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
def flight(tmp_path):
    """Runs the flight command as a user would, in an empty folder."""

    def run(*arguments, timeout=240, **options):
        result = subprocess.run(
            [sys.executable, "-m", "flight", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT), "COLUMNS": "160"},
            capture_output=True,
            text=True,
            timeout=timeout,
            **options,
        )
        assert "Traceback" not in result.stderr, result.stderr
        return result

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
