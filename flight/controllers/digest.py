"""The number by which host, vehicle and logs know that they mean the same controller file."""

import ast
import zlib
from types import ModuleType
from typing import Any

from flight.controllers.reading import Reading
from flight.translator.source import names_in

_UNCOUNTED = ("annotation", "returns", "type_comment", "type_params", "ctx", "kind")


def digest_of(reading: Reading) -> int:
    """Of the code that runs, and of the layout of Gains and State. It is never 0.

    Comments, docstrings, layout and the values of gains do not count, nor does the release of Python.
    """
    parts: dict[str, Any] = {}
    waiting = ["select", "torque"]
    while waiting:
        name = waiting.pop()
        if name in parts or name not in reading.names:
            continue
        value = reading.names[name]
        if node := reading.definition(value):
            parts[name] = _plain(node.args), _plain(node.body)
            waiting += [each.id for line in node.body for each in names_in(line)]
        else:
            parts[name] = (
                value.__name__ if callable(value) or isinstance(value, ModuleType) else _rounded(value)
            )
    described = (
        sorted(parts.items()),
        list(reading.gains),
        [(k, _rounded(v)) for k, v in reading.state.items()],
    )
    return zlib.crc32(ascii(described).encode()) or 1


def _plain(node: Any) -> Any:
    if isinstance(node, list):
        return [
            _plain(each)
            for each in node
            if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
        ]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, _plain(value)) for name, value in ast.iter_fields(node) if name not in _UNCOUNTED]
    return type(node).__name__, [(name, value) for name, value in fields if value is not None and value != []]


def _rounded(value: Any) -> Any:
    """To the digits of a float32, as a computed constant may differ in the last of a double's."""
    if isinstance(value, tuple):
        return [_rounded(each) for each in value]
    return f"{value:.8e}" if isinstance(value, float) else value if isinstance(value, int) else None
