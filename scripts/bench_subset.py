"""Holds the translator's bounds against the emulated Cortex-M4: `python -m scripts.bench_subset [PROGRAMS]`.

It also runs many more random programs than the tests do, and fails if one of them differs from Python.
"""

import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.translator.programs import CALLS, EXAMPLE, HEAD, program_of, random_program
from tests.translator.running import Batch, Inexact, any_floats, memory, random_memory

CALLS_OF_EACH = 4000


def functions(folder: Path, random: np.random.Generator) -> None:
    batch = Batch([*(program_of(f"s.result = {call}") for call in CALLS), HEAD + EXAMPLE], folder)
    run = batch.cortex()
    records = [memory(x=x, y=y, n=-7, long=3) for x, y in any_floats(random, CALLS_OF_EACH)]
    print(f"{'':24}  instructions (bound)  stack (bound)")
    for index, name in enumerate([*CALLS, "(10) with an integrator"]):
        instructions = stack = 0
        for record in records:
            run(index, record)
            instructions, stack = max(instructions, batch.spent[0]), max(stack, batch.spent[1])
        bound = batch.bounds[index]
        print(f"{name:24}  {instructions:12} ({bound.instructions:5})  {stack:5} ({bound.stack:5})")


def programs(folder: Path, random: np.random.Generator, count: int) -> None:
    batch = Batch([random_program(seed) for seed in range(count)], folder)
    run, ratios = batch.cortex(), []
    for index, bound in enumerate(batch.bounds):
        spent = []
        for record in [random_memory(random) for _ in range(8)]:
            result = run(index, record)
            spent.append(np.maximum(batch.spent, 1))
            with suppress(Inexact):
                if result != batch.python(index, record):
                    sys.exit(f"random program {index} differs from Python")
        ratios.append((bound.instructions, bound.stack) / np.max(spent, axis=0))
    for name, column in zip(("instructions", "stack"), np.transpose(ratios), strict=True):
        print(f"{count} programs, bound / {name}: min {column.min():.1f}, median {np.median(column):.1f}")


if __name__ == "__main__":
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        functions(Path(first), np.random.default_rng(0))
        programs(Path(second), np.random.default_rng(1), int(sys.argv[1]) if sys.argv[1:] else 300)
