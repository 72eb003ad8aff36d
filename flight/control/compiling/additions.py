"""What the subset allows with tuples and numbers, and numba alone does not."""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, overload, register_model, type_callable, typeof_impl

from flight.control.compiling.structs import numba_type
from flight.translator.vectors import WITH_OPERATORS


class _Constructor(types.Dummy, types.Callable):  # type: ignore[misc]
    """Makes floats of the integers in `Vector(0, 0, z)`, which would otherwise be a type of its own."""

    def __init__(self, kind: type) -> None:
        self.result = numba_type(kind)
        super().__init__(f"Constructor({kind.__name__})")

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        wanted = self.result.types
        fits = len(arguments) == len(wanted) and all(map(context.can_convert, arguments, wanted))
        return self.result(*wanted) if fits and not keywords else None

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return _Constructor


register_model(_Constructor)(models.OpaqueModel)
_type_of_other_class = typeof_impl.dispatch(type)


@typeof_impl.register(type)
def _type_of_class(kind: type, context: Any) -> Any:
    return _Constructor(kind) if kind in WITH_OPERATORS else _type_of_other_class(kind, context)


for _kind in WITH_OPERATORS:
    typeof_impl.register(_kind)(lambda value, _: numba_type(type(value)))


@lower_builtin(_Constructor, types.VarArg(types.Any))
def _construct(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_tuple(builder, signature.return_type, values)


@type_callable(operator.getitem)
def _type_look_up(_: Any) -> Any:
    def look_up(table: Any, index: Any) -> Any:
        is_table = isinstance(table, types.UniTuple | types.NamedUniTuple)
        return table.dtype if is_table and isinstance(index, types.IntEnumMember) else None

    return look_up


@lower_builtin(operator.getitem, types.BaseTuple, types.IntEnumMember)
def _look_up(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    by_number = signature.return_type(signature.args[0], types.int64)
    return context.get_function(operator.getitem, by_number)(builder, values)


@overload(operator.contains, strict=False)
def _in_mixed_tuple(options: Any, value: Any) -> Any:
    if isinstance(options, types.Tuple) and len(options) > 1:
        return lambda options, value: value == options[0] or value in options[1:]
    return None


@overload(float, strict=False)
def _float_of_boolean(value: Any) -> Any:
    return (lambda value: 1.0 if value else 0.0) if isinstance(value, types.Boolean) else None
