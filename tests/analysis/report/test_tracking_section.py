import pytest

from flight.analysis.common.runs import read_run
from flight.logbook.load import load_log
from flight.mission.campaign.experiment import Experiment
from flight.mission.simulation import simulate, simulate_again
from flight.params import params_from
from flight.references.timed import Chirp, Step

NAME = "<b>$x^</b> & =1"
CHIRP = Chirp(amplitude_deg=4, from_hz=0.4, to_hz=3, duration=5, feedforward=False, name=NAME)


def test_a_sluggish_vehicles_bode_plot_differs_from_its_dry_run(report, as_flown, params, tmp_path):
    experiment = Experiment(name="one", references=[CHIRP], controllers=["benchmark"])
    (path,) = simulate(experiment, params_from({"plant": {"inertia": [17e-6, 17e-6, 55e-6]}}), tmp_path / "a")
    flown = as_flown(load_log(path), params)
    page = report([flown], simulate=simulate_again)
    real, dry = page.table("tracking")
    assert [(row["dry_run"], row["simulated"]) for row in (real, dry)] == [("False",) * 2, ("True",) * 2]
    assert float(real["bandwidth_hz"]) == pytest.approx(read_run(flown).bandwidth_hz)
    assert float(real["bandwidth_hz"]) > 1.03 * float(dry["bandwidth_hz"])  # less damping, for its inertia
    assert "settling" not in (page.files / "tracking.tex").read_text()
    gains = [float(row["gain"]) for row in page.table("bode") if row["dry_run"] == "False"]
    assert gains == read_run(flown).bode.gain
    assert {path.name[:6] for path in page.files.glob("*_1_*.svg")} == {"bode_1", "refere"}
    assert (NAME in page.html, "&lt;b&gt;$x^" in page.html, 'id="results-' in page.html) == (
        False,
        True,
        False,
    )


def test_two_references_of_one_name_are_not_pooled_and_an_abort_is_drawn(report, params, tmp_path):
    logs = []
    for angle, faults in ((30, []), (60, ["mocap-loss@stage3"])):
        step = Step(angle_deg=angle, duration=1.5, name="mine")
        experiment = Experiment(name="x", references=[step], controllers=["mps"])
        logs += map(load_log, simulate(experiment, params, tmp_path / str(angle), faults))
    page = report(logs)
    first, second = page.table("tracking")
    assert (first["reference"] != second["reference"], first["counted"], second["counted"]) == (
        True,
        "1",
        "0",
    )
    assert float(first["max_error_deg"]) == pytest.approx(30, abs=1)
    assert "1 run had the fault <code>mocap-loss@stage3<" in page.html
    assert len(list(page.files.glob("reference_*.svg"))) == 2
