import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import flight
from flight.cli.main import app


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    vary = {"mps.horizon": np.array([0.1, 0.4])}
    return flight.simulate(omega0=4, psi0_deg=90, vary=vary, notes="battery 3", out=folder)


def json_of(*arguments):
    return json.loads(CliRunner().invoke(app, [*map(str, arguments), "--json"]).stdout)


def test_load_runs_has_a_row_for_each_maneuver_and_a_column_for_each_parameter_that_differs(study):
    runs = flight.load_runs(study[0].parent)
    assert runs["controller"].tolist() == ["benchmark", "mps", "mps"]
    assert runs["variant"].tolist() == [{}, {"mps.horizon": 0.1}, {"mps.horizon": 0.4}]
    assert runs.filter(like=".").to_dict("list") == {"mps.horizon": [0.4, 0.1, 0.4]}
    replayed = json_of("replay", *study)["logs"]
    assert runs["gamma_exp"].tolist() == pytest.approx([log["gamma_exp"] for log in replayed])
    pd.testing.assert_frame_equal(flight.load_runs(study), runs)
    assert flight.load_log(runs["log"][0]).info["notes"] == "battery 3"


def test_load_runs_passes_over_a_stray_file_in_a_folder_but_not_one_that_is_named(study, tmp_path):
    (tmp_path / "one.ulg").write_bytes(study[0].read_bytes())
    (tmp_path / "empty.ulg").touch()
    with pytest.warns(UserWarning, match="empty.ulg"):
        assert len(flight.load_runs(tmp_path)) == 1
    for arguments in ([tmp_path / "empty.ulg"], [], [3]):
        with pytest.raises(flight.InputError):
            flight.load_runs(*arguments)


def test_sweep_gives_the_runs_of_the_command():
    grid = {"omega0": range(2, 5, 2), "psi0_deg": 90, "repeats": np.int64(2), "seed": 3}
    frame = flight.sweep(controllers="mps", params={"mps": {"delta": 1e-6}}, **grid)
    options = "--controller mps --omega0 2,4 --psi0 90 --repeats 2 --seed 3 --set mps.delta=1e-6"
    assert frame.to_dict("records") == json_of("sweep", *options.split())["runs"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"controllers": []}, "controllers: should be one or more"),
        ({"controllers": ["mpc"]}, "did you mean mps"),
        ({"omega0": "fast"}, "omega0: should be a number"),
        ({"omega0": [np.nan]}, "omega0: should be a finite"),
        ({"repeats": 0}, "repeats: should be a whole number"),
        ({"repeats": 10**9}, "more maneuvers than the limit"),
        ({"params": {"gains": {"kw_over_j": 2}}}, "unstable"),
    ],
)
def test_sweep_names_a_bad_argument(change, message):
    with pytest.raises(flight.InputError, match=message):
        flight.sweep(**{"controllers": ["mps"], "omega0": 2, "psi0_deg": 90} | change)


@pytest.mark.parametrize("stream", [None, "record"])
def test_a_frame_is_what_export_writes(study, tmp_path, stream):
    options = ["--stream", stream] if stream else []
    CliRunner().invoke(app, ["export", str(study[0]), "--csv", str(tmp_path / "out.csv"), *options])
    frame = flight.load_log(study[0]).frame(stream)
    pd.testing.assert_frame_equal(frame, pd.read_csv(tmp_path / "out.csv"), check_dtype=False)


def test_a_log_describes_itself_in_a_few_lines_and_suggests_a_stream(study):
    log = flight.load_log(study[1])
    assert len(repr(log).splitlines()) == 3
    assert all(part in repr(log) for part in ("simulated", "controller mps", "record (1,500 rows)"))
    with pytest.raises(flight.InputError, match="did you mean record"):
        log.frame("records")


def test_pandas_is_imported_only_for_a_frame(study):
    code = f"import flight, sys; flight.sweep; flight.load_log({str(study[0])!r})"
    code += "; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
