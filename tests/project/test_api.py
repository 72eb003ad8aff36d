import subprocess
import sys

import numpy as np
import pytest

import flight


def test_the_public_names_are_these_and_all_exist():
    names = [
        "InputError",
        "Log",
        "Params",
        "Situation",
        "Vector",
        "clamp",
        "cross",
        "dot",
        "figure",
        "load_log",
        "load_params",
        "load_runs",
        "norm",
        "predict_costs",
        "read_signals",
        "simulate",
        "sweep",
    ]
    assert flight.__all__ == names
    assert [getattr(flight, name).__name__ for name in names] == names


def test_predict_costs_is_within_one_per_cent_of_the_reference(shared):
    table, params = (
        np.loadtxt(shared / "reference-costs.csv", delimiter=",", skiprows=1),
        flight.load_params(),
    )
    costs = np.array([flight.predict_costs(row[:4], row[4:7], params) for row in table])
    assert np.abs(costs / table[:, 7:] - 1).max() < 0.01


@pytest.mark.parametrize(
    ("q_e", "omega_e", "cause"),
    [
        ([1, 0, 0], [0, 0, 0], "q_e: should be 4"),
        ([2, 0, 0, 0], [0, 0, 0], "unit"),
        ([1, 0, 0, 0], "x", "omega_e"),
    ],
)
def test_predict_costs_names_a_bad_argument(q_e, omega_e, cause):
    with pytest.raises(flight.InputError, match=cause):
        flight.predict_costs(q_e, omega_e)


def test_the_command_line_starts_without_the_heavy_libraries():
    probe = "import sys, flight.cli.main; print({'numpy', 'numba', 'pydantic', 'cflib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"


def test_simulate_takes_one_controller_by_name_and_refuses_a_path_for_its_parameters(tmp_path):
    with pytest.warns(UserWarning, match="mps.hysteresis is not varied"):
        (log,) = flight.simulate(
            controllers="mps", omega0=4, psi0_deg=90, vary={"mps.hysteresis": [0.1, 0.3]}, out=tmp_path
        )
    assert flight.load_log(log).info["controller"] == "mps"
    with pytest.raises(flight.InputError, match="load_params"):
        flight.simulate(params="mine.yaml", out=tmp_path)
    with pytest.raises(flight.InputError, match="experiment: should be a YAML file"):
        flight.simulate({"pairs": [[2, 170]]})
