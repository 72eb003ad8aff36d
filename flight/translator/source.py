"""A Python file as the translator reads it: its syntax tree, its comments, and the way to refuse a line."""

import ast
import io
import linecache
import re
import sys
import tokenize
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

from flight.errors import InputError


class Refusal(InputError):
    """Python that is outside the subset. The message says what to write instead."""


class Unplaced(Exception):
    """A refusal that does not know its line yet."""


class Source:
    def __init__(self, path: str, text: str) -> None:
        self.path, self.tree = path, ast.parse(text, path)
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        remarks = [token for token in tokens if token.type == tokenize.COMMENT]
        self._comments = {token.start[0]: token.string[1:].partition("# type:")[0] for token in remarks}
        self._alone = {token.start[0] for token in remarks if token.line.lstrip().startswith("#")}

    def refusal(self, node: ast.AST, problem: object) -> Refusal:
        return Refusal(f"{self.path}:{getattr(node, 'lineno', 1)}: {problem}")

    def function_at(self, line: int, name: str) -> ast.FunctionDef | None:
        return self._functions.get((line, name))

    @cached_property
    def _functions(self) -> dict[tuple[int, str], ast.FunctionDef]:
        nodes = (node for node in ast.walk(self.tree) if isinstance(node, ast.FunctionDef))
        return {(_first_line(node), node.name): node for node in nodes}

    def above(self, node: ast.stmt) -> list[str]:
        """The comments on the lines just before a statement, as C."""
        first = line = _first_line(node)
        while line - 1 in self._alone:
            line -= 1
        return [comment(self._comments[each]) for each in range(line, first)]

    def beside(self, first: int, last: int | None) -> str:
        """The comments on these lines, as the end of a line of C."""
        texts = [self._comments.get(line, "").strip() for line in range(first, (last or first) + 1)]
        text = " ".join(each for each in texts if each and not each.startswith(("type:", "noqa")))
        return f"  {comment(text)}" if text else ""

    def assignment(self, name: str, within: ast.AST | None = None) -> ast.stmt | None:
        """The last statement that assigns to `name`, at the top of the file or of a class."""
        body = getattr(within or self.tree, "body", [])
        assignments = [node for node in body if isinstance(node, ast.Assign | ast.AnnAssign)]
        return next((node for node in reversed(assignments) if name in stored_names(node)), None)

    def origin(self, name: str) -> tuple["Source", str]:
        """The file that defines a global name of this one, and its name there."""
        for node in self.tree.body:
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                module = sys.modules.get(getattr(node, "module", ""))
                path = getattr(module, "__file__", None) or ""
                if (alias.asname or alias.name) == name and path.endswith(".py"):
                    return read(path).origin(alias.name)
        return self, name


def read(path: str) -> Source:
    """Through linecache, so that the text is that of the code in memory."""
    return _parsed(path, "".join(linecache.getlines(path)))


@cache
def _parsed(path: str, text: str) -> Source:
    return Source(path, text)


def definition(function: Callable[..., Any]) -> tuple[Source, ast.FunctionDef | None]:
    code = function.__code__
    source = read(code.co_filename)
    return source, source.function_at(code.co_firstlineno, code.co_name)


def plain(function: Any) -> Any:
    """Without numba's wrapper. Any other wrapper may change what the function does, so it stays."""
    return getattr(function, "py_func", function)


def _first_line(node: ast.stmt) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def stored_names(node: ast.AST) -> list[str]:
    return [name.id for name in names_in(node) if isinstance(name.ctx, ast.Store)]


def names_in(node: ast.AST) -> Iterator[ast.Name]:
    return (each for each in ast.walk(node) if isinstance(each, ast.Name))


def comment(text: str) -> str:
    """One line of C that is only a comment, whatever the text: it can neither end it nor continue it."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    no_trigraphs = re.sub(r"\?(?=\?/)", "? ", printable)  # ??/ stands for a backslash
    return f"// {no_trigraphs.strip()}".rstrip("\\ ")


def without_comments(code: str) -> str:
    """What decides the behaviour of our C, without its layout. It holds no text in which // could stand."""
    return "".join(re.sub(r"//.*", "", code).split())


def documentation(node: ast.FunctionDef | ast.ClassDef | ast.Module) -> list[str]:
    return [comment(line) for line in (ast.get_docstring(node) or "").splitlines()]
