"""Translates the body of one function, for one list of kinds of its arguments."""

import ast
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from types import NoneType
from typing import TYPE_CHECKING, Any

from flight.translator import costs
from flight.translator.arithmetic import SYMBOLS
from flight.translator.expressions import Expressions, member
from flight.translator.identifiers import identifiers
from flight.translator.kinds import Array, Kind, describe, is_integer, join, members, words
from flight.translator.source import Source, Unplaced, names_in, stored_names
from flight.translator.structs import is_frozen, is_struct
from flight.translator.values import Value

if TYPE_CHECKING:
    from flight.translator.program import Program

_NO_ERRORS = "exceptions are not supported; test with `if`, and return a safe value"
_OUTSIDE = "this is not supported inside a function; move it to the top of the file"
_OTHER = "this statement is not supported; use only assignments, `if`, `for` and `return`"
_UNSUPPORTED: dict[type, str] = {
    **dict.fromkeys((ast.Try, ast.Raise, ast.Assert), _NO_ERRORS),
    **dict.fromkeys((ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef), _OUTSIDE),
    **dict.fromkeys(
        (ast.Global, ast.Nonlocal), "global variables are not supported; keep the value in State"
    ),
    ast.While: "`while` has no bound on its time; write `for` over a fixed range, with `break`",
    ast.Match: "`match` is not supported; write `if` and `elif`",
}


class Widened(Exception):
    """A variable or the result turned out to need a wider kind, so the function is translated again."""


@dataclass
class Block:
    lines: list[str] = field(default_factory=list)
    cost: int = 0  # of its slowest path
    ends: bool = False  # no path reaches its end

    def __iadd__(self, other: "Block") -> "Block":
        return Block(self.lines + other.lines, self.cost + other.cost, other.ends)

    def indented(self) -> list[str]:
        return [f"  {line}" for line in self.lines]


class Body:
    """`kinds` has those of the variables, and of the result under "return". It is widened in place."""

    def __init__(
        self,
        program: "Program",
        source: Source,
        node: ast.FunctionDef,
        scope: dict[str, Any],
        kinds: dict[str, Kind],
    ) -> None:
        self._program, self._source, self._node, self._kinds = program, source, node, kinds
        self.parameters = [each.arg for each in node.args.args]
        self.stores = Counter(name for statement in node.body for name in stored_names(statement))
        local_names = dict.fromkeys([*self.parameters, *self.stores])
        self.expressions = Expressions(program, source, scope, set(local_names))
        self.c_names = identifiers(local_names, program.names)
        self._lines: dict[str, list[int]] = {name: [] for name in local_names}  # on which each is used
        for each in names_in(node):
            self._lines.get(each.id, []).append(each.lineno)
        self._declared = set(self.parameters)
        self._hoisted: list[str] = []  # declarations of the variables that outlive the block that sets them
        self._block_end = 0
        self._counters: list[str] = []  # of the loops around the present statement
        self._temporary_words = 0  # the most of any statement

    def translate(self) -> Block:
        body = self._node.body[ast.get_docstring(self._node) is not None :]
        block = self._block(body)
        if not block.ends and self._kinds.setdefault("return", NoneType) is not NoneType:
            raise self._source.refusal(body[-1], "the function can end here without a value; add a `return`")
        return replace(block, lines=self._hoisted + block.lines)

    def stack_words(self) -> int:
        """The most that the function may keep on the stack, besides the registers that it saves."""
        variables = [kind for name, kind in self._kinds.items() if name not in ("return", *self.parameters)]
        kept = sum(_kept_by_compiler(self._node, self.expressions.translated).values())
        return sum(map(words, variables)) + self._temporary_words + self.expressions.memory_words + kept

    def _block(self, statements: list[ast.stmt]) -> Block:
        block = Block()
        for node in statements:
            if block.ends:
                break
            self._block_end, self.expressions.temporary_words = statements[-1].end_lineno or 0, 0
            try:
                if not (translate := getattr(self, f"_{type(node).__name__}", None)):
                    raise Unplaced(_UNSUPPORTED.get(type(node), _OTHER))
                part = translate(node)
            except Unplaced as problem:
                raise self._source.refusal(node, problem) from None
            except RecursionError:
                raise self._source.refusal(node, "this is nested too deeply; split it up") from None
            self._temporary_words = max(self._temporary_words, self.expressions.temporary_words)
            if part.lines:
                is_compound = isinstance(node, ast.If | ast.For)
                part.lines[0] += self._source.beside(node.lineno, None if is_compound else node.end_lineno)
            block += replace(part, lines=self._source.above(node) + part.lines)
        return block

    def _Pass(self, _: ast.Pass) -> Block:
        return Block()

    def _Break(self, _: ast.Break) -> Block:
        return Block(["break;"], 1, True)

    def _Continue(self, _: ast.Continue) -> Block:
        return Block(["continue;"], 1, True)

    def _Expr(self, node: ast.Expr) -> Block:
        if isinstance(node.value, ast.Constant):
            return Block()
        value = self.expressions.value_or_nothing(node.value)
        if value.kind is not NoneType and not value.writes:
            raise Unplaced("this value is not used; assign it to a name, or return it")
        return Block([f"{value.code};" if value.kind is NoneType else f"(void)({value.code});"], value.cost)

    def _Return(self, node: ast.Return) -> Block:
        if node.value is None or (isinstance(node.value, ast.Constant) and node.value.value is None):
            self._widen("return", NoneType)
            return Block(["return;"], 1, True)
        value = self.expressions.value(node.value)
        if is_struct(value.kind) or isinstance(value.kind, Array):
            raise Unplaced(f"{describe(value.kind)} cannot be returned; return its fields")
        value = self.expressions.convert(value, self._widen("return", value.kind))
        return Block([f"return {value.code};"], value.cost + costs.copying(words(value.kind)), True)

    def _AnnAssign(self, node: ast.AnnAssign) -> Block:
        return self._assign(node.target, self.expressions.value(node.value)) if node.value else Block()

    def _Assign(self, node: ast.Assign) -> Block:
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(parts)) if len(targets) == len(parts) > 0:
                return self._assign_together(targets, parts)
        value, block = self.expressions.value(node.value), Block()
        if len(node.targets) > 1 and value.constant is None and not isinstance(value.kind, Array):
            block, value = self._held(value)
        for target in node.targets:
            block += self._assign(target, value)
        return block

    def _assign_together(self, targets: list[ast.expr], parts: list[ast.expr]) -> Block:
        """`a, b = x, y`, one after the other. A value that an earlier assignment would change is held."""
        block, values = Block(), [self.expressions.value(each) for each in parts]
        has_effects = any(each.writes for each in values)
        for at, (part, value) in enumerate(zip(parts, values, strict=True)):
            is_changed = has_effects or any(_depends(part, value, each) for each in targets[:at])
            if is_changed and not isinstance(value.kind, Array):
                held, values[at] = self._held(value)
                block += held
        for target, value in zip(targets, values, strict=True):
            block += self._assign(target, value)
        return block

    def _AugAssign(self, node: ast.AugAssign) -> Block:
        old, change = self.expressions.value(node.target), self.expressions.value(node.value)
        if change.writes and self._may_move(node.target):
            raise Unplaced("this call may change which field is meant; assign its result to a name first")
        symbol = SYMBOLS[type(node.op)]
        block = self._assign(node.target, self.expressions.operate(symbol, old, change))
        same = old.kind == change.kind and (old.kind is float or (old.kind is int and symbol != "/"))
        if same and symbol in ("+", "-", "*", "/") and not change.writes and not old.code.startswith("("):
            block.lines = [f"{old.code} {symbol}= {change.code};"]
        return block

    def _If(self, node: ast.If) -> Block:
        test, variables = self.expressions.condition(node.test), self.expressions.variables
        self._temporary_words = max(self._temporary_words, self.expressions.temporary_words)
        branches, surviving = [], []
        for statements in (node.body, node.orelse):
            self.expressions.variables = dict(variables)
            branches.append(self._block(statements))
            surviving += [] if branches[-1].ends else [self.expressions.variables]
        if surviving:
            self.expressions.variables = {k: v for k, v in surviving[0].items() if k in surviving[-1]}
        yes, no = branches
        lines = [f"if ({test.code}) {{", *yes.indented()]
        if len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If) and no.lines[0].startswith("if ("):
            lines += [f"}} else {no.lines[0]}", *no.lines[1:]]
        else:
            lines += [*(["} else {", *no.indented()] if no.lines else []), "}"]
        return Block(lines, test.cost + costs.BRANCH + max(yes.cost, no.cost), not surviving)

    def _For(self, node: ast.For) -> Block:
        steps, target = self._range(node.iter), node.target
        if node.orelse or not isinstance(target, ast.Name):
            raise Unplaced("a loop has one variable and no `else`; write `for i in range(...)`")
        name = target.id
        loops = [each for each in ast.walk(self._node) if isinstance(each, ast.For)]
        as_counter = sum(name in stored_names(each.target) for each in loops)
        if name != "_" and (name in (*self.parameters, *self._counters) or self.stores[name] > as_counter):
            raise Unplaced(f"the loop's variable {name} is also set elsewhere; give it a name of its own")
        before, counter = self.expressions.variables, self.c_names[name]
        span = (min(steps[0], steps[-1]), max(steps[0], steps[-1])) if steps else (0, 0)
        counting = {} if name == "_" else {name: replace(self._program.variable(counter, int), span=span)}
        self.expressions.variables = before | counting
        self._counters.append(name)
        body = self._block(node.body)
        self._counters.pop()
        self.expressions.variables = before
        test = f"{counter} {'<' if steps.step > 0 else '>'} {steps.stop}"
        advance = f"{counter}++" if steps.step == 1 else f"{counter} += {steps.step}"
        lines = [f"for (int32_t {counter} = {steps.start}; {test}; {advance}) {{", *body.indented(), "}"]
        return Block(lines, costs.ITERATION + len(steps) * (body.cost + costs.ITERATION))

    def _range(self, node: ast.expr) -> range:
        if isinstance(node, ast.Call) and self.expressions.named(node.func) is range and not node.keywords:
            values = [self.expressions.value(each) for each in node.args]
            fixed = [each.constant for each in values if is_integer(each.kind) and each.constant is not None]
            if 1 <= len(fixed) == len(values) <= 3 and fixed[2:] != [0] and max(map(abs, fixed)) < 2**30:
                return range(*fixed)
        raise Unplaced("a loop must run over a fixed range, such as range(10); leave it early with `break`")

    def _assign(self, target: ast.expr, value: Value) -> Block:
        if isinstance(value.kind, Array):
            raise Unplaced("an array cannot be assigned whole; take its elements one by one")
        if isinstance(target, ast.Name):
            return self._set_variable(target, value)
        if isinstance(target, ast.Tuple | ast.List):
            return self._unpack(target.elts, value)
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise Unplaced("unpacking with * is not supported; write each name out")
        place = self.expressions.value(target)
        owners = [self.expressions.value(each).kind for each in _owners(target)]
        if not (is_struct(owners[0]) or isinstance(owners[0], Array)):
            cure = "assign a whole new value, as in v = Vector(v.x, v.y, 0.0)"
            raise Unplaced(f"the parts of {ast.unparse(target.value)} cannot be changed; {cure}")
        if is_struct(place.kind) or any(is_struct(each) and is_frozen(each) for each in owners):
            raise Unplaced(f"{ast.unparse(target)} cannot be changed; keep what changes in State")
        if join(value.kind, place.kind) != place.kind:
            held, given = describe(place.kind), describe(value.kind)
            cure = f"assign {held}, or declare the field as {given}"
            raise Unplaced(f"{ast.unparse(target)} holds {held}, and this is {given}; {cure}")
        block, value = Block(), self.expressions.convert(value, place.kind)
        if value.writes and self._may_move(target):  # Python works out the place afterwards
            block, value = self._held(value)
        self.expressions.writes = True
        line = f"{place.code.removeprefix('(int32_t)')} = {value.code};"
        block += Block([line], value.cost + place.cost + words(place.kind))
        return block

    def _may_move(self, target: ast.expr) -> bool:
        """Whether fields decide which place is meant, as in `state.table[state.index]`."""
        deciding = [each.slice for each in (target, *_owners(target)) if isinstance(each, ast.Subscript)]
        deciding += [each.test for each in _owners(target) if isinstance(each, ast.IfExp)]
        return any(self.expressions.condition(each).reads for each in deciding)

    def _set_variable(self, target: ast.Name, value: Value) -> Block:
        name, c_name = target.id, self.c_names[target.id]
        if name == "_":
            return Block([f"(void)({value.code});"], value.cost) if value.writes else Block()
        kind = self._widen(name, value.kind)
        value = self.expressions.convert(value, kind)
        once, left = self.stores[name] == 1 and name not in self.parameters, c_name
        if name not in self._declared:
            self._declared.add(name)
            if target.lineno <= min(self._lines[name]) and max(self._lines[name]) <= self._block_end:
                left = self._program.declaration(c_name, kind, once)
            else:
                self._hoisted.append(f"{self._program.declaration(c_name, kind, False)} = {{0}};")
        variable = self._program.variable(c_name, kind)
        if once and is_integer(kind):
            variable = replace(variable, constant=value.constant, span=value.span)
        self.expressions.variables[name] = variable
        right = value.address if is_struct(kind) else value.code
        return Block([f"{left} = {right};"], value.cost + costs.copying(words(kind)))

    def _unpack(self, targets: list[ast.expr], value: Value) -> Block:
        if not targets or len(targets) != len(members(value.kind)):
            problem = f"{describe(value.kind)} cannot be unpacked into {len(targets)} names"
            raise Unplaced(f"{problem}; write one name for each of its values")
        block = Block()
        assigned = {self.c_names[name] for each in targets for name in stored_names(each)}
        if not value.is_variable or not assigned.isdisjoint(re.findall(r"\w+", value.code)):
            block, value = self._held(value)
        for target, name in zip(targets, members(value.kind), strict=True):
            block += self._assign(target, member(value, name))
        return block

    def _held(self, value: Value) -> tuple[Block, Value]:
        declaration, held = self.expressions.temporary(value)
        return Block([declaration], value.cost + costs.copying(words(value.kind))), held

    def _widen(self, name: str, kind: Kind) -> Kind:
        before = self._kinds.setdefault(name, kind)
        if (joined := join(before, kind)) is None:
            what, cure = ("the result", "return one type") if name == "return" else (name, "use another name")
            raise Unplaced(f"{what} is {describe(before)} elsewhere, and {describe(kind)} here; {cure}")
        if joined != before:
            self._kinds[name] = joined
            raise Widened
        return joined


def _kept_by_compiler(function: ast.AST, values: dict[ast.AST, Value]) -> dict[str, int]:
    """The words of each expression that may be worked out once and kept: it recurs, or no loop changes it."""
    uses, kept = Counter(each.code for each in values.values()), {}
    waiting: list[tuple[ast.AST, set[str] | None]] = [(function, None)]
    while waiting:
        node, changing = waiting.pop()
        if isinstance(node, ast.For):
            changing = set(stored_names(node))
        if isinstance(node, ast.BinOp | ast.Call) and (value := values.get(node)) and not value.writes:
            is_steady = changing is not None and changing.isdisjoint(each.id for each in names_in(node))
            if is_steady or uses[value.code] > 1:
                kept[value.code] = words(value.kind)
                if not value.reads:  # or else a field may change, and only its parts are kept
                    continue
        waiting += [(child, changing) for child in ast.iter_child_nodes(node)]
    return kept


def _depends(part: ast.expr, value: Value, target: ast.expr) -> bool:
    """Whether assigning to `target` may change the `value` of `part`."""
    if not {each.id for each in names_in(part)}.isdisjoint(stored_names(target)):
        return True
    written = _attributes(target)
    has_call = any(isinstance(each, ast.Call) for each in ast.walk(part))
    return bool(written) and value.reads and (has_call or not written.isdisjoint(_attributes(part)))


def _attributes(node: ast.expr) -> set[str]:
    return {each.attr for each in ast.walk(node) if isinstance(each, ast.Attribute)}


def _owners(target: ast.expr) -> Iterator[ast.expr]:
    """Of `a.b[i]`: `a.b`, and then `a`."""
    while isinstance(target, ast.Attribute | ast.Subscript):
        target = target.value
        yield target
