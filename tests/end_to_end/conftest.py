import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.rehearsal import rehearse
from flight.mission.flying.live_mirror import LiveMirror
from flight.sim.serve.lab import virtual_lab
from scripts.processes import FLIGHT, SERVE, VirtualLab
from tests.realtime import WITNESSES

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def needs_motioncapture():
    pytest.importorskip("motioncapture")


@pytest.fixture
def launch(tmp_path):
    """Starts the flight command without waiting for it. What is still running at the end is killed."""
    with ExitStack() as stack:

        def start(*arguments, cwd=tmp_path, path=(), **options):
            process = subprocess.Popen(
                [*FLIGHT, *map(str, arguments)],
                cwd=cwd,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, *path]))},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                **options,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture(scope="session")
def compiled(params):
    """Once, or on a first run every lab and every host would compile the same at the same time."""
    with virtual_lab(params, 0, core="c"):
        LiveMirror(params)
        rehearse(load_experiment(omega0=2, psi0_deg=170), params)


@pytest.fixture
def together(compiled, launch, serve, tmp_path):
    """Runs scenes side by side, as each mostly waits. A scene is given its own Stage."""

    def run(*scenes):
        stages = [Stage(launch, serve, tmp_path / scene.__name__) for scene in scenes]
        with ThreadPoolExecutor(len(scenes)) as pool:
            list(pool.map(lambda scene, stage: scene(stage), scenes, stages))

    return run


class Stage:
    def __init__(self, launch, serve, folder):
        self._launch, self.serve, self.folder = launch, serve, folder
        folder.mkdir()

    def launch(self, *arguments, first=None, **options):
        """The host and its relay each run the code `first` before anything else."""
        if first:
            (self.folder / "sitecustomize.py").write_text(first)
        return self._launch(*arguments, cwd=self.folder, path=[self.folder] * bool(first), **options)

    @staticmethod
    def finish(process, status):
        """What it printed on its two streams."""
        printed, said = process.communicate(timeout=120)
        assert (process.returncode, "Traceback" in said) == (status, False), said
        return printed, said


@pytest.fixture
def serve(launch, request):
    """Starts a virtual lab on the C core, so that the mirror checks other code than its own."""

    def start(*faults, options=()):
        options = [*options, *(word for fault in faults for word in ("--fault", fault))]
        lab = VirtualLab(launch(*SERVE, "--core", "c", *options))
        request.node.stash[WITNESSES].append(lambda: lab.truth().get("stalled_s", 0.0))
        return lab

    return start
