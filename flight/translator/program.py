"""A translation: the functions that were asked for, with all the types, constants and functions they use."""

import ast
import inspect
import re
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from types import NoneType
from typing import Any

from flight.translator import costs
from flight.translator.identifiers import identifier, identifiers
from flight.translator.kinds import (
    Array,
    Kind,
    annotations,
    is_enum,
    is_integer,
    is_number,
    is_plain_tuple,
    kind_of,
    members,
    words,
)
from flight.translator.source import (
    Refusal,
    Source,
    Unplaced,
    comment,
    definition,
    documentation,
    plain,
    read,
)
from flight.translator.statements import Body, Widened
from flight.translator.structs import fields, is_frozen, is_struct
from flight.translator.values import Translated, Value, as_float, literal

RUNTIME = Path(__file__).with_name("runtime.h")  # which the C needs
MAX_TABLE = 1000  # numbers in one constant: numba compiles that many in 3 s, and 20,000 not in 100 s

_PACKAGE = Path(__file__).parents[1]
_BASIC = {bool: "bool", int: "int32_t", float: "float", NoneType: "void"}
_WIDTH = 110


@dataclass(frozen=True)
class Function:
    name: str
    parameters: Sequence[Kind]
    result: Kind
    writes: bool = False  # to the fields of a Struct
    inline: bool = False
    instructions: int = 0  # an upper bound, for the Cortex-M4
    stack: int = 0  # bytes, likewise

    def by_pointer(self, kind: Kind) -> bool:
        return is_struct(kind) or (words(kind) > costs.REGISTER_WORDS and not self.inline)


class Program:
    """Every global name in its C begins with `prefix`.

    `declared` are the types and the names of constants that the C gets from a header. `external` gives the
    C names of functions that are written by hand. Those in `apart` are never inlined. With `own_frames`,
    the compiler may inline only small functions, as one function's frame would otherwise lie under the calls
    of another, beyond the bound on the stack.
    """

    def __init__(
        self,
        prefix: str = "",
        declared: Collection[Kind | str] = (),
        external: Mapping[Callable[..., Any], str] | None = None,
        apart: Collection[Callable[..., Any]] = (),
        own_frames: bool = False,
    ) -> None:
        self._prefix, self._declared, self._external, self._apart = prefix, declared, external or {}, apart
        self._own_frames = own_frames
        self.names = {each if isinstance(each, str) else each.__name__ for each in declared}
        self.translated: Translated = {}
        self._types: dict[Kind, str] = {}
        self._type_texts: list[str] = []
        self._constants: dict[tuple[str, str, str], Value] = {}
        self._enum_members: dict[tuple[Kind, str], str] = {}
        self._constant_texts: list[tuple[str, str]] = []  # each with its file
        self._tables: dict[tuple[Kind, str], str] = {}
        self._functions: dict[tuple[Any, ...], Function] = {}
        self._function_texts: list[str] = []
        self._callers: list[Callable[..., Any]] = []

    def types(self) -> str:
        return "\n\n".join(self._type_texts)

    def code(self) -> str:
        by_file = groupby(sorted(self._constant_texts, key=lambda each: each[0]), lambda each: each[0])
        constants = ["\n".join([comment(file), *(text for _, text in texts)]) for file, texts in by_file]
        return "\n\n".join([*constants, *self._function_texts])

    def function(self, python: Callable[..., Any], given: Sequence[Kind] | None = None) -> Function:
        """Translates it for arguments of the `given` kinds, or else of those that its annotations name."""
        python = plain(python)
        try:
            hints, names = annotations(python), _parameter_names(python)
            if given is None and not hints.keys() >= set(names):
                raise Unplaced(f"the arguments of {python.__name__} have no types; annotate each of them")
            return self.callee(python, [hints[name] for name in names] if given is None else given)
        except Unplaced as problem:
            code = python.__code__
            raise Refusal(f"{code.co_filename}:{code.co_firstlineno}: {problem}") from None

    def callee(self, python: Callable[..., Any], given: Sequence[Kind]) -> Function:
        """Leaves it to the caller to place a refusal that is about the call."""
        hints, names = annotations(python), _parameter_names(python)
        if python not in self._external:
            _check_definition(python)
        if len(given) != len(names):
            raise Unplaced(
                f"{python.__name__} has {len(names)} parameters and is given {len(given)}; make them match"
            )
        # This spares a second translation for an integer, which a float holds as well.
        kinds = [float if hints.get(n) is float and is_number(k) else k for n, k in zip(names, given)]  # noqa: B905
        key = (python, *kinds)
        if python in self._external:
            result = hints["return"]
            for kind in (*kinds, result):
                self.type_name(kind)
            return Function(self._external[python], kinds, result, any(map(_is_changeable, kinds)))
        if key not in self._functions:
            if python in self._callers:
                raise Unplaced(f"{python.__name__} would call itself, which has no bound; write a loop")
            self._callers.append(python)
            try:
                self._functions[key] = self._translate(python, dict(zip(names, kinds, strict=True)))
            finally:
                self._callers.pop()
        return self._functions[key]

    def export(self, python: Callable[..., Any], name: str, given: Sequence[Kind] | None = None) -> str:
        """Lets other C files call a function under `name`, and gives the prototype for them."""
        function = self.function(python, given)
        head = self._head(python, replace(function, name=name, inline=False))
        passed = [
            f"*{each}" if words(kind) > costs.REGISTER_WORDS and function.inline else each
            for each, kind in self._parameters(python, function)
        ]
        call = f"{'return ' * (function.result is not NoneType)}{function.name}({', '.join(passed)});"
        self._function_texts.append(f"{_wrapped(head + ' {')}\n  {call}\n}}")
        return _wrapped(f"{head};")

    def prototype(self, python: Callable[..., Any]) -> str:
        """Of an external function."""
        return _wrapped(f"{self._head(python, self.function(python))};")

    def _head(self, python: Callable[..., Any], function: Function) -> str:
        pairs = self._parameters(python, function)
        parameters = ", ".join(self._parameter(name, kind, function) for name, kind in pairs)
        return f"{self.type_name(function.result)} {function.name}({parameters or 'void'})"

    def _parameters(self, python: Callable[..., Any], function: Function) -> list[tuple[str, Kind]]:
        names = identifiers(_parameter_names(python), self.names).values()
        return list(zip(names, function.parameters, strict=True))

    def _parameter(self, name: str, kind: Kind, function: Function) -> str:
        is_address = function.by_pointer(kind) and not is_struct(kind)
        return self.declaration(f"*{name}" if is_address else name, kind, is_address)

    def type_name(self, kind: Kind) -> str:
        if kind in _BASIC:
            return _BASIC[kind]
        if kind in self._declared:
            return kind.__name__
        if kind not in self._types:
            self._declare(kind)
        return self._types[kind]

    def field_name(self, kind: Kind, name: str) -> str:
        return identifiers(fields(kind) or members(kind))[name]

    def declaration(self, name: str, kind: Kind, constant: bool) -> str:
        if is_struct(kind):
            return f"{'const ' * is_frozen(kind)}{self.type_name(kind)} *{name}"
        return f"{'const ' * constant}{self.type_name(kind)} {name}"

    def variable(self, name: str, kind: Kind, by_pointer: bool = False) -> Value:
        if by_pointer or is_struct(kind):
            return Value(f"(*{name})", kind, cost=words(kind), pointer=name, is_variable=True)
        return Value(name, kind, cost=words(kind), is_variable=True)

    def argument(self, value: Value, by_pointer: bool) -> str:
        if not by_pointer:
            return value.code
        if is_struct(value.kind) or value.is_variable:
            return value.address
        return f"(const {self.type_name(value.kind)}[]){{{value.code}}}"  # a copy, which no callee can change

    def literal(self, number: float) -> Value:
        if not is_enum(kind := type(number)):
            return literal(number)
        self.type_name(kind)
        return replace(literal(number), code=self._member_name(number))

    def _member_name(self, member: Any) -> str:
        kind = type(member)
        name = f"{kind.__name__.upper()}_{member.name}"
        if (kind, name) not in self._enum_members:
            self._enum_members[kind, name] = name if kind in self._declared else self._global_name(name, "")
        return self._enum_members[kind, name]

    def constant(self, source: Source, name: str, value: Any) -> Value:
        """A global name of `source`, under that name and with its comments."""
        if (kind := kind_of(value)) is None:
            raise Unplaced(f"{name} is not a number, a Vector or a tuple of those; use only such constants")
        if (count := words(kind)) > MAX_TABLE:
            raise Unplaced(f"{name} holds {count:,} numbers, and the limit is {MAX_TABLE:,}; use fewer")
        source, name = source.origin(name)
        key = (source.path, name, repr(value))  # a file may import a name and then assign to it
        if key not in self._constants:
            initialiser = self._initialiser(value, kind)
            is_declared = name in self._declared and Path(source.path).is_relative_to(_PACKAGE)
            c_name = name if is_declared else self._global_name(name, source.path)
            if not is_declared:
                line = f"static const {self.type_name(kind)} {c_name} = {initialiser};"
                self._constant_texts.append((_shown(source.path), _commented(source, name, line)))
            self._constants[key] = Value(c_name, kind, cost=2 * words(kind), constant=value)
        return self._constants[key]

    def table(self, constant: Value, kind: Kind) -> str:
        """The name of an array with the members of a constant tuple."""
        items = ", ".join(self._initialiser(each, kind) for each in constant.constant)
        if (kind, items) not in self._tables:
            self._tables[kind, items] = name = self._global_name(
                f"{constant.code}_TABLE".removeprefix(self._prefix), ""
            )
            self._constant_texts.append(
                ("tables", f"static const {self.type_name(kind)} {name}[] = {{{items}}};")
            )
        return self._tables[kind, items]

    def _initialiser(self, value: Any, kind: Kind) -> str:
        if is_number(kind):
            number = self.literal(value)
            return as_float(number) if kind is float else number.code
        return f"{{{', '.join(map(self._initialiser, value, members(kind).values()))}}}"

    def _global_name(self, name: str, path: str) -> str:
        """A private name, or one that is taken, is qualified by its module."""
        if not self._prefix and (name.startswith("_") or name in self.names):
            stem = Path(path).stem
            name = f"{stem.upper() if name.isupper() else stem}_{name.lstrip('_')}"
        self.names.add(name := identifier(self._prefix + name, self.names, local=False))
        return name

    def _translate(self, python: Callable[..., Any], parameters: dict[str, Kind]) -> Function:
        source, node = definition(python)
        assert node
        if any(isinstance(kind, Array) for kind in parameters.values()):
            raise Unplaced("an array cannot be passed; pass the Struct that holds it")
        kinds, inline = dict(parameters), False
        while True:
            function = Function("", [kinds[name] for name in parameters], None, inline=inline)
            body = Body(self, source, node, python.__globals__, kinds)
            head = []
            for name, kind in zip(parameters, function.parameters, strict=True):
                c_name, by_pointer = body.c_names[name], function.by_pointer(kind)
                if by_pointer and body.stores[name] and not is_struct(kind):
                    raise source.refusal(
                        node, f"{name} cannot be assigned to; use another name for the new value"
                    )
                body.expressions.variables[name] = self.variable(c_name, kind, by_pointer)
                head.append(self._parameter(c_name, kind, function))
            try:
                block = body.translate()
            except Widened:
                continue
            is_small = block.cost <= costs.MAX_INLINED and not any(map(is_struct, parameters.values()))
            if is_small and not inline and python not in self._apart:
                inline = True
            elif self.names.isdisjoint(body.c_names.values()):  # or a variable hides a name that is new
                break

        for expression, value in body.expressions.translated.items():
            self.translated.setdefault(expression, []).append(value)
        name = self._global_name(re.sub(r"\.__(\w+)__", r"_\1", python.__qualname__), source.path)
        storage = "INLINE" if inline else "APART" if self._own_frames or python in self._apart else "static"
        opening = f"{storage} {self.type_name(kinds['return'])} {name}({', '.join(head) or 'void'}) {{"
        lines = [*source.above(node), *documentation(node), opening, *block.indented(), "}"]
        self._function_texts.append("\n".join(map(_wrapped, lines)))
        instructions = block.cost + (0 if inline else costs.CALL)
        stack = 4 * body.stack_words() + (0 if inline else costs.FRAME) + body.expressions.callee_stack
        taken = [kinds[each] for each in parameters]
        return Function(name, taken, kinds["return"], body.expressions.writes, inline, instructions, stack)

    def _declare(self, kind: Kind) -> None:
        if is_plain_tuple(kind):
            types = [self.type_name(each) for each in members(kind).values()]
            short = [each.removeprefix(self._prefix).removesuffix("32_t") for each in types]
            ending = f"{short[0]}{len(short)}" if len(set(short)) == 1 else "_".join(short)
            name = self._global_name(f"Tuple_{ending}", "")
            body = " ".join(f"{each} {member};" for each, member in zip(types, members(kind), strict=True))
            text = _wrapped(f"typedef struct {{ {body} }} {name};")
        else:
            if is_enum(kind):
                lines = {each.name: f"{self._member_name(each)} = {literal(each).code}," for each in kind}
                if list(kind) == list(range(len(kind))):
                    lines[""] = self._global_name(f"{kind.__name__.upper()}_COUNT", "")
            elif is_struct(kind):
                lines = {name: self._field(kind, name) for name in fields(kind)}
            else:
                parts = members(kind).items()
                lines = {
                    name: f"{self.type_name(each)} {self.field_name(kind, name)};" for name, each in parts
                }
            name = self._global_name(kind.__name__, "")
            text = _commented_type(kind, lines, name)
        self._types[kind] = name
        self._type_texts.append(text)

    def _field(self, owner: Kind, name: str) -> str:
        field, c_name = fields(owner)[name], self.field_name(owner, name)
        kind, length = (
            (field.kind.item, f"[{field.kind.length}]") if isinstance(field.kind, Array) else (field.kind, "")
        )
        type_name = self.type_name(kind)
        stored = f"{field.dtype.base.name}_t" if is_integer(kind) and kind is not bool else type_name
        return f"{stored} {c_name}{length};"


def _parameter_names(python: Callable[..., Any]) -> tuple[str, ...]:
    code = plain(python).__code__
    return code.co_varnames[: code.co_argcount]


def _check_definition(python: Callable[..., Any]) -> None:
    source, node = definition(python)
    if node is None or python.__closure__ or inspect.isgeneratorfunction(python):
        raise Unplaced(
            f"{python.__name__} is not a plain function; define it with `def` at the top of the file, "
            "without a decorator or `yield`"
        )
    given = node.args
    if given.defaults or given.kwonlyargs or given.vararg or given.kwarg or given.posonlyargs:
        raise source.refusal(node, "arguments go by position, and have no defaults; list them plainly")


def _is_changeable(kind: Kind) -> bool:
    return is_struct(kind) and not is_frozen(kind)


def _shown(path: str) -> str:
    """Without the folders of this computer."""
    file = Path(path)
    return file.relative_to(_PACKAGE.parent).as_posix() if file.is_relative_to(_PACKAGE) else file.name


def _commented(source: Source, name: str, line: str, within: ast.AST | None = None) -> str:
    node = source.assignment(name, within)
    if node is None:
        return line
    return "\n".join([*source.above(node), _wrapped(line + source.beside(node.lineno, node.end_lineno))])


def _commented_type(kind: Kind, lines: dict[str, str], name: str) -> str:
    classes = [found for base in kind.__mro__ if (found := _class_definition(base))]
    head = documentation(classes[0][1]) if classes and classes[0][1].name == kind.__name__ else []
    body = []
    for member, line in lines.items():
        homes = [(source, node) for source, node in classes if source.assignment(member, node)]
        body += (_commented(homes[0][0], member, line, homes[0][1]) if homes else line).splitlines()
    opening = f"typedef {'enum' if is_enum(kind) else 'struct'} {{"
    return "\n".join([*head, opening, *(f"  {line}" for line in body), f"}} {name};"])


def _class_definition(kind: type) -> tuple[Source, ast.ClassDef] | None:
    path = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if not kind.__module__.startswith("flight.") or not path.endswith(".py"):
        return None
    classes = (node for node in read(path).tree.body if isinstance(node, ast.ClassDef))
    return next(((read(path), node) for node in classes if node.name == kind.__name__), None)


def _wrapped(line: str) -> str:
    """Breaks a long line of code after a comma or a logical operator, as near the top level as it can."""
    code, mark, remark = line.partition("//")
    indent = " " * (len(code) - len(code.lstrip()) + 4)
    pieces = []
    while len(code.rstrip()) > _WIDTH:
        breaks = [
            each.end() for each in re.finditer(r"(,|&&|\|\||[?:;]) ", code) if 40 < each.end() <= _WIDTH
        ]
        if not breaks:
            break
        at = min(
            reversed(breaks),
            key=lambda end: len(re.findall("[({]", code[:end])) - len(re.findall("[)}]", code[:end])),
        )
        pieces.append(code[:at].rstrip())
        code = indent + code[at:]
    return "\n".join([*pieces, code + mark + remark])
