"""What a controller file may be, and how a mistake in one is reported."""

import pytest

from flight.controllers.catalogue import (
    TEMPLATE,
    find_controller,
    find_controllers,
    logged_controller,
    make_table,
    unused_gains,
)
from flight.errors import InputError
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.variant_checks import checked_variants
from flight.params import params_from

EXAMPLE = TEMPLATE.read_text(encoding="utf-8")
SELECT = "def select(now, gains, state):\n    return 1\n"


def torque(*lines):
    return "import math\nfrom flight import Vector\ndef torque(now, gains, state):\n" + "".join(
        f"    {line}\n" for line in lines
    )


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (torque("return now.omega +"), 4, "invalid syntax"),
        (torque("return now.omgea"), 4, "now has no omgea; did you mean omega?"),
        (torque("return gains.k * now.omega"), 4, "gains has no k"),
        (torque("state.i += now.dt", "return now.omega"), 4, "declare it in a class State"),
        (
            torque("return Gains.k * now.omega") + "class Gains:\n    k = 1.0\n",
            4,
            "write gains, the argument",
        ),
        (torque("return (now.Kn + now.Kw) @ now.n_e"), 4, "or A @ v + B @ v"),
        (torque("return now.Kw * 2 @ now.omega"), 4, "so write k * (M @ v)"),
        (torque("return now.J[2, 2] * now.omega"), 4, "write M[2][2]"),
        (torque("return math.sign(now.t) * now.omega"), 4, "write math.copysign(1.0, x)"),
        (torque("x = 1.0", "return y * now.omega"), 5, "y is not defined"),
        (torque("return 1.0"), 3, "torque gives a float; return a Vector"),
        (torque("now.sigma = 1", "return now.omega"), 4, "now.sigma cannot be changed"),
        (torque("while True: pass"), 4, "`while` has no bound"),
        (
            torque("x = 0.0", "for i in range(2000):", "    x += math.sin(x)", "return x * now.omega"),
            5,
            "has time for 15,000",
        ),
        (
            torque("return " + " + ".join(["now.t**0.5 * now.omega"] * 20)) + "class State:\n    x = 0.0\n",
            1,
            "less often, or keep less in State, as recording it takes 300",
        ),
        (torque(*(f"v{i} = now.omega * {i}.5" for i in range(60)), "return v1"), None, "bytes of stack"),
        (
            "def select(now, gains, state):\n    return now.m_e > 0\n",
            1,
            "select gives a boolean; return 1 or -1",
        ),
        ("def select(now):\n    return 1\n", 1, "write `def select(now, gains, state):`"),
        ("def select(now, state, gains):\n    return 1\n", 1, "write `def select(now, gains, state):`"),
        ("def law(now, gains, state):\n    return 1\n", None, "defines neither select nor torque"),
        (SELECT + "def torqe(now, gains, state):\n    return now.omega\n", 3, "did you mean torque?"),
        ("import numpy as np\n" + SELECT, 1, "numpy cannot run on board"),
        ("from flight import Vectro\n" + SELECT, 1, "cannot import name 'Vectro'"),
        (SELECT + "K = 1 / 0\n", 3, "ZeroDivisionError"),
        (SELECT + "raise SystemExit\n", 3, "SystemExit"),
        (SELECT + "class Gain:\n    k = 1.0\n", 3, "the only classes are Gains and State"),
        (SELECT + "class Gains:\n    k: float\n", 4, "only fields with a value"),
        (SELECT + "class Gains:\n    k = '1'\n", 4, "one finite number"),
        (SELECT + "class State:\n    past = [0.0]\n", 4, "float, int, bool and Vector"),
        (SELECT + "class State:\n" + "".join(f"    x{i} = 0.0\n" for i in range(17)), 3, "has room for 16"),
        (SELECT + "#" * 50_000, None, "larger than the limit of 50,000 bytes"),
        (SELECT + "\0", 1, "null bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_mistake_is_reported_with_its_file_and_line(written, tmp_path, text, line, words):
    with pytest.raises(InputError) as refusal:
        written(text)
    assert str(refusal.value).startswith(f"{tmp_path / 'mine.py'}{f':{line}' if line else ''}: ")
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "words"), [("MPS_fast.py", "a built-in"), ("geometric.py", "a built-in"), ("a b.py", "rename")]
)
def test_a_name_that_is_taken_or_unsafe_is_refused(written, name, words):
    with pytest.raises(InputError, match=words):
        written(SELECT, name)


def test_gains_comments_and_layout_leave_the_digest_as_it_is_and_code_changes_it(written):
    digest = written(EXAMPLE).digest
    same = [
        ("100.0", "5.0"),
        ("1/s³", "*/ \\"),
        ("return 1 if", "return  (1)  if"),
        ("This is the shorter", "The"),
    ]
    other = [("> 0.0", ">= 0.0"), ("integral: float = 0.0", "integral: float = 1.0"), ("now.dt\n", "0.002\n")]
    assert [written(EXAMPLE.replace(*edit)).digest == digest for edit in same + other] == [True] * 4 + [
        False
    ] * 3
    assert written(EXAMPLE, encoding="utf-16", newline="\r\n").digest == digest
    with_constant = "K = {}\ndef sign():\n    return K\ndef select(now, gains, state):\n    return sign()\n"
    assert written(with_constant.format(1)).digest != written(with_constant.format(-1)).digest


def test_a_matrix_needs_no_brackets_after_a_number_a_sign_or_another_matrix(written):
    plain = written(torque("return 2 * now.t * now.Kn @ now.n_e + -now.J @ now.Kw @ (-now.J @ now.omega)"))
    bracketed = "return 2 * now.t * (now.Kn @ now.n_e) + -1 * (now.J @ (now.Kw @ (-1 * (now.J @ now.omega))))"
    assert plain.translation.code == written(torque(bracketed)).translation.code


def test_a_digest_is_the_same_in_every_release(written):
    """Logs name their controller by it."""
    assert written(SELECT).hex_digest == "a823914d"
    names = ("geometric", "energy-switch", "cascade-pid")
    assert [find_controller(name).hex_digest for name in names] == ["1f631c83", "a601afea", "6e75e451"]


def test_gains_come_from_the_parameters_and_a_misspelt_one_is_refused(written):
    file = written(EXAMPLE, "my_law.py")
    assert make_table(params_from({"controllers": {"my-law": {"ki": 7}}}), file)["file_gains"][0] == 7
    for gains, words in [
        ({"my-law": {"kii": 7}}, "did you mean ki"),
        ({"my_law": {"ki": 7}}, "did you mean my-law"),
    ]:
        with pytest.raises(InputError, match=words):
            checked_variants(load_experiment(controllers=[file]), params_from({"controllers": gains}))


def test_gains_of_another_file_are_no_error_but_get_a_warning(written):
    file = written(EXAMPLE, "sliding_mode_1.py")
    params = params_from({"controllers": {"sliding-mode-2": {"k": 7}}})
    checked_variants(load_experiment(controllers=[file]), params)
    assert "controllers.sliding-mode-2 has no effect" in unused_gains(params, [file])[0]


def test_a_log_keeps_its_gains_when_the_same_code_is_read_with_others(written, params):
    info = {"selector": "mine", **written(EXAMPLE).info(params)}
    written(EXAMPLE.replace("100.0", "5.0"), "other.py")
    assert logged_controller(info).gains(params) == {"ki": 100.0}


def test_two_files_cannot_share_a_name(written):
    paths = [written(SELECT, "a_b.py").path, written(EXAMPLE, "a-b.py").path]
    with pytest.raises(InputError, match="two different files are called a-b"):
        find_controllers(paths)


def test_a_file_may_use_dataclasses_and_what_it_prints_stays_out_of_the_output(written, capsys):
    file = written(
        "from dataclasses import dataclass, field\nprint('read')\n"
        "@dataclass(slots=True)\nclass State:\n    x: float = field(default_factory=lambda: 2.0)\n" + SELECT
    )
    assert (file.reading.state, tuple(capsys.readouterr())) == ({"x": 2.0}, ("", "read\n"))


def test_an_experiment_finds_a_file_beside_itself(written, tmp_path):
    file = written(SELECT)
    (tmp_path / "e.yaml").write_text(
        "pairs: [[2, 90]]\ncontrollers: [mps, mine.py, {name: b, controller: mine.py}]"
    )
    assert [entry.file for entry in load_experiment(tmp_path / "e.yaml").controllers] == [None, file, file]
