"""The types of the subset, here called kinds. Each is a Python type, such as `tuple[int, Vector]`."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from types import GenericAlias, NoneType
from typing import Any, get_args, get_origin, get_type_hints

Kind = Any

_NUMBERS = (bool, int, float)  # each converts to those after it


@dataclass(frozen=True)
class Array:
    """A field of a Struct that is written as `Annotated[list[item], length]`."""

    item: Kind
    length: int


def derives(kind: Kind, base: type) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, base)


def is_plain_tuple(kind: Kind) -> bool:
    return isinstance(kind, GenericAlias) and kind.__origin__ is tuple


def is_enum(kind: Kind) -> bool:
    return derives(kind, IntEnum)


def is_integer(kind: Kind) -> bool:
    return kind in (bool, int) or is_enum(kind)


def is_number(kind: Kind) -> bool:
    return kind is float or is_integer(kind)


def tuple_of(kinds: list[Kind]) -> Kind:
    return GenericAlias(tuple, tuple(kinds))


@cache
def members(kind: Kind) -> dict[str, Kind]:
    """Those of a tuple, named or not. Other kinds have none, and nor has a tuple that C cannot hold."""
    if is_plain_tuple(kind):
        return {f"_{index}": member for index, member in enumerate(get_args(kind))}
    hints = annotations(kind) if derives(kind, tuple) else {}
    is_whole = tuple(hints) == getattr(kind, "_fields", None) and kind not in hints.values()
    return hints if is_whole and all(map(_is_value, hints.values())) else {}


def _is_value(kind: Kind) -> bool:
    return is_number(kind) or (bool(members(kind)) and all(map(_is_value, members(kind).values())))


def annotations(owner: Any) -> dict[str, Any]:
    try:
        return get_type_hints(owner)
    except Exception:  # one that is written as text may be any expression, and Python itself ignores it
        return {}


def words(kind: Kind) -> int:
    """Its size, in words of four bytes. A Struct counts as a pointer."""
    return sum(map(words, members(kind).values())) or int(kind is not NoneType)


def kind_of(value: Any) -> Kind | None:
    """None for a value that is not in the subset."""
    if type(value) is tuple and value:
        kinds = [kind_of(member) for member in value]
        return None if None in kinds else tuple_of(kinds)
    if isinstance(value, tuple):
        kinds = [kind_of(member) for member in value]
        declared = list(members(type(value)).values())
        return type(value) if declared and list(map(join, kinds, declared)) == declared else None
    if isinstance(value, IntEnum):
        return type(value)
    return next((kind for kind in _NUMBERS if isinstance(value, kind)), None)


def join(a: Kind, b: Kind) -> Kind | None:
    """The narrowest kind that holds the values of both, if there is one."""
    if a == b:
        return a
    if is_number(a) and is_number(b):
        return float if float in (a, b) else int
    if is_plain_tuple(a) and is_plain_tuple(b) and len(members(a)) == len(members(b)):
        kinds = list(map(join, get_args(a), get_args(b)))
        return None if None in kinds else tuple_of(kinds)
    return None


def describe(kind: Kind) -> str:
    """For a message, with its article."""
    if is_plain_tuple(kind):
        return f"a tuple of {len(members(kind))}"
    if isinstance(kind, Array):
        return "an array"
    plain = {NoneType: "no value", bool: "a boolean", int: "an integer"}
    return plain.get(kind) or f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
