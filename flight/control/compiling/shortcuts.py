"""Three short cuts through numba, and all that we use of its inner workings. parts.py can do without them.

numba gives every function a wrapper for Python, optimises it and makes machine code of it, and then does the
last two again in each caller. For two hundred small functions that is half of the wait, so a part is only
translated. Before it reads its cache, numba imports all that compiling could need, SciPy included. And it
keeps a cache for each place where the same source is installed.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, types
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# A later release is not trusted to keep its inner workings. Raise this once the tests pass with it.
NEWEST_TESTED = (0, 68)
if numba.version_info.short > NEWEST_TESTED:
    raise ImportError("the short cuts have not been tested with this release of numba")

_InGivenFolder = CompileResultCacheImpl._locator_classes[0]  # its name differs between releases


class _SharedFolder(_InGivenFolder):  # type: ignore[misc, valid-type]
    """The cache is already named after the sources, so all installations of them can share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, source: str) -> str:
        return Path(source).parent.name

    def get_source_stamp(self) -> bytes:
        """Older releases use the file's time, which differs between installations."""
        return hashlib.sha256(Path(self._py_file).read_bytes()).digest()


class _SharedFiles(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_SharedFolder, *CompileResultCacheImpl._locator_classes)


class _LightCache(FunctionCache):  # type: ignore[misc]
    """Starts only the runtime that finished code needs. After a miss, the compiler loads the rest itself."""

    _impl_class = _SharedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that can be linked into other code, and not run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(function, **options)
    dispatcher._cache = _LightCache(function)
    return dispatcher


def register(
    name: Any,
    function: Callable[..., Any],
    options: dict[str, Any],
    operands: tuple[Any, ...],
    takes: Callable[[tuple[Any, ...]], bool],
) -> None:
    """Where compiled code calls `name` with types that it `takes`, `function` is merged in.

    The arguments are first converted to `operands`, unless that is empty.
    """

    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True, "forceinline": True})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _Unfinished(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, library
        )

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            arguments = tuple(map(types.unliteral, arguments))  # one translation serves all constants
            return translate(operands or arguments).signature if takes(arguments) and not keywords else None

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        part = translate(signature.args)
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, signature, values)

    infer_global(name, types.Function(Typing))
    lower_builtin(name, *(operands or [types.VarArg(types.Any)]))(call)
