import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest

from flight import load_log, simulate
from flight.analysis.common.runs import read_run
from flight.analysis.sweeps.hindsight import REFERENCES, judge
from flight.cli import sweep_output
from flight.control.names import Selector
from flight.params import params_from
from flight.references.pair import Pair, grid_pairs
from flight.sim.sweep import sweep

GRID = grid_pairs([1, 2, 3, 4, 6], [10, 30, 60, 90, 120, 150, 170, 210, 250, 300, 340])
NAMED = [Pair(omega0=2, psi0_deg=170), Pair(omega0=4, psi0_deg=90), Pair(omega0=2, psi0_deg=210)]
INERTIA = np.array([16.57e-6, 16.66e-6, 29.26e-6])
BALANCED = {"centre_of_mass": [0, 0, 0]}


def random_pairs(count):
    random = np.random.default_rng(0)
    rates = random.uniform(0.1, 8, count) * random.choice([-1, 1], count)
    return [
        Pair(omega0=rate, psi0_deg=angle)
        for rate, angle in zip(rates, random.uniform(10, 350, count), strict=True)
    ]


def judged(params, pairs, selector):
    result = sweep(params, pairs, [selector, *REFERENCES])
    return judge(
        result.scores, result.selectors, np.array([pair.omega0 for pair in pairs]), params.mps.delta
    )[0]


@pytest.mark.parametrize("pairs", [GRID, random_pairs(400)], ids=["grid", "random"])
def test_mps_robust_is_near_hindsight_never_worse_than_the_benchmark_and_adds_no_turn(pairs):
    robust = judged(params_from({"plant": BALANCED}), pairs, Selector.MPS_ROBUST)
    assert robust.near_hindsight.mean() >= 0.98
    assert not robust.worse_than_benchmark.any()
    assert not robust.added_turn.any()


def test_the_papers_mps_unwinds_at_one_corner_and_adds_a_turn_at_another():
    params = params_from({"plant": BALANCED})
    mps = judged(params, [Pair(omega0=1, psi0_deg=340), Pair(omega0=-8, psi0_deg=345)], Selector.MPS)
    assert mps.worse_than_benchmark[0, 0]
    assert mps.turns.ravel().tolist() == [0, 2]
    assert mps.added_turn.ravel().tolist() == [False, True]


@pytest.mark.parametrize("lag", [0.06, 0.1])
@pytest.mark.parametrize("inertia", [0.85, 1.15])
@pytest.mark.parametrize("mass", [0.85, 1.15])
def test_the_results_hold_with_the_plant_15_per_cent_off(mass, inertia, lag):
    plant = {"mass": 0.031 * mass, "inertia": list(INERTIA * inertia), "motor_lag": lag}
    off = params_from({"plant": plant | BALANCED})
    scores = sweep(off, NAMED, [Selector.BENCHMARK, Selector.MPS]).scores[:, 0]
    ratio = scores["gamma_exp"][:, 1] / scores["gamma_exp"][:, 0]
    assert scores["net_yaw_deg"] == pytest.approx(np.array([[0, 360], [0, 360], [360, 360]]), abs=2)
    assert scores["switches"][:, 1].tolist() == [1, 1, 1]
    assert max(ratio[:2]) <= 0.5
    assert ratio[2] == pytest.approx(1, abs=0.1)
    assert scores["max_altitude_error_m"].max() < 0.15
    assert scores["max_tilt_deg"].max() < 15
    assert not scores["guarded_samples"].any()
    assert np.isfinite(sweep(off, GRID + random_pairs(25), [Selector.MPS_ROBUST]).scores["settling_s"]).all()


def test_a_sweep_gives_the_figures_of_a_simulated_flight(tmp_path):
    spreads = ("plant_spread", "motor_spread", "centre_spread", "gyro_scale_error")
    alike = params_from({"simulator": dict.fromkeys(spreads, 0)})
    logs = simulate(omega0=-2, psi0_deg=170, params=alike, out=tmp_path)
    result = sweep(alike, [Pair(omega0=-2, psi0_deg=170)], [Selector.BENCHMARK, Selector.MPS])
    for path, swept in zip(logs, result.runs(result.selectors), strict=True):
        flown = read_run(load_log(path))
        assert (swept["controller"], swept["switches"]) == (flown.controller, flown.switches)
        assert swept["gamma_exp"] == pytest.approx(flown.gamma_exp, rel=0.05)
        assert swept["gamma_delivered"] == pytest.approx(flown.gamma_delivered, rel=0.05)
        assert swept["settling_s"] == pytest.approx(flown.settling_s, abs=0.035)  # seeds differ by that
        assert swept["net_yaw_deg"] == pytest.approx(flown.net_yaw_deg, abs=1)


def test_the_seed_alone_decides_the_plant_errors(params):
    first, again, other = (
        sweep(params, NAMED, [Selector.MPS], 12, seed, 0.15).scores["gamma_exp"] for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).all()
    assert first[0].std() > 0.1 * first[0].mean()


def test_a_failsafe_shows_as_an_aborted_maneuver():
    result = sweep(
        params_from({"limits": {"tilt_deg": 1}}), [Pair(omega0=1, psi0_deg=10)], [Selector.HOLD_MINUS]
    )
    (run,) = result.runs(result.selectors)
    assert (run["outcome"], run["gamma_exp"], run["settling_s"]) == ("aborted", None, None)


def test_json_holds_the_controllers_asked_for_and_writes_nothing(flight, tmp_path):
    result = flight(
        "sweep", "--controller", "hysteresis", "--omega0", "-2,2", "--psi0", "90:270:90", "--json"
    )
    content = json.loads(result.stdout)
    assert [round(run["net_yaw_deg"] / 360) for run in content["runs"]] == [0, 0, -1, 0, 0, 1]
    assert {(run["controller"], run["log"], run["samples"]) for run in content["runs"]} == {
        ("hysteresis", None, 1500)
    }
    assert 6 * 7 < content["simulated_s"] < 6 * 10
    assert not list(tmp_path.iterdir())


def test_maps_and_table_are_written_and_never_overwritten(flight, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_output, "time", SimpleNamespace(strftime=lambda _: "now"))
    (earlier := tmp_path / "now-sweep.csv").write_text("of the same second")
    assert (
        "simulated"
        in flight("sweep", "--controller", "mps", "--omega0", 2, "--psi0", 170, "--out", ".").stdout
    )
    assert earlier.read_text() == "of the same second"
    earlier.unlink()
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".pdf", ".png"]
    rows = csv.DictReader((tmp_path / "now-sweep-2.csv").read_text().splitlines())
    assert [row["controller"] for row in rows] == ["mps", "benchmark", "hold-plus", "hold-minus"]
    assert "holds no ULog, uSD or CSV log" in flight("replay", ".").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--omega0", "1;2"], "--omega0: '1;2' is neither"),
        (["--omega0", "0"], "omega0: should be from 0.1"),
        (["--psi0", "10:5:1"], "should rise"),
        (["--psi0", "1:360:1e-300"], "limit of 250,000"),
        (["--omega0", "1:8:0.01", "--psi0", "1:360:1"], "limit of 250,000"),
        (["--plant-error", "15"], "share from 0 to 0.3"),
        (["--controller", "mps_robust"], "did you mean mps-robust?"),
    ],
)
def test_a_bad_sweep_is_refused_in_one_line(flight, arguments, cause):
    result = flight("sweep", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert len(result.stderr) < 200


def test_a_sweep_refuses_unstable_gains_and_names_its_aborted_maneuvers(flight, tmp_path):
    cell = (
        "sweep",
        "--controller",
        "hold-minus",
        "--omega0",
        1,
        "--psi0",
        10,
        "--params",
        "p.yaml",
        "--json",
    )
    (tmp_path / "p.yaml").write_text("gains: {kn_over_j: 5000, kw_over_j: 10}")
    refused = flight(*cell)
    assert (refused.returncode, "the attitude loop is unstable" in refused.stderr) == (2, True)
    (tmp_path / "p.yaml").write_text("limits: {tilt_deg: 1}")
    aborted = flight(*cell)
    assert aborted.returncode == 0
    assert "hold-minus aborted 1 maneuver, first at {1 rad/s, 10°}" in aborted.stderr
