"""The paper's experiment in the simulator."""

import numpy as np
import pytest

from flight.analysis.common.runs import read_run
from flight.logbook.load import load_log
from flight.mission.campaign.experiment import load_experiment
from flight.mission.simulation import simulate
from flight.params import params_from

INERTIA = np.array([16.57e-6, 16.66e-6, 29.26e-6])


@pytest.fixture
def simulated(tmp_path):
    def run(params=None, **options):
        return [
            load_log(path)
            for path in simulate(load_experiment(**options), params_from(params or {}), tmp_path)
        ]

    return run


def assert_as_in_the_paper(logs):
    runs = [read_run(log) for log in logs]
    assert all((run.outcome, run.samples) == ("completed", 1500) for run in runs)
    assert all(run.max_altitude_error_m < 0.15 and run.max_tilt_deg < 15 for run in runs)
    for benchmark, mps in zip(runs[::2], runs[1::2], strict=True):
        turn = np.copysign(360, mps.omega0)
        assert (mps.net_yaw_deg, mps.switches) == (pytest.approx(turn, abs=5), 1)
        if abs(mps.psi0_deg) == 210:
            assert benchmark.net_yaw_deg == pytest.approx(turn, abs=5)
            assert mps.gamma_exp == pytest.approx(benchmark.gamma_exp, rel=0.1)
        else:
            assert (benchmark.net_yaw_deg, benchmark.switches) == (pytest.approx(0, abs=5), 0)
            assert mps.gamma_exp < 0.5 * benchmark.gamma_exp


def test_twelve_maneuvers_back_to_back_turn_and_save_as_in_the_paper(simulated):
    logs = simulated(repeats=2)
    assert [log.info["maneuver"] for log in logs] == list(range(1, 13))
    assert_as_in_the_paper(logs)


@pytest.mark.parametrize(
    ("lag", "mass", "inertia"), [(0.06, 1.15, 0.85), (0.1, 0.85, 1.15), (0.1, 1.15, 1.15)]
)
def test_that_holds_with_the_plant_off(simulated, lag, mass, inertia):
    plant = {"motor_lag": lag, "mass": 0.031 * mass, "inertia": (INERTIA * inertia).tolist()}
    assert_as_in_the_paper(simulated({"plant": plant}))


@pytest.mark.parametrize("psi0", [170, -170])
def test_a_negative_spin_is_the_mirror_image(simulated, psi0):
    assert_as_in_the_paper(simulated(omega0=-2, psi0_deg=psi0))


def test_the_seed_sets_the_numbers_and_repeats_differ(simulated):
    options = {"controllers": ["mps"], "omega0": 4, "psi0_deg": 90, "repeats": 2}
    first, again, other = ([log.info["gamma_exp"] for log in simulated(seed=n, **options)] for n in (5, 5, 6))
    assert first == again
    assert len({*first, *other}) == 4


@pytest.mark.parametrize("reserve", [0.3, 0.0])
def test_a_spent_battery_is_swapped_and_no_maneuver_is_lost_or_repeated(simulated, monkeypatch, reserve):
    """Without a reserve or a margin, the battery gives out in the middle of a maneuver."""
    monkeypatch.setattr("flight.mission.campaign.forecast.CHARGE_MARGIN", 0.0)
    small = {"simulator": {"battery_capacity": 0.012}, "limits": {"battery_reserve": reserve}}
    logs = simulated(small, controllers=["mps"], omega0=4, psi0_deg=90, repeats=4)
    assert [(log.info["index"], log.info["outcome"]) for log in logs] == [(n, "completed") for n in range(4)]
    take_offs = [log for log in logs if log.info["maneuver"] == 1]
    assert len({log.info["gamma_exp"] for log in take_offs}) == len(take_offs) > 1


def test_a_battery_that_lasts_for_no_maneuver_is_not_swapped_for_ever(params, tmp_path):
    (path,) = simulate(load_experiment(), params, tmp_path, ["low-battery@stage2"])
    log = load_log(path)
    assert "battery" in log.info["reason"]
