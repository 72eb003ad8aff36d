"""A translated expression: its C, its kind, and what is known about it."""

import ast
import math
from collections.abc import MutableMapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from flight.translator.kinds import Kind, is_enum, is_integer, kind_of
from flight.translator.source import Unplaced

MAX_INT = 2**31 - 1
MAX_FLOAT, MIN_FLOAT = 3.4028234e38, 1.1754944e-38  # of normal numbers in single precision


class Binding(IntEnum):
    """C's precedence, from the loosest."""

    CONDITIONAL = 0
    LOGIC = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    UNARY = 5
    ATOM = 6


@dataclass(frozen=True)
class Value:
    code: str
    kind: Kind
    binding: Binding = Binding.ATOM
    cost: int = 0  # an upper bound on its Cortex-M4 instructions
    stack: int = 0  # bytes that its last operation needs, if that is a built-in function
    pointer: str | None = None  # C for its address, if it is reached through one
    is_variable: bool = False  # so its address can be taken, and no call can change it
    reads: bool = False  # it depends on the fields of a Struct
    writes: bool = False  # it changes them
    constant: Any = None
    span: tuple[int, int] | None = None  # the least and the greatest that an integer can be
    parts: tuple["Value", ...] = field(default=(), repr=False)  # of a tuple that is written out

    def at(self, binding: int) -> str:
        """In brackets, if it binds less tightly."""
        return self.code if self.binding >= binding else f"({self.code})"

    @property
    def address(self) -> str:
        return self.pointer or f"&{self.code}"

    @property
    def bounds(self) -> tuple[int, int]:
        if self.constant is not None:
            return self.constant, self.constant
        if is_enum(self.kind):
            return min(self.kind), max(self.kind)
        return (0, 1) if self.kind is bool else self.span or (-MAX_INT - 1, MAX_INT)


# What each expression has become, in each translation of its function.
Translated = MutableMapping[ast.AST, list[Value]]


def literal(number: float) -> Value:
    kind = kind_of(number)
    if kind is bool:
        code = str(number).lower()
    elif is_integer(kind):
        if abs(number) > MAX_INT:
            raise Unplaced(
                f"this integer does not fit in 32 bits; keep it within ±{MAX_INT}, or write a float"
            )
        code = str(int(number))
    elif math.isfinite(number):
        if number and not MIN_FLOAT <= abs(number) <= MAX_FLOAT:
            raise Unplaced(f"{number:g} does not fit in single precision; keep it between 1e-37 and 1e38")
        code = f"{float(number)!r}f"
    else:
        code = '__builtin_nanf("")' if math.isnan(number) else f"{'-' * (number < 0)}__builtin_inff()"
    return Value(code, kind, Binding.UNARY if code[0] == "-" else Binding.ATOM, 1, constant=number)


def as_float(value: Value) -> str:
    """Binds at least as tightly as the value did."""
    if value.kind is float:
        return value.code
    if value.code.lstrip("-").isdigit():
        return f"{value.code}.0f"
    return f"(float){value.at(Binding.UNARY)}"
