"""The one way in which functions are compiled, and where the result is cached."""

import hashlib
import operator
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from flight.control.compiling import additions, structs  # noqa: F401, as importing them registers their types
from flight.control.compiling.parts import OPTIONS, cached, register_operator, register_part
from flight.translator.vectors import Matrix, Quaternion, Vector

Function = TypeVar("Function", bound=Callable[..., Any])

APART: set[Callable[..., Any]] = set()

for _operation, _method, _operands in [
    (operator.add, Vector.__add__, (Vector, Vector)),
    (operator.sub, Vector.__sub__, (Vector, Vector)),
    (operator.neg, Vector.__neg__, (Vector,)),
    (operator.mul, Vector.__mul__, (Vector, float)),
    (operator.mul, Vector.__rmul__, (float, Vector)),
    (operator.truediv, Vector.__truediv__, (Vector, float)),
    (operator.matmul, Matrix.__matmul__, (Matrix, Vector)),
    (operator.mul, Quaternion.__mul__, (Quaternion, Quaternion)),
    (operator.neg, Quaternion.__neg__, (Quaternion,)),
]:
    register_operator(_operation, cast(Any, _method), _operands)


def compiled(function: Function) -> Function:
    """Compiles `function` on its first call, or loads it from the cache."""
    shared_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        return cast(Function, cached(function, OPTIONS))
    finally:
        numba.config.CACHE_DIR = shared_folder


def inlined(function: Function) -> Function:
    """For the parts of compiled functions: merged into each caller, so that vectors stay in registers.

    Arguments go by position. Called from Python, a part runs as plain Python.
    """
    register_part(function, function)
    return function


def apart(function: Function) -> Function:
    """A part with many temporaries. In C it is never inlined, so that it frees its stack when it returns."""
    APART.add(function)
    return inlined(function)


def cache_root() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("mps-flight"))


@cache
def _cache_folder() -> Path:
    """Named after numba and all compiled sources, as numba alone misses a change in a function's callees."""
    package = Path(__file__).parents[1]
    patterns = ("control/**/*.py", "sim/world/*.py", "translator/vectors.py", "translator/structs.py")
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for pattern in patterns for path in package.glob(pattern)):
        digest.update(path.read_bytes())
    return cache_root() / digest.hexdigest()[:16]


def needs_compiling(function: Any) -> bool:
    """Whether the first call of a `compiled` function will keep the user waiting."""
    python = "".join(map(str, sys.version_info[:2]))
    return not any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.py{python}.nbi"))
