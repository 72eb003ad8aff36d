"""The one way in which functions are compiled, and where the result is cached."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from flight.control.shortcuts import LightCache, register_part

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds as on the vehicle, but no flag that assumes away NaN: the failsafes test for it.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compiles `function` on its first call, or loads it from the cache."""
    shared_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        dispatcher = numba.njit(function, **_OPTIONS)
        dispatcher._cache = LightCache(function)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = shared_folder


def inlined(function: Function) -> Function:
    """For the parts of compiled functions: merged into each caller, so that vectors stay in registers.

    Arguments go by position. Called from Python, a part is compiled on its own, and is not cached.
    """

    @cache
    def on_its_own() -> Callable[..., Any]:
        return numba.njit(function, **_OPTIONS)

    @wraps(function)
    def part(*arguments: Any) -> Any:
        return on_its_own()(*arguments)

    register_part(part, function, _OPTIONS)
    return cast(Function, part)


def interpreted(function: Function) -> Function:
    """The plain Python of a compiled function that calls no other, so that calling it compiles nothing."""
    return cast(Any, function).__wrapped__


def cache_root() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("mps-flight"))


@cache
def _cache_folder() -> Path:
    """Named after all compiled sources, as numba alone misses a change in a function's callees."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted([*package.glob("control/**/*.py"), *package.glob("sim/world/*.py")]):
        digest.update(path.read_bytes())
    return cache_root() / digest.hexdigest()[:16]


def needs_compiling(function: Any) -> bool:
    """Whether the first call of a `compiled` function will keep the user waiting."""
    python = "".join(map(str, sys.version_info[:2]))
    return not any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.py{python}.nbi"))
