"""Rewrites a controller file's functions for the simulator, so that their numbers behave as on board.

Left alone, numba gives an integer 64 bits, keeps it an integer where the C has made a float of it, and raises
an exception for `0.0 ** -1`. So the type that the translator found for each expression decides here too.
"""

import ast
import math
from collections import ChainMap
from copy import copy
from types import FunctionType
from typing import Any

from numba import types
from numba.extending import intrinsic

from flight.control.compiled import inlined
from flight.controllers.reading import Reading
from flight.translator.values import MAX_INT, Translated


@intrinsic
def _wrapped(_: Any, value: Any) -> Any:
    """An integer keeps its lowest 32 bits. Any other value passes, as a function may take several types."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if not isinstance(value, types.Integer):
            return values[0]
        return context.cast(builder, context.cast(builder, values[0], value, types.int32), types.int32, value)

    value = types.unliteral(value)
    return value(value), build


@inlined
def _saturated(number: float) -> float:
    return 0 if math.isnan(number) else min(max(number, -MAX_INT - 1), MAX_INT)


_HELPERS = {f"<{each.__name__}>": each for each in (float, _wrapped, _saturated)}  # no file has such names
_TO_INTEGER = (int, round, math.trunc, math.floor, math.ceil)


def with_onboard_numbers(reading: Reading, translated: Translated) -> dict[str, Any]:
    """The file's global names, with its own functions rewritten and ready for numba."""
    names = reading.names | _HELPERS
    for name, value in reading.names.items():
        if node := reading.definition(value):
            module = ast.fix_missing_locations(ast.Module([_rewritten(node, translated, reading.names)], []))
            constants = compile(module, reading.source.path, "exec").co_consts
            code = next(each for each in constants if getattr(each, "co_name", None) == node.name)
            names[name] = inlined(FunctionType(code, names))
    return names


def _rewritten(node: Any, translated: Translated, names: dict[str, Any]) -> Any:
    """A copy, as the translator keeps the original."""
    if isinstance(node, list):
        return [_rewritten(each, translated, names) for each in node]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.AugAssign):  # `a += b` is `a = a + b`, and that sum has the type of `a`
        old = copy(node.target)
        old.ctx = ast.Load()
        result = ast.copy_location(ast.BinOp(old, node.op, node.value), node)
        translated = ChainMap(dict.fromkeys((old, result), translated.get(node.target, [])), translated)
        node = ast.copy_location(ast.Assign([node.target], result), node)
    new, values = copy(node), translated.get(node, [])
    for field, child in ast.iter_fields(node):
        setattr(new, field, _rewritten(child, translated, names))
    is_float = {each.kind for each in values} == {float}
    may_overflow = any(each.kind is int and each.constant is None and each.span is None for each in values)
    match new:
        case ast.Call() if values:
            function = eval(ast.unparse(new.func), dict(names))  # it is a global name, or one in a module
            if function is math.pow or function in _TO_INTEGER:
                new.args = [_call(float if function is math.pow else _saturated, each) for each in new.args]
        case ast.BinOp(op=ast.Pow()) if is_float:
            new.right = _call(float, new.right)
        case ast.Subscript() if values:  # numba indexes a tuple of mixed types only by a number written out
            (index, *others) = {each.constant for each in translated[node.slice]}
            new.slice = new.slice if index is None or others else ast.Constant(int(index))
    match new:
        case ast.Call() | ast.Name(ctx=ast.Load()) | ast.Subscript(ctx=ast.Load()) if is_float:
            return _call(float, new)
        case ast.Call() | ast.BinOp() | ast.UnaryOp() if may_overflow:
            return _call(_wrapped, new)
    return new


def _call(helper: Any, argument: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(f"<{helper.__name__}>", ast.Load()), [argument], []), argument)
