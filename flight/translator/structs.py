"""Memory that lasts from one call to the next: a class with annotated fields, laid out as a NumPy record."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, get_args, get_origin, get_type_hints

import numpy as np

from flight.translator.kinds import Array, Kind, derives, is_enum, members

# An integer is stored in so many bits, and is an ordinary int once it is read.
Int8 = Annotated[int, "i1"]
Uint8 = Annotated[int, "u1"]
Int16 = Annotated[int, "i2"]
Uint16 = Annotated[int, "u2"]
Uint32 = Annotated[int, "u4"]


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    dtype: np.dtype[Any]

    def __get__(self, struct: "Struct | None", _: type) -> Any:
        return self if struct is None else _read(self.kind, struct._record[self.name])

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct._record[self.name] = value


class StructClass(type):
    """Lets a compiler tell these classes from others."""


class Struct(metaclass=StructClass):
    """`Name(record)` is a view of a NumPy record whose dtype is `Name.dtype`, and `Name()` one of zeros.

    A field is a float, an int, a bool, an IntEnum, a tuple of floats such as a Vector, another Struct, or
    `Annotated[list[item], length]`. With `single`, floats have single precision on the host too, as they
    always have in C. Translated code cannot assign to the fields of one that is `frozen`.
    """

    __slots__ = ("_record",)
    dtype: ClassVar[np.dtype[Any]]
    _fields: ClassVar[dict[str, Field]]
    _frozen: ClassVar[bool]

    def __init_subclass__(cls, single: bool = False, frozen: bool = False) -> None:
        hints = get_type_hints(cls, include_extras=True)
        cls._frozen, cls._fields = frozen, {}
        for name, hint in hints.items():
            if get_origin(hint) is not ClassVar:
                cls._fields[name] = Field(name, *_stored(hint, "f4" if single else "f8"))
                setattr(cls, name, cls._fields[name])
        cls.dtype = np.dtype([(name, field.dtype) for name, field in cls._fields.items()], align=True)

    def __init__(self, record: Any = None) -> None:
        self._record = np.zeros(1, self.dtype)[0] if record is None else record


def is_struct(kind: Kind) -> bool:
    return derives(kind, Struct)


def fields(kind: Kind) -> dict[str, Field]:
    return kind._fields if is_struct(kind) else {}


def is_frozen(kind: Kind) -> bool:
    return kind._frozen


def clear(struct: Struct) -> None:
    """Sets every field to zero."""
    for name, field in fields(type(struct)).items():
        struct._record[name] = np.zeros((), field.dtype)


def _stored(hint: Any, real: str) -> tuple[Kind, np.dtype[Any]]:
    if get_origin(hint) is Annotated:
        inner, detail = get_args(hint)
        if inner is int:
            return int, np.dtype(detail)
        item, dtype = _stored(get_args(inner)[0], real)
        return Array(item, detail), np.dtype((dtype.base, (detail, *dtype.shape)))
    if is_struct(hint):
        return hint, hint.dtype
    if parts := list(members(hint).values()):
        _, dtype = _stored(parts[0], real)
        return hint, np.dtype((dtype.base, (len(parts), *dtype.shape)))
    return hint, np.dtype("u1" if is_enum(hint) else {float: real, int: "i4", bool: "u1"}[hint])


def _read(kind: Kind, stored: Any) -> Any:
    if isinstance(kind, Array):
        return [_read(kind.item, item) for item in stored] if is_struct(kind.item) else stored
    if parts := members(kind).values():
        values = map(_read, parts, stored)
        return tuple(values) if get_origin(kind) else kind(*values)
    return kind(stored)


def field_list(kind: Kind) -> list[tuple[Any, ...]]:
    """The name, type and shape of each field, from which further NumPy records can be made."""
    return [(name, field.dtype.base, field.dtype.shape) for name, field in fields(kind).items()]
