"""Makes functions and operators callable from compiled code: by the short cuts, if numba allows them."""

import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import overload

from flight.control.compiling.structs import numba_type

try:
    from flight.control.compiling import shortcuts
except ImportError:  # the results are the same, but the first run compiles for about twice as long
    shortcuts = None  # type: ignore[assignment]

# Fused multiply-adds as on the vehicle, but no flag that assumes away NaN: the failsafes test for it.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

_IN_PLACE = {
    operator.add: operator.iadd,
    operator.sub: operator.isub,
    operator.mul: operator.imul,
    operator.truediv: operator.itruediv,
}


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return shortcuts.cached(function, options) if shortcuts else numba.njit(function, cache=True, **options)


def register_part(name: Any, function: Callable[..., Any], operands: tuple[Any, ...] = ()) -> None:
    """Where compiled code calls `name`, `function` runs. With `operands`, only for such arguments."""

    def takes(arguments: tuple[Any, ...]) -> bool:
        return not operands or (len(arguments) == len(operands) and all(map(_fits, arguments, operands)))

    if shortcuts:
        shortcuts.register(name, function, OPTIONS, operands, takes)
    else:
        choose = overload(name, jit_options=OPTIONS, strict=False)
        choose(lambda *arguments: function if takes(arguments) else None)


def register_operator(operation: Any, method: Callable[..., Any], kinds: tuple[type, ...]) -> None:
    if kinds[0] is float:  # a reflected method takes its operands the other way round
        reflected = method
        register_part(reflected, reflected)

        def method(number: float, vector: Any) -> Any:
            return reflected(vector, number)

    for name in (operation, *([_IN_PLACE[operation]] if operation in _IN_PLACE else [])):
        register_part(name, method, tuple(map(numba_type, kinds)))


def _fits(argument: Any, operand: Any) -> bool:
    if operand == types.float64:
        return isinstance(argument, types.Number | types.Boolean)
    return bool(argument == operand)
