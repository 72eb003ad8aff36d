"""Two short cuts through numba, and all that we use of its inner workings.

numba gives every function a wrapper for Python, optimises it and makes machine code of it, and then does the
last two again in each caller. For two hundred small functions that is half of the wait, so a part is only
translated. And before it reads its cache, numba imports all that compiling could need, SciPy included.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class LightCache(FunctionCache):  # type: ignore[misc]
    """Starts only the runtime that finished code needs. After a miss, the compiler loads the rest itself."""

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


def register_part(name: Callable[..., Any], function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Where compiled code calls `name`, `function` is merged in. It takes no keywords and has no defaults."""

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
            # One translation serves all constants of a type.
            return None if keywords else translate(tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        part = translate(signature.args)
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, signature, values)

    infer_global(name, types.Function(Typing))
    lower_builtin(name, types.VarArg(types.Any))(call)
