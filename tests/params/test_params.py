import codecs
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight import InputError, load_params
from flight.params import defaults_text

CLEAN = "# Größe\nvehicle:\n  mass: 0.033\nmps:\n  delta: 6e-7\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("params") / "mine.yaml"

    def write_and_load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_params(path)

    return write_and_load


def test_the_defaults_are_the_papers(params):
    assert (params.gains.kn_over_j, params.gains.kw_over_j) == (900, 90)
    assert (params.mps.horizon, params.mps.delta, params.mps.r[1], params.mps.q[1]) == (
        0.4,
        5e-7,
        (0, 1, 0),
        (0, 1e-6, 0),
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN + "gains:\n  # kn_over_j: 800\nformat_version: 1\n",
    ],
)
def test_a_file_as_people_save_it_changes_only_its_own_keys(load, params, content):
    mine = load(content)
    assert (mine.vehicle.mass, mine.plant.mass, mine.mps.delta) == (0.033, 0.033, 6e-7)
    assert (mine.gains, mine.vehicle.inertia) == (params.gains, params.vehicle.inertia)


def test_an_empty_file_and_the_written_out_defaults_change_nothing(load, params):
    assert load("") == load(defaults_text()) == params


def test_a_leading_zero_is_not_octal(load):
    assert load("gains: {kw_over_j: 070}").gains.kw_over_j == 70


LAUGHS = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{new}: &{new} [{f'*{old},' * 9}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)
ALIAS_CHAIN = "k0: &k0 [1]\n" + "".join(f"k{n + 1}: &k{n + 1} [*k{n}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vehicle: {mass: -0.03}", "vehicle.mass: should be greater than 0, got -0.03"),
        ("vehicle: {mass: 31}", "vehicle: a mass of 31 kg needs"),
        ("vehicle: {mass: .nan}", "vehicle.mass: should be"),
        ("vehicle: {mass: yes}", "vehicle.mass: should be a number"),
        ("vehicle:\n  mass: 0,031", "vehicle.mass: 0,031 has a decimal comma"),
        (
            "vehicle: {inertia: [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}",
            "vehicle.inertia: should be positive definite",
        ),
        ("vehicle: {inertia: [1, 2]}", "vehicle.inertia: should be a number, three numbers or three rows"),
        ("vehicle: {thrust_curve: [0, -1, 0, 0]}", "thrust_curve should rise"),
        ("gains: {kn: [1, -1, 1]}", "gains.kn: should be positive definite"),
        ("gains: {kw: [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}", "gains.kw: should be symmetric"),
        ("vehicle: {propellers: big}", "vehicle.propellers: should be 'original', '2.1+' or"),
        ("plant: {centre_of_mass: [3, 0, 0]}", "should be less than or equal to 0.03"),
        ("plant: {motor_gain: [1, 1, 1]}", "plant.motor_gain"),
        ("mps: {delta: 0}", "mps.delta: should be greater than 0"),
        ("mps: {horizn: 1}", "mps.horizn: unknown key; did you mean horizon?"),
        ("plant: {mas: 1}", "plant.mas: unknown key; did you mean mass?"),
        ("Vehicle: {mass: 0.03}", "Vehicle: unknown key; did you mean vehicle?"),
        (
            "mps:\nhorizon: 1",
            "horizon: unknown key; did you mean mps.horizon? In a file, write horizon indented",
        ),
        ("plant.mass: 0.03", "write mass indented under the line 'plant:'"),
        ("mps: {delta: 1e-300}", "mps.delta: should be at least 1e-15"),
        ("mps: {horizon: 1e-300}", "mps.horizon: should be greater than or equal to 0.001"),
        ("limits: {geofence_max: [1e308, 1e308, 1e308]}", "limits.geofence_max[0]: should be at most 3e+38"),
        ("controllers: {mine: {ki: .inf}}", "controllers.mine.ki: should be a finite number"),
        ("controllers: {mine: 3}", "controllers.mine: expected keys and values"),
        ("mps: 3", "mps: expected keys and values"),
        ("mps:\n  delta: 1\n  delta: 2", "line 3: the key delta appears twice"),
        ("mps:\n\tdelta: 1", "line 2: a tab is not allowed"),
        (
            "mps:\n  horizon:0.2",
            "mps: expected keys and values, as 'key: value' with a space after the colon",
        ),
        ("mps: {horizon:0.2}", "line 1: horizon:0.2 needs a space after its colon"),
        ("mps:\n  horizon: 0.2\n   delta: 1", "line 3: a colon is not expected here; check the indentation"),
        ("mps:\n  horizon: 0.2\n delta: 1", "line 3: the indentation is wrong"),
        ("```yaml", "line 1: a backtick is not allowed"),
        ("mps: {horizon: 0.2 s}", "mps.horizon: should be a number, without a unit, got '0.2 s'"),
        ("mps: {horizon: }", "mps.horizon: should be a number, but it is empty"),
        (
            "gains: {position: [2,5, 2, 16]}",
            "gains.position: should have at most 3 values, got [2, 5, 2, 16]",
        ),
        ("pairs: [[2, 170]]", "is an experiment file"),
        ("- 1", "expected lines of the form"),
        ("format_version: 4", "format_version: this release reads 1 to 3, got 4"),
        ("a: &a [*a]", "an alias refers to itself"),
        pytest.param("a: " + "[" * 5000, "nested deeper than the limit of 16", id="deep"),
        pytest.param(ALIAS_CHAIN, "nested deeper than the limit of 16", id="deep by aliases"),
        pytest.param(LAUGHS, "more than the limit of 50,000 values", id="wide by aliases"),
        pytest.param("#" * 300_000, "larger than the limit of 0.25 MiB", id="long"),
    ],
)
def test_a_bad_file_gets_one_line_with_file_field_and_cause(load, content, message):
    with pytest.raises(InputError, match=r"^\S*mine\.yaml: [^\n]*$") as refusal:
        load(content)
    assert message in str(refusal.value)


@given(st.data())
def test_a_damaged_file_is_refused_or_gives_a_vehicle_that_can_hover(load, data):
    text = defaults_text()
    place = data.draw(st.integers(0, len(text)))
    damage = data.draw(st.text("-:[]{}&*!|>'\"%@,#\n\t\0 09e", max_size=4))
    with suppress(InputError):
        vehicle = load(text[:place] + damage + text[place + data.draw(st.integers(0, 30)) :]).vehicle
        assert vehicle.thrust_min < vehicle.hover_thrust < vehicle.thrust_max


def test_the_command_line_exits_2_with_one_line_that_cannot_steer_the_terminal(flight, tmp_path):
    (tmp_path / "bad.yaml").write_text('"a\\e[2J\\nb": 1')
    result = flight("sim", "--params", "bad.yaml", "--json")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith("error: bad.yaml: a?[2J?b: unknown key")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_a_file_of_version_1_keeps_its_values_and_gets_the_later_keys_by_default(load, params):
    curve = "[-0.014831, 0.047245, -0.018474, 0.005961]"
    written_out = f"format_version: 1\nvehicle: {{thrust_curve: {curve}, motor_lag: 0.075}}\nplant: {{}}\n"
    assert load(written_out) == params
    own = load("format_version: 1\nvehicle: {thrust_curve: [0, 0.03, 0, 0]}\nplant: {motor_lag: 0.09}\n")
    assert (own.plant.true_thrust_curve, own.plant.motor_lag) == ((0, 0.03, 0, 0), 0.09)


def test_propellers_set_the_constants_of_the_motors_but_a_stated_one_wins(load):
    kit = load("vehicle: {propellers: thrust-upgrade, motor_lag: 0.06}")
    assert (kit.vehicle.thrust_max, kit.vehicle.motor_lag, kit.plant.thrust_max) == (0.18, 0.06, 0.18)
    swapped = load("plant: {propellers: 2.1+}")
    assert swapped.plant.true_thrust_curve == swapped.plant.thrust_curve != swapped.vehicle.thrust_curve
