import math
from collections import Counter

import pytest

from flight.errors import InputError
from flight.mission.campaign.experiment import load_experiment

CLEAN = """\
name: Ångström
pairs:
  - [2.5, 170]
  - {omega0: -4, psi0_deg: 90}
controllers: [benchmark, mps]
repeats: 3
"""


@pytest.fixture
def written(tmp_path):
    def write(content):
        path = tmp_path / "trial.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def cases(experiment):
    return [(*m.reference.identity, m.selector.label) for m in experiment.maneuvers()]


def test_the_paper_is_five_pairs_by_two_controllers_by_ten_back_to_back():
    flown = cases(load_experiment("paper"))
    pairs = [(2, 170), (3, 150), (3, 120), (4, 90), (2, 210)]
    assert flown == [(*pair, label) for pair in pairs for label in ("benchmark", "mps") for _ in range(10)]


def test_the_default_is_the_three_named_pairs_with_benchmark_and_mps():
    pairs = [(2, 170), (4, 90), (2, 210)]
    assert cases(load_experiment()) == [(*pair, label) for pair in pairs for label in ("benchmark", "mps")]


def test_flags_override_the_file(written):
    experiment = load_experiment(
        written(CLEAN), controllers=["continuous"], omega0=1, psi0_deg=30, repeats=2, seed=7
    )
    assert cases(experiment) == [(1, 30, "continuous")] * 2
    assert (experiment.name, experiment.seed) == ("Ångström", 7)


def test_a_folder_named_paper_does_not_hide_the_bundled_experiment(tmp_path, monkeypatch):
    (tmp_path / "paper").mkdir()
    monkeypatch.chdir(tmp_path)
    assert len(cases(load_experiment("paper"))) == 100


@pytest.mark.parametrize("psi0", [90, -90])
def test_a_negative_spin_takes_the_angle_with_either_sign(psi0):
    (pair,) = load_experiment(omega0=-4, psi0_deg=psi0).pairs
    assert (pair.psi0, pair.psi0_deg) == (-math.pi / 2, psi0)


def test_a_random_order_is_set_by_the_seed_and_balanced_in_each_repeat(written):
    path = written(CLEAN + "order: random\n")
    first, again, other = (cases(load_experiment(path, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert all(Counter(first[at : at + 4]) == Counter(set(first)) for at in (0, 4, 8))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("mps]", "' MPS']").replace("2.5", "25e-1"),
        "---\n\n" + CLEAN + "seed:\norder: Interleaved\nformat_version: 1\n",
    ],
    ids=range(6),
)
def test_a_file_reads_the_same_however_it_was_saved(written, content):
    clean = load_experiment(written(CLEAN))
    assert load_experiment(written(content)) == clean


def test_only_the_pairs_are_needed(written):
    experiment = load_experiment(written("pairs: [[2, 170]]\ncontrollers: mps\n"))
    assert (experiment.name, cases(experiment)) == ("trial", [(2, 170, "mps")])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "nothing to fly"),
        ("pairs: []", "nothing to fly"),
        ("references: target.csv", "references[0]: should name its kind"),
        ("pairs: 2", "pairs: should be a list of at least one"),
        ("pairs: [2, 170]", "pairs[0]: should be [omega0, psi0_deg]"),
        ("pairs: [[2,5, 170]]", "with a point for any decimals"),
        ("pairs: [{omega0: 2, psi0: 170}]", "did you mean psi0_deg?"),
        ("pairs: [[0.09, 170]]", "omega0: should be from 0.1 to 15"),
        ("pairs: [[-15.1, 170]]", "omega0: should be from 0.1 to 15"),
        ("pairs: [[.nan, 170]]", "finite"),
        ("pairs: [[2, 0]]", "psi0_deg: should be more than 0°"),
        ("pairs: [[2, 360.1]]", "at most 360°"),
        ("pairs: [[2, -90]]", "never reaches a negative psi0_deg"),
        ("pairs: [[-2, 90], [-2, -90]]", "appears twice; use repeats"),
        (CLEAN.replace("mps", "mpc"), "did you mean mps?"),
        (CLEAN.replace("benchmark", "mps"), "mps appears twice"),
        (CLEAN.replace("repeats", "repeat"), "did you mean repeats?"),
        (CLEAN.replace("3", "0"), "repeats: should be greater than or equal to 1"),
        (CLEAN.replace("3", "yes"), "repeats: should be a whole number"),
        (CLEAN.replace("3", "2501"), "10,004 maneuvers, over the limit of 10,000"),
        (CLEAN + "repeats: 4\n", "the key repeats appears twice"),
        (CLEAN + "order: shuffled\n", "'interleaved', 'blocked' or 'random'"),
        (CLEAN + "vary: {mps.horizon: 0.2}", "should be a list of at least one value"),
        (CLEAN + "vary: {mps.horizon: []}", "should be a list of at least one value"),
        (CLEAN + "vary: {horizon: [0.2]}", "should be written with its section"),
        (CLEAN + "vary: {controllers.law: [{ki: 1}]}", "is a group of keys"),
        ("pairs: [[2, 170]]\ncontrollers: []", "controllers: should be a list of at least one"),
        pytest.param(CLEAN + "notes: " + "x" * 2001, "at most 2,000 characters", id="notes"),
        pytest.param(f"references: {[0] * 1001}", "more than the limit of 1,000", id="references"),
        (CLEAN + "format_version: 2\n", "format_version"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(written, content, message):
    with pytest.raises(InputError) as caught:
        load_experiment(written(content))
    assert "trial.yaml: " in str(caught.value)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"omega0": 2}, "give both or neither"),
        ({"omega0": 0, "psi0_deg": 90}, "from 0.1 to 15"),
        ({"repeats": 10**12}, "over the limit"),
        ({"seed": -1}, "seed"),
        ({"source": "papre"}, "bundled: paper"),
    ],
)
def test_bad_flags_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        load_experiment(**options)


def test_the_limits_themselves_are_allowed(written):
    assert len(cases(load_experiment(written("pairs: [[0.1, 360], [-15, -360]]\nrepeats: 2500")))) == 10_000
