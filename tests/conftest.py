import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from flight.params import load_params

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
