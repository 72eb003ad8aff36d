from types import SimpleNamespace

import pytest

from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.rehearsal import refusal, rehearse
from flight.mission.flying.diagnosis import Cause
from flight.mission.flying.flight import Ending
from flight.params import params_from


def test_the_papers_experiment_passes(params):
    assert rehearse(load_experiment("paper"), params) == []


@pytest.mark.parametrize(
    ("overrides", "omega0", "psi0_deg"),
    [({"limits": {"tilt_deg": 8}}, 9, 5), ({"mps": {"delta": 1e-9}}, 2, 170)],
)
def test_a_maneuver_that_would_abort_is_named_and_its_sound_neighbour_is_not(overrides, omega0, psi0_deg):
    experiment = load_experiment(controllers=["benchmark", "mps"], omega0=omega0, psi0_deg=psi0_deg)
    (line,) = rehearse(experiment, params_from(overrides))
    assert line.startswith(f"mps at {{{omega0} rad/s, {psi0_deg}°}}")
    assert line.endswith("of 8 simulated flights")


def test_a_refusal_names_only_the_first_maneuvers():
    assert "7; and 2 more; change" in str(refusal(list(map(str, range(10)))))


@pytest.mark.parametrize(
    ("flags", "words"), [([], "--despite-rehearsal"), (["--despite-rehearsal"], "warning: mps")]
)
def test_fly_goes_on_to_the_lab_only_with_the_flag(flight, tmp_path, flags, words):
    (tmp_path / "lab.yaml").write_text("mps: {r: 100}")
    lab = ["--uri", "nonsense", "--mocap", "nonsense", "--params", "lab.yaml"]
    result = flight("fly", "--controller", "mps", "--omega0", 2, "--psi0", 170, *lab, *flags)
    assert result.returncode == 2
    assert words in result.stderr
    assert ("nonsense" in result.stderr) == bool(flags)


def test_a_maneuver_that_fails_only_when_it_is_repeated_is_refused(params):
    lines = rehearse(load_experiment(controllers=["mps"], omega0=6, psi0_deg=360, repeats=10), params)
    assert lines[0].startswith("mps at {6 rad/s, 360°}")
    assert "motor_lag" not in lines[0]


def test_a_maneuver_that_strays_beyond_the_room_is_refused():
    narrow = params_from({"limits": {"geofence_min": [4.0, 0.0, 0.0], "geofence_max": [4.02, 3.0, 2.0]}})
    (line,) = rehearse(load_experiment(controllers=["mps"], omega0=2, psi0_deg=170), narrow)
    assert "where there is room for 0.01 m" in line


def test_a_battery_that_runs_low_is_no_reason_to_refuse(params, monkeypatch):
    flown = SimpleNamespace(ending=None)

    def simulate(campaign, observer):
        observer.current = campaign.maneuvers[0]
        return flown

    monkeypatch.setattr("flight.mission.campaign.rehearsal.simulate_campaign", simulate)
    for cause, lines in [(Cause.BATTERY, 0), (Cause.THRUST, 1)]:
        flown.ending = Ending("it sank", cause)
        assert len(rehearse(load_experiment(controllers=["mps"], omega0=2, psi0_deg=170), params)) == lines
