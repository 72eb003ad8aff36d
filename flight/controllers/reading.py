"""Runs the top of a controller file, and makes Structs of its classes. Every mistake gets its line."""

import ast
import linecache
import re
import sys
import traceback
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

from flight.control.layout import MEMORY_WORDS
from flight.control.tables import MAX_GAINS
from flight.errors import InputError
from flight.files import decode_text, read_bytes
from flight.translator.source import Source, read
from flight.translator.structs import Struct, StructClass
from flight.translator.values import MAX_FLOAT, MAX_INT
from flight.translator.vectors import Vector

MAX_BYTES = 50_000  # each log holds the source, in a message of at most 65,535
_IMPORTABLE = ("flight", "math", "__future__", "dataclasses", "typing")
_FIELD = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,29}")  # it becomes a key in YAML and a field in the log
_STATE_KINDS = {"float": float, "int": int, "bool": bool, "Vector": Vector}


@dataclass(frozen=True)
class Reading:
    text: str
    source: Source
    names: dict[str, Any]  # all that it defines and imports
    gains: dict[str, float]  # the defaults
    state: dict[str, Any]  # the values at the start of a maneuver

    def definition(self, value: Any) -> ast.FunctionDef | None:
        """None for anything but a function that this file defines with `def`."""
        if not isinstance(value, FunctionType) or value.__globals__ is not self.names:
            return None
        return self.source.function_at(value.__code__.co_firstlineno, value.__code__.co_name)


def read_file(path: Path) -> Reading:
    text = decode_text(read_bytes(path, 2**20), path).replace("\xa0", " ")  # as copied from a web page
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES:,} bytes; shorten it")
    # The translator and tracebacks read from here. With no time of change, it is never read again from disk.
    linecache.cache[str(path)] = (len(text), None, [f"{line}\n" for line in text.split("\n")], str(path))
    try:
        compile(text, str(path), "exec")
        source = read(str(path))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", None) or str(error) or "it is nested too deeply"
        raise InputError(f"{path}:{getattr(error, 'lineno', None) or 1}: {cause}") from None
    for node in ast.walk(source.tree):
        _multiply_vector_first(node)
    names = _run(source)
    gains = {name: _gain(source, *field) for name, field in _fields(source, names, "Gains").items()}
    state = {name: _initial(source, *field) for name, field in _fields(source, names, "State").items()}
    for kind, count, limit in (
        ("Gains", len(gains), MAX_GAINS),
        ("State", sum(3 if isinstance(value, Vector) else 1 for value in state.values()), MEMORY_WORDS),
    ):
        if count > limit:
            problem = f"{kind} holds {count} numbers, and the vehicle has room for {limit}; use fewer"
            raise source.refusal(_class_node(source, kind) or source.tree, problem)
    return Reading(text, source, names, gains, state)


def struct_of(name: str, values: dict[str, Any], **options: bool) -> type[Struct]:
    fields = {key: type(value) for key, value in values.items()}
    return StructClass(name, (Struct,), {"__annotations__": fields, "__module__": __name__}, **options)  # type: ignore[return-value]


def _multiply_vector_first(node: ast.AST) -> None:
    """`k * M @ v` becomes `k * (M @ v)`, as a second Matrix would take much of the stack on board."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult):
        match node.left:
            case ast.BinOp(factor, ast.Mult() | ast.MatMult() as operator, matrix):
                node.left, node.op = factor, operator
            case ast.UnaryOp(ast.USub(), matrix):
                node.left, node.op = ast.copy_location(ast.Constant(-1), node), ast.Mult()
            case _:
                return
        node.right = ast.copy_location(ast.BinOp(matrix, ast.MatMult(), node.right), node)
        _multiply_vector_first(node.right)


def _run(source: Source) -> dict[str, Any]:
    for node in source.tree.body:
        _check_statement(source, node)
    names: dict[str, Any] = {"__name__": __name__}  # so a block for "__main__" is left out
    try:
        with redirect_stdout(sys.stderr):  # what it prints must not spoil the output of --json
            exec(compile(source.tree, source.path, "exec"), names)
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == source.path
        ]
        cause = str(error).partition(" (/")[0]  # an ImportError ends with a path
        raise InputError(
            f"{source.path}:{lines[-1] if lines else 1}: {type(error).__name__}: {cause}"
        ) from None
    return names


def _check_statement(source: Source, node: ast.stmt) -> None:
    if isinstance(node, ast.Import | ast.ImportFrom):
        modules = [each.name for each in node.names] if isinstance(node, ast.Import) else [node.module or "."]
        if wrong := [name for name in modules if name not in _IMPORTABLE]:
            raise source.refusal(node, f"{wrong[0]} cannot run on board; import only from flight and math")
        if isinstance(node, ast.Import) and "flight" in modules:
            raise source.refusal(node, "import each name, as in `from flight import Vector, cross`")
    elif isinstance(node, ast.FunctionDef) and node.decorator_list:
        raise source.refusal(
            node, "a decorator cannot run on board; leave it out, as the file is compiled anyway"
        )
    elif isinstance(node, ast.ClassDef) and node.name not in ("Gains", "State"):
        raise source.refusal(node, f"the class {node.name} is not used; the only classes are Gains and State")
    elif isinstance(node, ast.While | ast.AsyncFunctionDef):
        raise source.refusal(node, "write only imports, constants, Gains, State and functions at the top")


def _class_node(source: Source, name: str) -> ast.ClassDef | None:
    nodes = [node for node in source.tree.body if isinstance(node, ast.ClassDef) and node.name == name]
    return nodes[-1] if nodes else None


def _fields(source: Source, names: dict[str, Any], kind: str) -> dict[str, tuple[ast.stmt, str | None, Any]]:
    """The line, the annotation and the value of each field of a class."""
    found: dict[str, tuple[ast.stmt, str | None, Any]] = {}
    for node in getattr(_class_node(source, kind), "body", ()):
        if isinstance(node, ast.Pass) or (
            isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        ):
            continue
        targets = node.targets if isinstance(node, ast.Assign) else [getattr(node, "target", None)]
        if len(targets) != 1 or not isinstance(target := targets[0], ast.Name) or not node.value:
            raise source.refusal(node, f"{kind} holds only fields with a value, such as `x: float = 0.0`")
        if not _FIELD.fullmatch(target.id):
            problem = "should be at most 30 ASCII letters, digits and underscores, beginning with a letter"
            raise source.refusal(node, f"the name {target.id} {problem}")
        if hasattr(Struct, target.id) or target.id == "dtype":
            raise source.refusal(node, f"the name {target.id} is reserved; choose another")
        annotation = ast.unparse(node.annotation).strip("'") if isinstance(node, ast.AnnAssign) else None
        found[target.id] = node, annotation, _default(names.get(kind), target.id)
    return found


def _default(owner: Any, name: str) -> Any:
    """The value of a field. A dataclass or a NamedTuple may give it only to its instances."""
    try:
        return getattr(owner(), name)
    except Exception:  # it is the user's code, and the field is refused with its line
        return None


def _gain(source: Source, node: ast.stmt, _: str | None, value: Any) -> float:
    if not _is_number(value):
        raise source.refusal(node, "a gain should be one finite number; for a Vector, write three gains")
    return float(value)


def _initial(source: Source, node: ast.stmt, annotation: str | None, value: Any) -> Any:
    """The value, as the type that the field has."""
    kind = _STATE_KINDS.get(annotation or type(value).__name__)
    if kind is Vector and isinstance(value, Vector) and all(map(_is_number, value)):
        return Vector(*(part + 0.0 for part in value))
    if kind is float and _is_number(value):
        return value + 0.0  # which also takes the sign from −0.0
    if kind in (int, bool) and isinstance(value, int) and abs(value) <= MAX_INT:
        return kind(value)
    raise source.refusal(
        node, "State holds finite values of the types float, int, bool and Vector, such as 0.0"
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) <= MAX_FLOAT  # which NaN is not
