"""The operators and the built-in functions of numbers. A result's cost is its own, without its operands'."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

from flight.translator import costs
from flight.translator.kinds import describe, is_enum, is_integer, is_number
from flight.translator.source import Unplaced
from flight.translator.values import MAX_INT, Binding, Value, as_float, literal

MAX_MULTIPLIED_POWER = 8

SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
}
_NO_NUMBER = "the member of an enum cannot stand for a number here; test it with == or `in`"
_FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul}

# The most instructions that each took in scripts/bench_subset.py, with a fifth added. The firmware links
# newlib's libm; these are of its release 3.3, over the whole range of floats.
_LIBRARY: dict[Callable[..., Any], tuple[str, int]] = {
    math.sin: ("__builtin_sinf(py_angle({}))", 190),
    math.cos: ("__builtin_cosf(py_angle({}))", 190),
    math.tan: ("__builtin_tanf(py_angle({}))", 230),
    math.asin: ("__builtin_asinf({})", 110),
    math.acos: ("__builtin_acosf({})", 90),
    math.atan: ("__builtin_atanf({})", 90),
    math.atan2: ("__builtin_atan2f({}, {})", 150),
    math.sinh: ("__builtin_sinhf({})", 160),
    math.cosh: ("__builtin_coshf({})", 130),
    math.tanh: ("__builtin_tanhf({})", 150),
    math.exp: ("__builtin_expf({})", 110),
    math.expm1: ("__builtin_expm1f({})", 110),
    math.log: ("__builtin_logf({})", 110),
    math.log1p: ("__builtin_log1pf({})", 100),
    math.log2: ("__builtin_log2f({})", 120),
    math.log10: ("__builtin_log10f({})", 150),
    math.pow: ("__builtin_powf({}, {})", 360),
    math.hypot: ("__builtin_hypotf({}, {})", 90),
}
_FLOAT_DIVISION = 75  # likewise, of % and //

# The C for each function, the kind of its result, its instructions, and its bytes of stack.
_FUNCTIONS: dict[Callable[..., Any], tuple[str, type, int, int]] = {
    math.sqrt: ("__builtin_sqrtf({})", float, costs.DIVISION, 0),
    math.fabs: ("__builtin_fabsf({})", float, 1, 0),
    math.copysign: ("__builtin_copysignf({}, {})", float, 8, 0),
    math.radians: ("(0.017453292f * ({}))", float, 2, 0),
    math.degrees: ("(57.29578f * ({}))", float, 2, 0),
    math.isfinite: ("(__builtin_isfinite({}) != 0)", bool, 8, 0),
    math.isinf: ("(__builtin_isinf({}) != 0)", bool, 8, 0),
    math.isnan: ("(__builtin_isnan({}) != 0)", bool, 8, 0),
    math.trunc: ("py_int({})", int, 3, 0),
    math.floor: ("py_floor({})", int, 30, costs.RUNTIME_STACK),
    math.ceil: ("py_ceil({})", int, 30, costs.RUNTIME_STACK),
    round: ("py_round({})", int, 45, costs.RUNTIME_STACK),
    **{function: (code, float, cost, costs.LIBRARY_STACK) for function, (code, cost) in _LIBRARY.items()},
}
BUILT_IN = (*_FUNCTIONS, abs, min, max, int, float, bool)


def floated(value: Value) -> Value:
    if value.kind is float:
        return value
    if is_enum(value.kind):
        raise Unplaced(_NO_NUMBER)
    return replace(value, code=as_float(value), kind=float, binding=Binding.UNARY, is_variable=False)


def truth(value: Value) -> Value:
    if value.kind is bool:
        return value
    if not is_number(value.kind):
        raise Unplaced(f"{describe(value.kind)} is neither true nor false; compare one of its numbers")
    test = compare("!=", value, literal(0))
    return replace(test, cost=value.cost + test.cost, reads=value.reads, writes=value.writes)


def negate(a: Value) -> Value:
    constant = None if a.constant is None else -a.constant
    kind = float if a.kind is float else int
    return Value(f"-{signed(a).at(Binding.ATOM)}", kind, Binding.UNARY, costs.OPERATION, constant=constant)


def compare(symbol: str, a: Value, b: Value) -> Value:
    if not (is_number(a.kind) and is_number(b.kind)):
        raise Unplaced(f"{_both(a, b)} cannot be compared; compare their numbers one by one")
    if (is_enum(a.kind) or is_enum(b.kind)) and symbol not in ("==", "!="):
        raise Unplaced("the members of an enum have no order; use `in`, or a table of ranks")
    a, b, cost = _balanced(a, b)
    # In brackets, as a compiler warns of `!a == b`.
    left = f"({a.code})" if a.code.startswith("!") else a.at(Binding.SUM)
    return Value(f"{left} {symbol} {b.at(Binding.SUM)}", bool, Binding.COMPARISON, cost + costs.COMPARISON)


def operate(symbol: str, a: Value, b: Value) -> Value:
    if symbol in ("<<", ">>"):
        raise Unplaced("shifts are not supported; multiply by a power of two, or divide with //")
    if symbol == "@":
        raise Unplaced("@ multiplies a Matrix and a Vector; for numbers, write *")
    if symbol in "&|^":
        return _bitwise(symbol, a, b)
    if symbol == "**":
        return _power(a, b)
    a, b, cost = _balanced(a, b, symbol == "/")
    if symbol in ("//", "%"):
        return _divide(symbol, a, b, cost)
    binding = Binding.SUM if symbol in "+-" else Binding.PRODUCT
    cost += costs.DIVISION if symbol == "/" else costs.OPERATION
    result = Value(f"{a.at(binding)} {symbol} {b.at(binding + 1)}", a.kind, binding, cost)
    if a.kind is float:
        return result
    ends = [_FOLDED[symbol](left, right) for left in a.bounds for right in b.bounds]
    if a.constant is not None and b.constant is not None:
        return replace(result, constant=literal(ends[0]).constant)
    return replace(result, span=(min(ends), max(ends))) if max(map(abs, ends)) <= MAX_INT else result


def call(function: Callable[..., Any], arguments: list[Value]) -> Value:
    name = function.__name__
    if wrong := next((each for each in arguments if not is_number(each.kind)), None):
        raise Unplaced(f"{name} takes numbers, not {describe(wrong.kind)}; give it x, y and z one by one")
    if any(is_enum(each.kind) for each in arguments):
        raise Unplaced(_NO_NUMBER)
    if function in (min, max):
        if len(arguments) < 2:
            raise Unplaced(f"{name} has nothing to choose from; give it two numbers or more")
        return reduce(lambda a, b: _extreme(function, a, b), [replace(each, cost=0) for each in arguments])
    count = _FUNCTIONS[function][0].count("{}") if function in _FUNCTIONS else 1
    if len(arguments) != count:
        wanted = "one number" if count == 1 else "two numbers"
        raise Unplaced(
            f"{name} is given {len(arguments)} values, which cannot run on board; give it {wanted}"
        )
    first = replace(arguments[0], cost=0)
    if function is bool:
        return truth(first)
    if function is float:
        return replace(floated(first), cost=costs.CONVERSION, constant=None)
    if is_integer(first.kind) and function in (int, round, math.trunc, math.floor, math.ceil):
        return replace(signed(first), kind=int, span=first.bounds, is_variable=False)
    if is_integer(first.kind) and function is abs:
        return Value(f"py_abs({first.code})", int, cost=costs.BRANCH)
    same: Any = {int: math.trunc, abs: math.fabs}.get(function, function)
    pattern, kind, cost, stack = _FUNCTIONS[same]
    cost += costs.CONVERSION * sum(each.kind is not float for each in arguments)
    return Value(pattern.format(*map(as_float, arguments)), kind, cost=cost, stack=stack)


def _both(a: Value, b: Value) -> str:
    return f"{describe(a.kind)} and {describe(b.kind)}"


def signed(value: Value) -> Value:
    """An enum may be unsigned in C."""
    if not is_enum(value.kind):
        return value
    return replace(value, code=f"(int32_t){value.at(Binding.UNARY)}", binding=Binding.UNARY)


def _balanced(a: Value, b: Value, to_float: bool = False) -> tuple[Value, Value, int]:
    """Both as floats or both as integers, and the cost of that."""
    if to_float or float in (a.kind, b.kind):
        return floated(a), floated(b), costs.CONVERSION * ((a.kind is not float) + (b.kind is not float))
    if a.kind == b.kind and is_enum(a.kind):
        return replace(a, kind=int, span=a.bounds), replace(b, kind=int, span=b.bounds), 0
    return replace(signed(a), kind=int, span=a.bounds), replace(signed(b), kind=int, span=b.bounds), 0


def _bitwise(symbol: str, a: Value, b: Value) -> Value:
    if float in (a.kind, b.kind):
        raise Unplaced(f"{symbol} takes integers or booleans; a power is written **")
    kind = bool if a.kind is b.kind is bool else int
    code = f"({signed(a).at(Binding.ATOM)} {symbol} {signed(b).at(Binding.ATOM)})"
    return Value(code, kind, cost=costs.OPERATION)


def _power(a: Value, b: Value) -> Value:
    if is_integer(b.kind) and b.constant is not None and 0 <= b.constant <= MAX_MULTIPLIED_POWER:
        name, kind = ("py_power", float) if a.kind is float else ("py_int_power", int)
        is_known = kind is int and a.constant is not None
        constant = literal(a.constant**b.constant).constant if is_known else None
        cost = costs.CALL + costs.ITERATION * b.constant
        return Value(f"{name}({a.code}, {b.code})", kind, cost=cost, constant=constant)
    if float not in (a.kind, b.kind):
        raise Unplaced(
            f"an integer can be raised only to a constant from 0 to {MAX_MULTIPLIED_POWER}; "
            "make the base a float, such as 2.0"
        )
    return call(math.pow, [a, b])


def _divide(symbol: str, a: Value, b: Value, cost: int) -> Value:
    name = "py_mod" if symbol == "%" else "py_floordiv"
    if a.kind is float:
        code = f"{name}f({a.code}, {b.code})"
        return Value(code, float, cost=cost + _FLOAT_DIVISION, stack=costs.RUNTIME_STACK)
    low, high = b.bounds
    if low <= 0 <= high:
        raise Unplaced(f"the integer after {symbol} may be zero; write a constant, or max(n, 1)")
    result = Value(f"{name}({a.code}, {b.code})", int, cost=20)
    if a.constant is not None and b.constant is not None:
        return replace(result, constant=divmod(a.constant, b.constant)[symbol == "%"])
    return replace(result, span=(0, high - 1)) if symbol == "%" and low > 0 else result


def _extreme(function: Callable[..., Any], a: Value, b: Value) -> Value:
    x, y, cost = _balanced(a, b)
    cost += a.cost + costs.COMPARISON
    if x.kind is float:
        return Value(f"py_{function.__name__}f({x.code}, {y.code})", float, cost=cost)
    low, high = map(function, x.bounds, y.bounds)
    return Value(f"py_{function.__name__}({x.code}, {y.code})", int, cost=cost, span=(low, high))
