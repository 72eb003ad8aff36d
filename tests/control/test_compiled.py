"""What the short cuts through numba must keep."""

import math
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from flight.control.compiled import inlined, interpreted
from flight.control.config import make_config


@inlined
def ratio(pair, index):
    return pair[index] / pair[1 - index]


@inlined
def both_ratios(pair):
    return ratio(pair, 0), ratio(pair, 1)


def test_a_part_gives_the_same_from_python_and_from_a_caller_and_keeps_its_own_options():
    caller = numba.njit(lambda a, b: both_ratios((a, b)))
    assert caller(1.0, 4.0) == both_ratios((1.0, 4.0)) == (0.25, 4.0)
    assert caller(1.0, 0.0) == (math.inf, 0.0)
    with pytest.raises(ZeroDivisionError):
        interpreted(ratio)((1.0, 0.0), 0)


def test_cached_code_runs_without_the_compiler_being_loaded(params):
    code = (
        "import sys, flight.control.config as c, flight; c.make_config(flight.load_params());"
        "print('numba.np.arraymath' in sys.modules)"
    )
    make_config(params)  # fills the cache
    result = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True)
    assert result.stdout.split() == [b"False"], result.stderr
