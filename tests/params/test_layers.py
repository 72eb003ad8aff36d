import numpy as np
import pytest

from flight import InputError, load_params
from flight.cli.options import given_params
from flight.params import changed_params


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.yaml").write_text(text)
        return [tmp_path / f"{name}.yaml" for name in texts]

    return write


def test_later_files_win_key_by_key_and_set_wins_over_files(files):
    lab = "mocap: {latency: 0.02}\nlimits: {geofence_max: [1, 1, 1.5]}\nmps: {horizon: 0.3, delta: 1e-6}"
    given = files(lab=lab, mine="limits:\nmps: {horizon: 0.5, delta: 2e-6}")
    params = given_params(given, ["mps.delta=3e-6", "controllers.my-law.ki = 200", "mps.delta=4e-6"])
    assert (params.mocap.latency, params.limits.geofence_max) == (0.02, (1, 1, 1.5))
    assert (params.mps.horizon, params.mps.delta, params.controllers) == (0.5, 4e-6, {"my-law": {"ki": 200}})


def test_layers_give_what_one_file_with_their_values_gives(files):
    # The first is too heavy without the second.
    heavy, kit, whole = files(
        heavy="vehicle: {mass: 0.055}",
        kit="vehicle: {propellers: thrust-upgrade}",
        whole="vehicle: {mass: 0.055, propellers: thrust-upgrade}",
    )
    assert load_params(heavy, kit) == load_params(whole)
    assert load_params({"vehicle": {"mass": np.float64(0.055)}}, str(kit)) == load_params(whole)
    assert len({load_params({"vehicle.mass": 0.055}, kit), load_params(whole)}) == 1


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
@pytest.mark.parametrize("text", ["mps: {horizn: 1}", "format_version: 9", "vehicle: {mass: 1}"])
def test_an_error_names_the_file_that_is_at_fault(files, order, text):
    given = files(bad=text, one="format_version: 2\nmps: {delta: 1e-6}", two="vehicle: {arm: 0.05}")
    with pytest.raises(InputError, match=r"^\S*bad\.yaml: "):
        given_params([given[place] for place in order], ["mps.horizon=0.2"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("mps.horizn=1", "--set: mps.horizn: unknown key; did you mean horizon?"),
        ("horizon=1", "did you mean mps.horizon?"),
        ("mps.horizon=0,2", "0,2 has a decimal comma"),
        ("mps.horizon=3", "mps.horizon: should be less than or equal to 2"),
        ("mps.horizon", "should be KEY=VALUE"),
        ("gains.kn=", "should be KEY=VALUE"),
        ("gains.position=[1, 2", "--set gains.position: "),
        ("a." * 5000 + "b=1", "unknown key"),
    ],
    ids=range(8),
)
def test_set_is_checked_as_a_file_is(setting, message):
    with pytest.raises(InputError) as refusal:
        given_params(None, [setting])
    assert message in str(refusal.value)


def test_a_change_acts_as_a_last_layer_would():
    change = {"vehicle": {"motor_lag": 0.05, "mass": 0.033}}
    base = load_params({"plant": {"motor_lag": 0.075}})  # stated, although it is the default
    changed = changed_params(base, change, "")
    assert (changed.plant.motor_lag, changed.plant.mass) == (0.075, 0.033)
    copied = base.model_copy(update={"mps": base.mps.model_copy(update={"horizon": 0.1})})
    assert changed_params(copied, change, "").mps.horizon == 0.1


def test_an_option_that_takes_one_value_warns_of_a_second(flight):
    result = flight("sim", "--psi0", 90, "--omega0", 2, "--omega0=400")
    assert "warning: --omega0 takes one value, so 400 is used and 2 is not" in result.stderr
    assert flight("sim", "--repeats", 0, "--repeats", 0).stderr.startswith(
        "error: options: repeats: should be"
    )


@pytest.mark.parametrize("command", ["check", "fly"])
def test_a_forgotten_calibration_gets_a_warning(flight, files, command):
    files(lab="mocap: {latency: 0.02}")
    without_cameras = (command, "--uri", "udp://127.0.0.1:1")  # so that it stops before it connects
    assert "add --params lab.yaml" in flight(*without_cameras).stderr
    assert flight(*without_cameras, "--params", "lab.yaml").stderr.startswith("error: no motion capture")


def test_a_file_that_sets_nothing_gets_a_warning(files, capsys):
    given_params(files(empty="", commented="format_version: 2\nmps:\n  # delta: 1", full="mps: {r: 2}"), [])
    warned = capsys.readouterr().err
    assert [name in warned for name in ("empty.yaml", "commented.yaml", "full.yaml")] == [True, True, False]
