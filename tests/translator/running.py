"""Runs the same programs as plain Python, by numba, as C on this computer, and as C on the Cortex-M4."""

import ast
import ctypes
from types import FunctionType
from typing import Annotated

import numba
import numpy as np

from flight.control.compiled import inlined
from flight.control.compiling.parts import OPTIONS
from flight.onboard.native import build_library, compile_c
from flight.onboard.sources import c_bytes, single_precision
from flight.translator.program import RUNTIME, Program
from flight.translator.structs import Struct
from flight.translator.vectors import Matrix, Quaternion, Vector
from scripts.cortex_m4 import GCC, CortexCore


class Inner(Struct):
    x: float
    n: int
    v: Vector


class Memory(Struct):
    x: float
    y: float
    ω: float
    n: int
    long: int
    flag: bool
    v: Vector
    inner: Inner
    row: Annotated[list[float], 3]
    total: float
    result: float


_SINGLE = single_precision(Memory.dtype)
_SHARED = (Vector, Matrix, Quaternion, Inner, Memory)


def memory(**values):
    record = np.zeros(1, Memory.dtype)[0]
    for name, value in values.items():
        record[name] = value
    return record


def random_memory(random):
    def quarters(*shape):
        return random.integers(-12, 13, shape) / 4

    n, long, inner = random.integers(-9, 10, 3)
    floats = {"x": quarters(), "y": quarters(), "ω": quarters(), "v": quarters(3), "row": quarters(3)}
    return memory(**floats, n=n, long=long, flag=n % 2, inner=(quarters(), inner, quarters(3)))


class Inexact(Exception):
    """Single precision would round a value, so that C may rightly differ from Python."""


def _exact(value):
    for number in value if isinstance(value, tuple) else [value]:
        if isinstance(number, int | float) and (abs(number) >= 2**20 or float(np.float32(number)) != number):
            raise Inexact
    return value


class _Watcher(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("_exact", ast.Load()), [self.generic_visit(node)], [])

    visit_Call = visit_BinOp

    def visit_Compare(self, node):
        """An element of an array is NumPy's float, whose comparisons give no boolean of Python's."""
        return ast.Call(ast.Name("bool", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        return [self.generic_visit(node), *ast.parse(f"_exact({ast.unparse(node.target)})").body]


class Batch:
    """Programs that each have a function `entry` of a Memory, translated into one C file."""

    def __init__(self, texts, folder):
        self.texts, self._folder = texts, folder
        shared = Program()
        for kind in _SHARED:
            shared.type_name(kind)
        parts = [f'#include "{RUNTIME.as_posix()}"', shared.types()]
        self.bounds, self._scopes = [], []
        for index, text in enumerate(texts):
            (path := folder / f"program{index}.py").write_text(text, encoding="utf-8")
            self._scopes.append(scope := _run(text, path))
            program = Program(f"p{index}_", _SHARED)
            self.bounds.append(program.function(scope["entry"], [Memory]))
            program.export(scope["entry"], f"run{index}", [Memory])
            parts += [program.types(), program.code()]
        self.source = folder / "programs.c"
        self.source.write_text("\n\n".join(parts) + "\n", encoding="utf-8")

    def python(self, index, record):
        """Raises Inexact where the result says nothing about C."""
        watched = ast.fix_missing_locations(_Watcher().visit(ast.parse(self.texts[index])))
        record = np.array([record])[0]
        _run(watched, "watched", _exact=_exact)["entry"](Memory(record))
        return record

    def numba(self, index):
        scope = self._scopes[index]
        for each in scope.values():
            if isinstance(each, FunctionType) and each.__globals__ is scope:
                inlined(each)
        entry = scope["entry"]
        compiled = numba.njit(lambda rows: entry(Memory(rows[0])), **OPTIONS)

        def run(record):
            compiled(rows := np.array([record]))
            return rows[0]

        return run

    def native(self, optimisation="-O2"):
        library = ctypes.CDLL(
            str(build_library([optimisation, self.source, "-lm"], self._folder / "programs.so"))
        )

        def run(index, record):
            buffer = ctypes.create_string_buffer(c_bytes(record))
            library[f"run{index}"](buffer)
            return _widened(buffer.raw)

        return run

    def cortex(self):
        """A call fails if it exceeds a bound, and leaves its instructions and its stack in `spent`."""
        command = [*GCC, self.source, "-lm", "-Wl,--entry=run0,--no-gc-sections"]
        core = CortexCore(compile_c(command, self._folder / "programs.elf"))
        core.start_counting()

        def run(index, record):
            result = _widened(core.apply(f"run{index}", c_bytes(record)))
            self.spent = core.instructions, core.stack
            assert core.instructions <= self.bounds[index].instructions, self.texts[index]
            assert core.stack <= self.bounds[index].stack, self.texts[index]
            return result

        return run


def _run(code, path, **scope):
    scope["__name__"] = "program"
    exec(compile(code, str(path), "exec"), scope)
    return scope


def _widened(raw):
    return np.frombuffer(raw, _SINGLE, 1).astype(Memory.dtype)[0]


def any_floats(random, count):
    """Pairs from the whole range of floats, from where functions change their method, and from edges."""
    anywhere = random.integers(2**32, size=(count, 2), dtype=np.uint32).view(np.float32)
    middling = random.choice([-1, 1], (count, 2)) * 2 ** random.uniform(-4, 9, (count, 2))
    edges = [0.0, 1e-42, -1e-42, 0.5, 1.0, -1.0, -3.0, 88.7, -103.0, 3e38, np.inf, -np.inf, np.nan]
    edges += list(np.pi / 2 * random.integers(-127, 128, 13))  # where reducing an angle takes longest
    pools = np.array([anywhere, middling, middling, random.choice(edges, (count, 2))], np.float32)
    return np.take_along_axis(pools, random.integers(len(pools), size=(1, count, 2)), 0)[0]
