"""The C means what the Python means, and so does numba's code."""

import math
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from flight.onboard.native import C_FLAGS, ZIG_CC
from scripts.cortex_m4 import GCC
from tests.translator.programs import CALLS, DEMANDING, HEAD, program_of, random_program
from tests.translator.running import Batch, Inexact, any_floats, memory, random_memory

needs_gcc = pytest.mark.skipif(not shutil.which(GCC[0]), reason=f"needs {GCC[0]}")

BUMP = "def bump(s):\n    s.n = (s.n + 1) % 3\n    s.x += 1.0\n    return s.x\n\n"
RARE = [  # what random programs seldom or never hold
    BUMP + "def entry(s):\n    s.row[s.n % 3] = bump(s)\n    s.y, s.ω = s.x, bump(s)\n    s.x -= bump(s)",
    "def get(s):\n    return s.x\n\n"
    "def entry(s):\n    s.x, s.y = 7.0, get(s)\n    s.n, s.row[s.n % 3] = 2, 9.0",
    "def entry(s):\n    t = ((s.x, s.y), (s.ω, 1.0))\n    (a, b), (s.x, s.y) = t\n    s.result = a - b",
    "def entry(s):\n    if s.flag: x = 1\n    else: x = 2.5\n    y = x; s.result = y",
    "def entry(s):\n    m = Mode.ON if s.flag else Mode.ÜBER\n    s.flag = (m if s.n > 0 else -1) < 0\n"
    "    s.n = int((m | -8) < 0) + _TABLE[m]",
    "ROWS = ((0.0, 0.0, 1.0), (0.0, 0.0, 1.0))\nUPS = (UP, UP)\nUP = 4.0\nfrom math import nan, pi\n"
    "def entry(s):\n    s.x = ROWS[s.n % 2][2] + UPS[s.n % 2].z + UP\n    s.flag = nan != nan and pi > 3",
]
RANDOM = [random_program(seed) for seed in range(16)]
PROGRAMS = [*RANDOM, *(f"{HEAD}{text}\n" for text in RARE)]
ALL = range(len(PROGRAMS))
OVERFLOW = program_of("s.n = s.n * s.n", "s.long = int(s.x)", "s.inner.n = round(s.y)")


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return Batch(PROGRAMS, tmp_path_factory.mktemp("programs"))


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    texts = [*(program_of(f"s.result = {call}") for call in CALLS), OVERFLOW]
    return Batch(texts, tmp_path_factory.mktemp("calls"))


@pytest.fixture(scope="module", params=["native", pytest.param("cortex", marks=needs_gcc)])
def call(request, calls):
    """Runs one of CALLS, or else OVERFLOW."""
    run = getattr(calls, request.param)()
    return lambda text, **values: run([*CALLS, OVERFLOW].index(text), memory(**values))


def assert_as_in_python(batch, indices, run):
    random, compared = np.random.default_rng(0), 0
    for index in indices:
        for record in [random_memory(random) for _ in range(5)]:
            with suppress(Inexact):
                assert run(index, record) == batch.python(index, record), batch.texts[index]
                compared += 1
    assert compared >= 4 * len(indices)


def test_c_on_this_computer_agrees_with_python(programs):
    assert_as_in_python(programs, ALL, programs.native("-O1"))


@needs_gcc
def test_c_on_the_cortex_agrees_with_python_and_keeps_within_its_bounds(programs):
    assert_as_in_python(programs, ALL, programs.cortex())


def test_clang_has_no_warning(programs, tmp_path):
    subprocess.run([*ZIG_CC, *C_FLAGS, "-O0", "-c", programs.source, "-o", tmp_path / "all.o"], check=True)


def test_numba_agrees_with_python(tmp_path):
    beyond_numba = program_of(
        "s.v = Vector(0, s.n, s.flag) + AXIS if s.x in (1, 0.5, s.y) else J @ Vector(1, 2, 3)",
        "s.y = float(s.flag) + s.v[Mode.ON if s.flag else Mode.OFF]",
    )
    batch = Batch([beyond_numba, RANDOM[0]], tmp_path)
    compiled = [batch.numba(index) for index in range(2)]
    assert_as_in_python(batch, range(2), lambda index, record: compiled[index](record))


@needs_gcc
def test_demanding_programs_keep_within_their_bounds(tmp_path):
    batch = Batch([f"{HEAD}{text}\n" for text in DEMANDING.values()], tmp_path)
    run, record = batch.cortex(), random_memory(np.random.default_rng(0))
    for index, bound in enumerate(batch.bounds):
        run(index, record)
        assert bound.instructions < 25 * batch.spent[0]  # so the compiler has not done away with the program


def test_each_function_agrees_with_python_to_single_precision(call):
    random = np.random.default_rng(0)
    for text in CALLS:
        for x, y in any_floats(random, 25).tolist():
            values = {"x": x, "y": y, "n": int(random.integers(-99, 99)), "long": int(random.integers(-9, 9))}
            result = call(text, **values)["result"]
            try:
                expected = eval(text, {"math": math, "s": type("s", (), values)})
            except (ValueError, ArithmeticError):
                continue
            is_periodic = any(name in text for name in ("sin(", "cos(", "tan(")) and "math.a" not in text
            has_no_digits = (is_periodic and abs(x) > 200) or (" s.y" in text and y and abs(x / y) > 2**23)
            if not has_no_digits and not abs(expected) >= 2**31:
                assert result == pytest.approx(float(expected), rel=1e-6, abs=1e-37, nan_ok=True), (
                    text,
                    x,
                    y,
                )


def test_a_large_angle_keeps_its_sine(call):
    for angle in (200.5, -1000.25, 65536.5):
        assert call("math.sin(s.x)", x=angle)["result"] == pytest.approx(math.sin(angle), abs=1e-6)


def test_halves_are_rounded_to_even(call):
    assert [call("round(s.x)", x=x)["result"] for x in (-2.5, -1.5, 0.5, 1.5, 2.5)] == [-2, -2, 0, 2, 2]


def test_integers_have_32_bits(call):
    result = call(OVERFLOW, n=50_000, x=-1e20, y=math.nan)
    assert (result["n"], result["long"], result["inner"]["n"]) == (50_000**2 - 2**32, -(2**31), 0)
    assert call("s.n // min(s.long, -1)", n=-(2**31))["result"] == -(2**31)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        *(("math.sqrt(s.x)", -1), ("math.log(s.x)", 0), ("math.asin(s.x)", 2), ("math.sin(s.x)", math.inf)),
        *(("math.exp(s.x)", 1000), ("s.x / s.y", 1), ("s.x / s.y", 0), ("s.x % s.y", 1), ("s.x // s.y", 1)),
    ],
)
def test_what_python_raises_gives_a_value_that_is_not_finite(call, text, x):
    assert not math.isfinite(call(text, x=x, y=0)["result"])
