"""What numba must make of our functions, with the short cuts and without them."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from flight.control.compiled import inlined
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
        ratio((1.0, 0.0), 0)


WITHOUT_SHORTCUTS = """
import numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 0))
from flight.control.compiling import parts
from flight.control.method.law import paper_law, tracking
from flight.control.tables import CONFIG, Config
from flight.control.geometry import Quaternion, Vector
config = np.zeros(1, CONFIG)[0]
config["inertia"], config["kn"], config["kw"] = np.random.default_rng(0).normal(size=(3, 3, 3))
q_e, omega = Quaternion(0.5, 0.5, -0.5, 0.5), Vector(1.0, 2.0, 3.0)
law = lambda table: paper_law(Config(table), -1, tracking(q_e, omega, 4.0, 5.0, True))
print(parts.shortcuts, np.allclose(numba.njit(law)(config), law(config)))
"""


def test_without_the_short_cuts_plain_numba_compiles_the_same(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", WITHOUT_SHORTCUTS]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, env=environment)
    assert result.stdout.split() == [b"None", b"True"], result.stderr


def test_cached_code_runs_without_the_compiler_being_loaded_even_in_another_installation(params, tmp_path):
    for name in ("flight", "firmware_params"):  # the copies get new times, as pip gives them
        shutil.copytree(Path(__file__).parents[2] / name, tmp_path / name, copy_function=shutil.copy)
    code = (
        "import sys, flight.control.config as c, flight; c.make_config(flight.load_params());"
        "print('numba.np.arraymath' in sys.modules, flight.__file__, sep=';')"
    )
    make_config(params)  # fills the cache
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.startswith(f"False;{tmp_path}"), result.stderr
