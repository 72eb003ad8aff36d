import pytest

from flight.analysis.common.runs import read_run
from flight.logbook.load import load_log
from flight.mission.campaign.experiment import Experiment
from flight.mission.simulation import simulate, simulate_again
from flight.params import params_from

ONE = Experiment(name="one", pairs=[[2, 170]], controllers=["benchmark"])


def test_a_sluggish_vehicle_in_a_wrong_lab_shows_against_its_dry_run(report, as_flown, tmp_path):
    truth = params_from({"plant": {"inertia": [17e-6, 17e-6, 45e-6]}})
    (path,) = simulate(ONE, truth, tmp_path / "logs", ["mocap-delay=0.02", "body-yaw=15"])
    far_away = {"geofence_min": [5, 5, -1], "geofence_max": [8, 8, 2]}
    flown, warnings = as_flown(load_log(path), params_from({"limits": far_away})), []
    page = report([flown], simulate=simulate_again, warn=warnings.append)
    (row,) = page.table("dry-run")
    expected = read_run(load_log(simulate(ONE, params_from({}), tmp_path / "default")[0]))
    assert float(row["gamma_difference"]) == pytest.approx(expected.gamma_exp / read_run(flown).gamma_exp - 1)
    assert float(row["gamma_difference"]) < -0.1
    assert float(row["settling_difference_s"]) == pytest.approx(
        expected.settling_s - read_run(flown).settling_s
    )
    assert (page.files / "dry-run_2_170.svg").exists()

    seen = {row["quantity"]: float(row["seen"]) for row in page.table("lab")}
    assert seen["latency_s"] == pytest.approx(0.03, abs=0.003)
    assert [seen[f"body_{axis}_deg"] for axis in ("roll", "pitch", "yaw")] == pytest.approx(
        [0, 0, -15], abs=2
    )
    assert ["ms late" in warnings[0], "in yaw" in warnings[1]] == [True, True]
    assert all(text in page.html for text in warnings)


def test_simulated_logs_of_a_right_lab_get_neither_a_dry_run_nor_a_warning(campaign):
    assert not (campaign.files / "dry-run.csv").exists()
    assert float(campaign.table("lab")[0]["seen"]) == pytest.approx(0.01, abs=0.003)


def test_a_dry_run_that_cannot_fly_says_why(report, as_flown, logs, blank_figures):
    flown = as_flown(logs[0], params_from({"simulator": {"battery_charge": 0.02}}))
    assert "no dry run: preflight refused: battery" in report([flown], simulate=simulate_again).html
