"""Translates the expressions of one function, in Python's order of evaluation."""

import ast
import builtins
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import FunctionType, ModuleType, NoneType
from typing import TYPE_CHECKING, Any

from flight.errors import suggestion
from flight.translator import arithmetic, costs
from flight.translator.arithmetic import SYMBOLS, truth
from flight.translator.identifiers import identifiers
from flight.translator.kinds import (
    Array,
    Kind,
    annotations,
    derives,
    describe,
    is_enum,
    is_integer,
    is_number,
    join,
    members,
    tuple_of,
    words,
)
from flight.translator.source import Refusal, Source, Unplaced, plain
from flight.translator.structs import clear, fields, is_frozen, is_struct
from flight.translator.values import Binding, Value, literal
from flight.translator.vectors import WITH_OPERATORS, Matrix

if TYPE_CHECKING:
    from flight.translator.program import Program

_METHODS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "@": "matmul"}
_COLLECTION = "lists, sets and dictionaries are not supported; use a Vector, a tuple or separate names"
_LOOP = "comprehensions are not supported; write a `for` loop over a fixed range"
_TEXT = "text is not supported; use numbers, and keep a value in State to see it in the log"
_VECTOR = "Vectors take + and -, * and / by a number, and for their products there are dot and cross"
_MATRIX = "a Matrix only multiplies a Vector, with @, so write k * (M @ v), or A @ v + B @ v"
_UNSUPPORTED: dict[type, str] = {
    **dict.fromkeys((ast.List, ast.Set, ast.Dict), _COLLECTION),
    **dict.fromkeys((ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp), _LOOP),
    ast.JoinedStr: _TEXT,
    ast.Lambda: "lambda is not supported; define a function at the top of the file",
    ast.NamedExpr: ":= is not supported; assign on a line of its own",
    ast.Starred: "unpacking with * is not supported; write each value out",
    ast.Slice: "slices are not supported; take the values one by one",
}


class Expressions:
    def __init__(self, program: "Program", source: Source, scope: dict[str, Any], names: set[str]) -> None:
        self.program, self.source, self._scope, self._local_names = program, source, scope, names
        self.variables: dict[str, Value] = {}  # those that have a value at this point, on every path
        self.writes = False
        self.callee_stack = 0  # bytes below this function's own frame
        self.temporary_words = 0  # in the present statement
        self.memory_words = 0  # of large values that are passed and returned, and last to the block's end
        self.translated: dict[ast.AST, Value] = {}
        self._temporaries = 0

    def value(self, node: ast.expr) -> Value:
        value = self.value_or_nothing(node)
        if value.kind is NoneType:
            raise self.source.refusal(node, "this function returns no value; end it with `return`")
        return value

    def value_or_nothing(self, node: ast.expr) -> Value:
        try:
            if translate := getattr(self, f"_{type(node).__name__}", None):
                self.translated[node] = value = translate(node)
                return value
            raise Unplaced(_UNSUPPORTED.get(type(node), "this expression is not supported; write arithmetic"))
        except Unplaced as problem:
            raise self.source.refusal(node, problem) from None

    def condition(self, node: ast.expr) -> Value:
        """Only its truth matters, so `and` and `or` may join numbers."""
        if isinstance(node, ast.BoolOp):
            return _logic(isinstance(node.op, ast.And), [self.condition(each) for each in node.values])
        return truth(self.value(node))

    def convert(self, value: Value, kind: Kind) -> Value:
        """To a kind that holds all its values."""
        if value.kind == kind:
            return value
        if kind is float:
            return replace(arithmetic.floated(value), cost=value.cost + costs.CONVERSION)
        if kind is int:
            return replace(arithmetic.signed(value), kind=int, span=value.bounds, is_variable=False)
        if value.parts:
            return self.construct(kind, value.parts)
        whole = lambda held: self.construct(kind, [member(held, name) for name in members(held.kind)])  # noqa: E731
        return self.combine([value], whole, repeated=True)

    def construct(self, kind: Kind, parts: Sequence[Value]) -> Value:
        def build(*values: Value) -> Value:
            code = f"({self.program.type_name(kind)}){{{', '.join(v.code for v in values)}}}"
            is_cleared_first = words(kind) > costs.REGISTER_WORDS  # GCC does so if many members are zero
            return Value(code, kind, cost=costs.BYTEWISE * words(kind) * is_cleared_first)

        converted = list(map(self.convert, parts, members(kind).values()))
        return replace(self.combine(converted, build), parts=tuple(parts))

    def temporary(self, value: Value) -> tuple[str, Value]:
        """A declaration that evaluates `value` now, and what stands for it afterwards."""
        self._temporaries += 1
        self.temporary_words += words(value.kind)
        name = f"py_{self._temporaries}"
        held = replace(self.program.variable(name, value.kind), constant=value.constant, span=value.span)
        passed = value.address if is_struct(value.kind) else value.code
        return f"{self.program.declaration(name, value.kind, True)} = {passed};", held

    def combine(
        self, operands: Sequence[Value], build: Callable[..., Value], repeated: bool = False
    ) -> Value:
        """C evaluates operands in any order. Where that could matter, they are evaluated beforehand.

        So they are if `build` uses them `repeated`ly.
        """
        touching = [at for at, each in enumerate(operands) if each.reads or each.writes]
        ordered = touching[:-1] if any(each.writes for each in operands) else []
        before, ready, copies = [], [], 0
        for at, operand in enumerate(operands):
            if at in ordered or (repeated and not operand.is_variable):
                declaration, operand = self.temporary(operand)
                before.append(declaration)
                copies += costs.copying(words(operand.kind))
            ready.append(operand)
        result = build(*ready)
        if before:
            code = f"({{ {' '.join(before)} {result.code}; }})"
            result = replace(
                result, code=code, binding=Binding.ATOM, pointer=None, is_variable=False, parts=()
            )
        return replace(
            result,
            cost=result.cost + sum(each.cost for each in operands) + copies,
            reads=result.reads or any(each.reads for each in operands),
            writes=result.writes or any(each.writes for each in operands),
        )

    def operate(self, symbol: str, a: Value, b: Value) -> Value:
        if is_number(a.kind) and is_number(b.kind):
            return self._built_in([a, b], lambda x, y: arithmetic.operate(symbol, x, y))
        name = _METHODS.get(symbol)
        if method := _method(a.kind, f"__{name}__", b.kind):
            return self.combine([a, b], lambda x, y: self._invoke(method, [x, y]))
        if reflected := _method(b.kind, f"__r{name}__", a.kind):
            return self.combine([a, b], lambda x, y: self._invoke(reflected, [y, x]))
        cure = _MATRIX if symbol == "@" or Matrix in (a.kind, b.kind) else _VECTOR
        raise Unplaced(f"{symbol} does not take {describe(a.kind)} and {describe(b.kind)}; {cure}")

    def named(self, node: ast.expr) -> Any:
        """The Python object that a global name stands for, or an attribute of a module or of an enum."""
        if isinstance(node, ast.Name) and node.id not in self._local_names:
            if node.id in self._scope:
                return self._scope[node.id]
            if hasattr(builtins, node.id):
                return getattr(builtins, node.id)
            known = [name for name in (*self._local_names, *self._scope) if not name.startswith("__")]
            raise Unplaced(f"{node.id} is not defined; {suggestion(node.id, sorted(known))}")
        if isinstance(node, ast.Attribute):
            owner = self.named(node.value)
            if isinstance(owner, ModuleType) or is_enum(owner):
                if not hasattr(owner, node.attr):
                    known = [name for name in dir(owner) if not name.startswith("_")]
                    hint = (
                        "write math.copysign(1.0, x)" if node.attr == "sign" else suggestion(node.attr, known)
                    )
                    raise Unplaced(f"{owner.__name__} has no {node.attr}; {hint}")
                return getattr(owner, node.attr)
        return None

    def _Constant(self, node: ast.Constant) -> Value:
        if not isinstance(node.value, int | float):
            is_text = isinstance(node.value, str | bytes)
            raise Unplaced(_TEXT if is_text else f"{node.value!r} is not supported; use a number")
        return literal(node.value)

    def _Name(self, node: ast.Name) -> Value:
        if node.id not in self._local_names:
            if node.id.lower() in self.variables and isinstance(self.named(node), type):
                raise Unplaced(f"{node.id} is a class; write {node.id.lower()}, the argument")
            return self.program.constant(self.source, node.id, self.named(node))
        if node.id == "_":
            raise Unplaced("_ stands for a value that is not used; give this one a name")
        if node.id not in self.variables:
            raise Unplaced(f"{node.id} may have no value here; give it one before the `if` or the loop")
        return self.variables[node.id]

    def _Attribute(self, node: ast.Attribute) -> Value:
        if (named := self.named(node)) is not None:
            if not isinstance(named, int | float):
                raise Unplaced(f"{ast.unparse(node)} is not a number; call it, if it is a function")
            return self.program.literal(named)
        owner = self.value(node.value)
        known = [*fields(owner.kind), *(members(owner.kind) if derives(owner.kind, tuple) else ())]
        if node.attr not in known:
            if known:
                hint = suggestion(node.attr, known)
            elif is_struct(owner.kind):
                hint = f"declare it in a class {owner.kind.__name__}, as `{node.attr}: float = 0.0`"
            else:
                hint = f"it is {describe(owner.kind)}, so use it whole"
            raise Unplaced(f"{ast.unparse(node.value)} has no {node.attr}; {hint}")
        if not is_struct(owner.kind):
            return member(owner, node.attr)
        field = fields(owner.kind)[node.attr]
        return _stored(_selected(owner, node.attr), field.kind, owner, field.dtype == "u4")

    def _Subscript(self, node: ast.Subscript) -> Value:
        if isinstance(node.slice, ast.Tuple):
            raise Unplaced("there is one index in each pair of brackets; write M[2][2], or M.z.z")
        owner, index = self.value(node.value), self.value(node.slice)
        if not is_integer(index.kind) or index.kind is bool or index.writes:
            raise Unplaced("an index must be an integer that changes nothing; use int(), on a line before")
        low, high = index.bounds
        if isinstance(owner.kind, Array):
            if low < 0 or high >= owner.kind.length:
                raise _outside(owner.kind.length)
            item = _stored(f"{owner.code}[{index.code}]", owner.kind.item, owner, False)
            return replace(item, cost=item.cost + index.cost + costs.COPY, reads=True)
        names, kinds = list(members(owner.kind)), set(members(owner.kind).values())
        if not names:
            raise Unplaced(f"{describe(owner.kind)} cannot be indexed; index a Vector, a Matrix or a tuple")
        if low == high and -len(names) <= low < len(names):
            return member(owner, names[low])
        if low < 0 or high >= len(names):
            raise _outside(len(names))
        if len(kinds) > 1:
            raise Unplaced("the members of this tuple differ in type; use one type, as in (1.0, 0.5)")
        kind = kinds.pop()
        if owner.constant is not None:
            table = self.program.table(owner, kind)
            span = (min(owner.constant), max(owner.constant)) if kind is int else None
            cost = index.cost + costs.copying(1 + words(kind))
            return Value(f"{table}[{index.code}]", kind, cost=cost, reads=index.reads, span=span)

        def pick(held: Value, at: Value) -> Value:
            listed = ", ".join(member(held, name).code for name in names)
            code = f"((const {self.program.type_name(kind)}[]){{{listed}}})[{at.code}]"
            return Value(code, kind, cost=costs.copying(words(held.kind)) + costs.copying(words(kind) + 1))

        self.temporary_words += words(owner.kind)
        return self.combine([owner, index], pick, repeated=not owner.is_variable)

    def _Tuple(self, node: ast.Tuple) -> Value:
        parts = [self.value(each) for each in node.elts]
        if not parts or any(is_struct(each.kind) or isinstance(each.kind, Array) for each in parts):
            raise Unplaced(
                "this tuple is not supported; give it numbers, Vectors or tuples, and at least one"
            )
        return self.construct(tuple_of([each.kind for each in parts]), parts)

    def _BinOp(self, node: ast.BinOp) -> Value:
        return self.operate(SYMBOLS[type(node.op)], self.value(node.left), self.value(node.right))

    def _UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return _negated(self.condition(node.operand))
        operand = self.value(node.operand)
        if isinstance(node.op, ast.USub) and (method := _method(operand.kind, "__neg__")):
            return self.combine([operand], lambda x: self._invoke(method, [x]))
        if isinstance(node.op, ast.Invert) or not is_number(operand.kind):
            cure = _MATRIX if operand.kind is Matrix else "use - or `not`"
            raise Unplaced(f"this sign cannot stand before {describe(operand.kind)}; {cure}")
        if isinstance(node.op, ast.UAdd):
            return operand if operand.kind is float else self.convert(operand, int)
        return self.combine([operand], arithmetic.negate)

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        operands = [self.value(each) for each in node.values]
        if any(each.kind is not bool for each in operands):
            raise Unplaced("outside a condition, `and` and `or` join only booleans; write `a if c else b`")
        return _logic(isinstance(node.op, ast.And), operands)

    def _Compare(self, node: ast.Compare) -> Value:
        left, tests = self.value(node.left), list[Value]()
        for test, right in zip(node.ops, node.comparators, strict=True):
            if left.writes and (tests or isinstance(test, ast.In | ast.NotIn)):
                raise Unplaced(
                    "this call changes a field, and would be made twice; assign it to a name first"
                )
            if isinstance(test, ast.In | ast.NotIn) and isinstance(right, ast.Tuple) and len(node.ops) == 1:
                options = self.value(right).parts
                if any(each.writes for each in options):
                    raise Unplaced("a call after `in` changes a field; assign it to a name first")
                found = _logic(False, [self._compare("==", left, each) for each in options])
                return found if isinstance(test, ast.In) else _negated(found)
            if type(test) not in SYMBOLS:
                raise Unplaced(
                    "this test is not supported; write == for `is`, and write the tuple after `in` out"
                )
            tests.append(self._compare(SYMBOLS[type(test)], left, left := self.value(right)))
        return _logic(True, tests)

    def _IfExp(self, node: ast.IfExp) -> Value:
        test, a, b = self.condition(node.test), self.value(node.body), self.value(node.orelse)
        if (kind := join(a.kind, b.kind)) is None or isinstance(kind, Array):
            raise Unplaced(f"one side is {describe(a.kind)} and the other {describe(b.kind)}; use one type")
        if is_struct(kind) and test.writes:
            raise Unplaced("the call in this condition changes a field; assign it to a name first")
        a, b = self.convert(a, kind), self.convert(b, kind)
        sides = [each.address if is_struct(kind) else each.at(Binding.LOGIC) for each in (a, b)]
        code = f"{test.at(Binding.LOGIC)} ? {sides[0]} : {sides[1]}"
        cost = test.cost + costs.BRANCH + max(a.cost, b.cost) + costs.copying(words(kind))
        ends = (*a.bounds, *b.bounds) if kind is int else None
        result = Value(code, kind, Binding.CONDITIONAL, cost, span=ends and (min(ends), max(ends)))
        if is_struct(kind):
            result = Value(f"(*({code}))", kind, cost=cost, pointer=f"({code})")
        return _touching(result, [test, a, b])

    def _Call(self, node: ast.Call) -> Value:
        function, name = plain(self.named(node.func)), ast.unparse(node.func)
        is_plain = isinstance(function, FunctionType) or any(function is each for each in arithmetic.BUILT_IN)
        if not (is_plain or (derives(function, tuple) and members(function))):
            raise Unplaced(
                f"{name} cannot run on board; use your own functions, abs, min, max, round, int, float, "
                "bool, or the usual functions of math"
            )
        if node.keywords:
            raise Unplaced(f"arguments go by position; leave out the names in the call of {name}")
        arguments = [self.value(each) for each in node.args]
        if function is clear:
            return self._clear(arguments)
        if isinstance(function, FunctionType):
            return self.combine(arguments, lambda *given: self._invoke(function, given))
        if is_plain:
            return self._built_in(arguments, lambda *given: arithmetic.call(function, list(given)))
        wanted = list(members(function).values())
        if len(arguments) != len(wanted) or any(join(a.kind, k) != k for a, k in zip(arguments, wanted)):  # noqa: B905
            listed = ", ".join(f"{describe(kind)} for {each}" for each, kind in members(function).items())
            raise Unplaced(f"these values do not make {describe(function)}; give it {listed}")
        return self.construct(function, arguments)

    def _clear(self, arguments: list[Value]) -> Value:
        if len(arguments) != 1 or not is_struct(kind := arguments[0].kind) or is_frozen(kind):
            raise Unplaced("this cannot be cleared; give one Struct that is not frozen")
        self.writes = True
        code = f"__builtin_memset({arguments[0].address}, 0, sizeof({self.program.type_name(kind)}))"
        return Value(code, NoneType, cost=costs.CALL + costs.BYTEWISE * kind.dtype.itemsize // 4, writes=True)

    def _compare(self, symbol: str, a: Value, b: Value) -> Value:
        return self.combine([a, b], lambda x, y: arithmetic.compare(symbol, x, y))

    def _built_in(self, operands: list[Value], build: Callable[..., Value]) -> Value:
        result = self.combine(operands, build)
        self.callee_stack = max(self.callee_stack, result.stack)
        self.temporary_words += bool(result.stack)
        return result

    def _invoke(self, python: Callable[..., Any], arguments: Sequence[Value]) -> Value:
        try:
            function = self.program.callee(python, [each.kind for each in arguments])
        except Refusal as inner:
            if python.__code__.co_filename == self.source.path:
                raise
            given = " and ".join(describe(each.kind) for each in arguments) or "no arguments"
            raise Unplaced(
                f"{python.__name__} cannot run on board with {given}, because of {inner}"
            ) from None
        passed, cost = [], function.instructions
        for argument, kind in zip(arguments, function.parameters, strict=True):
            converted = self.convert(replace(argument, cost=0), kind)
            passed.append(self.program.argument(converted, function.by_pointer(kind)))
            cost += converted.cost if argument.kind != kind and not argument.parts else 0
        if not function.inline:
            moved = [words(kind) for kind in (*function.parameters, function.result)]
            cost += sum(map(costs.copying, moved))
            self.temporary_words += sum(each for each in moved if each <= costs.REGISTER_WORDS)
            self.memory_words += sum(each for each in moved if each > costs.REGISTER_WORDS)
        else:
            self.temporary_words += words(function.result)
        self.callee_stack = max(self.callee_stack, function.stack)
        self.writes |= function.writes
        reads = any(is_struct(kind) or isinstance(kind, Array) for kind in function.parameters)
        code = f"{function.name}({', '.join(passed)})"
        return Value(code, function.result, cost=cost, reads=reads, writes=function.writes)


def member(owner: Value, name: str) -> Value:
    """Of a tuple."""
    kind, at = members(owner.kind)[name], list(members(owner.kind)).index(name)
    # Only the member is fetched from a variable or a field.
    cost = words(kind) if owner.cost <= words(owner.kind) else owner.cost
    constant = None if owner.constant is None or kind is float else owner.constant[at]
    part = Value(_selected(owner, name), kind, cost=cost, is_variable=owner.is_variable, constant=constant)
    return _touching(part, [owner])


def _outside(length: int) -> Unplaced:
    last = length - 1
    return Unplaced(f"this index may be outside 0 to {last}; write min(max(i, 0), {last}) or i % {length}")


def _selected(owner: Value, name: str) -> str:
    name = identifiers(fields(owner.kind) or members(owner.kind))[name]
    return f"{owner.pointer}->{name}" if owner.pointer else f"{owner.at(Binding.ATOM)}.{name}"


def _stored(code: str, kind: Kind, owner: Value, unsigned: bool) -> Value:
    """A field or an element. The place of a Struct or an array does not change with what is in it."""
    if is_struct(kind) or isinstance(kind, Array):
        return Value(code, kind, cost=owner.cost, reads=owner.reads)
    value = Value(code, kind, cost=words(kind) + max(owner.cost - 1, 0), reads=True)
    return replace(value, code=f"(int32_t){code}", binding=Binding.UNARY) if unsigned else value


def _touching(result: Value, operands: list[Value]) -> Value:
    return replace(result, reads=any(each.reads for each in operands), writes=any(x.writes for x in operands))


def _negated(test: Value) -> Value:
    return _touching(Value(f"!{test.at(Binding.ATOM)}", bool, Binding.UNARY, test.cost + 1), [test])


def _logic(all_of: bool, tests: list[Value]) -> Value:
    if len(tests) == 1:
        return tests[0]
    code = (" && " if all_of else " || ").join(each.at(Binding.COMPARISON) for each in tests)
    return _touching(Value(code, bool, Binding.LOGIC, sum(x.cost + costs.BRANCH for x in tests)), tests)


def _method(kind: Kind, name: str, other: Kind = None) -> Callable[..., Any] | None:
    """An operator of a Vector, a Matrix or a Quaternion, if it takes the `other` operand."""
    method = vars(kind).get(name) if kind in WITH_OPERATORS else None
    if method is None or other is None:
        return method
    wanted = next(iter(annotations(method).values()))
    return method if join(other, wanted) == wanted else None
