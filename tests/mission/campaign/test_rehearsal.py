import pytest

from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.rehearsal import rehearse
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
