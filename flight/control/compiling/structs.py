"""In compiled code a Struct is the address of its record, and its fields have the same types as in Python."""

import operator
from typing import Any, get_origin

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from flight.translator.kinds import Array, Kind, is_enum, members
from flight.translator.structs import Struct, StructClass, clear, fields, is_struct

_BYTE = ir.IntType(8)


class Place(types.Type):  # type: ignore[misc]
    """The address of a Struct or of one of its arrays."""

    def __init__(self, kind: Kind, dtype: Any) -> None:
        self.kind, self.layout = kind, dtype
        super().__init__(f"Place({getattr(kind, '__qualname__', kind)})")

    @property
    def key(self) -> Any:
        return self.kind, self.layout


@register_model(Place)
class _PlaceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, place: Place) -> None:
        super().__init__(manager, place, _BYTE.as_pointer())


def numba_type(kind: Kind, dtype: Any = None) -> Any:
    if is_struct(kind) or isinstance(kind, Array):
        return Place(kind, kind.dtype if dtype is None else dtype)
    if parts := [numba_type(each) for each in members(kind).values()]:
        return types.BaseTuple.from_types(parts, None if get_origin(kind) else kind)
    if is_enum(kind):
        return types.IntEnumMember(kind, types.int64)
    return {float: types.float64, int: types.int64, bool: types.boolean}[kind]


def _load(context: Any, builder: Any, at: Any, kind: Kind, dtype: Any) -> Any:
    if isinstance(numba_type(kind, dtype), Place):
        return at
    if members(kind):
        parts = [_load(context, builder, *part) for part in _parts(builder, at, kind, dtype)]
        return context.make_tuple(builder, numba_type(kind), parts)
    stored = from_dtype(dtype)
    value = builder.load(builder.bitcast(at, context.get_data_type(stored).as_pointer()))
    return context.cast(builder, value, stored, numba_type(int if is_enum(kind) else kind))


def _store(context: Any, builder: Any, at: Any, kind: Kind, dtype: Any, value: Any) -> None:
    if members(kind):
        for index, part in enumerate(_parts(builder, at, kind, dtype)):
            _store(context, builder, *part, builder.extract_value(value, index))
    else:
        narrow = context.cast(builder, value, numba_type(int if is_enum(kind) else kind), from_dtype(dtype))
        builder.store(narrow, builder.bitcast(at, narrow.type.as_pointer()))


def _item(dtype: Any) -> Any:
    """The dtype of one element along the first axis."""
    return np.dtype((dtype.base, dtype.shape[1:])) if dtype.shape[1:] else dtype.base


def _parts(builder: Any, at: Any, kind: Kind, dtype: Any) -> list[tuple[Any, Kind, Any]]:
    item = _item(dtype)
    kinds = members(kind).values()
    return [(_moved(builder, at, index * item.itemsize), part, item) for index, part in enumerate(kinds)]


def _moved(builder: Any, at: Any, offset: Any) -> Any:
    return builder.gep(at, [cgutils.intp_t(offset) if isinstance(offset, int) else offset], inbounds=True)


def _field(builder: Any, place: Place, at: Any, name: str) -> tuple[Any, Kind, Any]:
    dtype, offset = place.layout.fields[name]
    return _moved(builder, at, offset), fields(place.kind)[name].kind, dtype


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Place

    def generic_resolve(self, place: Place, name: str) -> Any:
        field = fields(place.kind).get(name)
        return field and numba_type(field.kind, field.dtype)


@lower_getattr_generic(Place)
def _get_field(context: Any, builder: Any, place: Place, at: Any, name: str) -> Any:
    return _load(context, builder, *_field(builder, place, at, name))


@lower_setattr_generic(Place)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    at, kind, dtype = _field(builder, signature.args[0], values[0], name)
    value = context.cast(builder, values[1], signature.args[1], numba_type(kind))
    _store(context, builder, at, kind, dtype, value)


def _element(builder: Any, place: Place, at: Any, index: Any) -> tuple[Any, Kind, Any]:
    item = _item(place.layout)
    return _moved(builder, at, builder.mul(index, index.type(item.itemsize))), place.kind.item, item


@type_callable(operator.getitem)
def _type_element(_: Any) -> Any:
    def element(owner: Any, index: Any) -> Any:
        return numba_type(owner.kind.item)(owner, types.intp) if isinstance(owner, Place) else None

    return element


@lower_builtin(operator.getitem, Place, types.intp)
def _get_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _load(context, builder, *_element(builder, signature.args[0], *values))


@type_callable(operator.setitem)
def _type_assignment(_: Any) -> Any:
    def assignment(owner: Any, index: Any, value: Any) -> Any:
        return (
            types.none(owner, types.intp, numba_type(owner.kind.item)) if isinstance(owner, Place) else None
        )

    return assignment


@lower_builtin(operator.setitem, Place, types.intp, types.Any)
def _set_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _store(context, builder, *_element(builder, signature.args[0], *values[:2]), values[2])
    return context.get_dummy_value()


@type_callable(clear)
def _type_clear(_: Any) -> Any:
    return lambda place: types.none if isinstance(place, Place) else None


@lower_builtin(clear, Place)
def _clear(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cgutils.memset(builder, values[0], cgutils.intp_t(signature.args[0].layout.itemsize), 0)
    return context.get_dummy_value()


class _View(types.Dummy, types.Callable):  # type: ignore[misc]
    """A Struct's class. `Name(record)` is a view, as in Python, of a record whose dtype is `Name.dtype`."""

    def __init__(self, kind: type[Struct]) -> None:
        self.kind = kind
        super().__init__(f"View({kind.__module__}.{kind.__qualname__})")

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        fits = tuple(arguments) == (from_dtype(self.kind.dtype),)
        return numba_type(self.kind)(*arguments) if fits else None

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return _View


register_model(_View)(models.OpaqueModel)
typeof_impl.register(StructClass)(lambda kind, _: _View(kind))


@lower_builtin(_View, types.Record)
def _view(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], _BYTE.as_pointer())
