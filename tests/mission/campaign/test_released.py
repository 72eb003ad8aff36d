"""Campaigns that the releases of format versions 1 and 2 began: each flew the first of two maneuvers."""

import json
import lzma
from pathlib import Path

import pytest
from typer.testing import CliRunner

from flight.cli.main import app
from flight.logbook.load import load_info
from flight.logbook.ulog.format import FORMAT_VERSION

RELEASED = Path(__file__).parents[2] / "project" / "released"


@pytest.mark.parametrize(("version", "experiment"), [(1, "experiment-1.yaml"), (2, "experiment.yaml")])
def test_it_resumes_with_the_parameters_that_began_it_and_with_no_others(tmp_path, version, experiment):
    first = tmp_path / "0001-first.ulg"
    first.write_bytes(lzma.decompress((RELEASED / f"simulated-{version}.ulg.xz").read_bytes()))
    command = ["sim", RELEASED / experiment, "--params", RELEASED / "params.yaml", "--out", tmp_path]

    def run(*options):
        return CliRunner().invoke(app, [*map(str, command), *options])

    assert "whose mps.horizon is 0.4, not 0.2" in str(run("--set", "mps.horizon=0.2").exception)
    result = run("--json", "--set", "mocap.latency=0.0051")  # a new calibration is no obstacle
    assert result.exit_code == 0, result.exception or result.stderr
    flown = json.loads(result.stdout)
    assert (flown["batteries"], flown["remaining"], Path(flown["report"]).is_file()) == (1, 0, True)
    logs = [Path(each["log"]) for each in flown["runs"]]
    assert logs == [first, tmp_path / "0002-mps_4_90.ulg"]
    assert [load_info(path)["format_version"] for path in logs] == [version, FORMAT_VERSION]
