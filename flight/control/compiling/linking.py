"""Lets compiled code call controller files that are compiled later, each by itself.

The step is cached, so it cannot hold their addresses. It looks them up by digest in a table, which is a
named symbol. So no address is ever part of a table of parameters, or of a log.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

MAX_LINKED = 4096  # in one run of the program

_SYMBOL = "mps_flight_linked_files"
_table = np.zeros(2 * MAX_LINKED + 2, np.int64)  # digest and address in turn, up to a digest of 0
llvmlite.binding.add_symbol(_SYMBOL, _table.ctypes.data)


def link(digest: int, address: int) -> None:
    place = 2 * np.count_nonzero(_table[::2])
    if place == 2 * MAX_LINKED:
        raise MemoryError(f"{MAX_LINKED} controller files have been compiled; start Python again")
    _table[place + 1] = address
    _table[place] = digest  # last, as other threads may be flying


@intrinsic
def linked(_: Any, index: Any) -> Any:
    """An entry of the table."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        table = builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(
            builder.module, ir.IntType(64), _SYMBOL
        )
        return builder.load(builder.gep(table, values))

    return types.int64(types.intp), build


@intrinsic
def call(_: Any, address: Any, exchange: Any, now: Any, gains: Any, state: Any) -> Any:
    """Calls the C function at an address with four pointers."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * 4)
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, exchange, now, gains, state), build
