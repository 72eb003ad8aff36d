"""From an experiment's entries and varied keys to the maneuvers that are flown."""

import pytest

from flight import load_params
from flight.errors import InputError
from flight.mission.campaign.experiment import MAX_MANEUVERS, load_experiment
from flight.mission.campaign.rehearsal import rehearse
from flight.mission.campaign.variant_checks import checked_variants, require_flyable
from flight.params.grid import parse_varied

SHORT = {"name": "short", "controller": "mps", "params": {"mps": {"horizon": 0.1}}}


def study(*settings, **options):
    vary = parse_varied(settings, MAX_MANEUVERS)
    return load_experiment(**{"omega0": 2, "psi0_deg": 170, "vary": vary} | options)


def test_variants_are_interleaved_and_a_controller_that_ignores_or_sets_a_key_is_flown_once():
    experiment = study("mps.horizon=0.2:0.4:0.2", controllers=["benchmark", "mps", SHORT], repeats=2)
    each_repeat = ["benchmark", "mps (mps.horizon=0.2)", "mps (mps.horizon=0.4)", "short"]
    assert [str(maneuver.variant) for maneuver in experiment.maneuvers()] == 2 * each_repeat


def test_a_grid_has_every_point_and_a_variants_values_win_over_the_base():
    experiment = study("mps.delta=1e-7,1e-6", "gains.kw_over_j=80,100", controllers=["benchmark", SHORT])
    base = load_params({"mps": {"horizon": 0.6, "delta": 3e-7}})
    found = [
        (own.mps.horizon, own.mps.delta, own.gains.kw_over_j)
        for own in checked_variants(experiment, base).values()
    ]
    grid = [(0.1, delta, gain) for delta in (1e-7, 1e-6) for gain in (80, 100)]
    assert found == [(0.6, 3e-7, 80), (0.6, 3e-7, 100), *grid]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["mps.horizn=0.2,0.4"], "unknown key; did you mean horizon"),
        (["mps.horizon=0.2,9"], r"mps \(mps.horizon=9\): mps.horizon: should be less"),
        (["mps.horizon=0.2,0.20"], "0.2 appears twice"),
        (["mps.horizon=0.2", "mps.horizon=0.4"], "is given twice"),
        (["gains.kw_over_j=90,5"], r"gains.kw_over_j=5\): the attitude loop is unstable"),
        (["mps.horizon=0.001:2:1e-12"], "limit of 10,000"),
        ([f"gains.{key}=1:9000:1" for key in ("kn_over_j", "kw_over_j")], "162,000,000 maneuvers, over"),
        (["plant.motor_lag=0.05,0.09"], "plant.motor_lag: can be varied in simulation only"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_flown(params, settings, message):
    with pytest.raises(InputError, match=message):
        require_flyable(study(*settings), params)


def test_a_key_that_makes_no_variant_is_checked_too(params):
    with pytest.raises(InputError, match="should be less"):
        checked_variants(study("mps.horizon=9,10", controllers=["benchmark"]), params)


def test_the_rehearsal_names_only_the_variant_that_aborts(params):
    (line,) = rehearse(study("mps.r=1,100", controllers=["mps"]), params)
    assert line.startswith("mps (mps.r=100) at")


def test_notes_of_a_file_and_of_the_command_line_are_joined_as_text(tmp_path):
    (tmp_path / "noted.yaml").write_text("pairs: [[2, 170]]\nnotes: {battery: 3}")
    assert load_experiment(tmp_path / "noted.yaml", notes=["<b>new</b>"]).notes == "battery: 3\n<b>new</b>"
