"""Whatever is outside the subset is refused with its file, its line, and what to write instead."""

import re
from typing import Annotated

import pytest

from flight.translator.program import Program
from flight.translator.source import Refusal
from flight.translator.structs import Struct
from tests.translator.programs import HEAD
from tests.translator.running import Memory


class Given(Struct, frozen=True):
    x: float
    row: Annotated[list[float], 2]


TOP = f"""{HEAD}
import functools, random, statistics
from flight.translator.structs import clear

TEXT, LIST, HUGE = "a", [1.0], Vector(10**400, 0, 0)
LONG = (UP,) * 334

class Label(NamedTuple):
    text: str

class Wide(IntEnum):
    FAR = 2**40

def nothing(s):
    s.x = 0.0

def bump(s):
    s.n += 1
    return s.n

def first(row):
    return row[0]

@functools.cache
def cached(x):
    return x

def doubled(function):
    @functools.wraps(function)
    def wrapper(x):
        return 2 * function(x)
    return wrapper

@doubled
def wrapped(x):
    return x

def generator(x):
    return x
    yield

anonymous = lambda x: x
"""

# The body of `entry(s, given)`, and a part of the message. "#!" marks the line, unless it is the first.
BODIES = {
    "while s.x: pass": "write `for` over a fixed range",
    "try: pass\nfinally: pass": "test with `if`",
    "raise ValueError": "test with `if`",
    "assert s.x": "test with `if`",
    "import os": "move it to the top",
    "def inner(): pass": "move it to the top",
    "global GAIN": "keep the value in State",
    "match s.n:\n    case 1: pass": "write `if` and `elif`",
    "with s: pass": "use only assignments",
    "del s.x": "use only assignments",
    "s.x + 1": "assign it to a name",
    "return s": "return its fields",
    "if s.x: return 1": "add a `return`",
    "if s.x: return 1\nreturn UP #!": "return one type",
    "if s.x: return\nreturn 1 #!": "return one type",
    "x = 1\nx = UP #!": "use another name",
    "if s.x: x = 1\ns.y = x #!": "give it one before the `if`",
    "for i in range(2): pass\ns.n = i #!": "give it one before the `if` or the loop",
    "_ = 1\ns.n = _ #!": "give this one a name",
    "for i in range(s.n): pass": "such as range(10)",
    "for i in WEIGHTS: pass": "such as range(10)",
    "for i in range(0, 3, 0): pass": "such as range(10)",
    "for i in range(2.0): pass": "such as range(10)",
    "for i in range(2): pass\nelse: pass": "write `for i in range(...)`",
    "for i, j in range(2): pass": "write `for i in range(...)`",
    "for i in range(2): i = 0": "give it a name of its own",
    "for i in range(2):\n    for i in range(2): pass #!": "give it a name of its own",
    "x = s.row": "take its elements one by one",
    "x = y = s.row": "take its elements one by one",
    "x, y = s.row, bump(s)": "take its elements one by one",
    "x, *y = 1, 2": "write each name out",
    "x, y = UP": "one name for each of its values",
    "() = s.x": "one name for each of its values",
    "s.v.x = 1.0": "assign a whole new value",
    "math.pi = 3.0": "math is not a number",
    "given.x = 1.0": "keep what changes in State",
    "given.row[0] += 1.0": "keep what changes in State",
    "s.inner = s.inner": "keep what changes in State",
    "s.n = 0.5": "assign an integer, or declare the field as a float",
    "s.x = UP": "assign a float",
    "s.row[s.n % 3] += bump(s)": "assign its result to a name first",
}
# The same for the expression in `x = ...`.
EXPRESSIONS = {
    "[1, 2]": "use a Vector, a tuple",
    "{1: 2}": "use a Vector, a tuple",
    "[i for i in range(2)]": "write a `for` loop",
    "'a'": "use numbers",
    "f'{s.x}'": "use numbers",
    "None": "use a number",
    "1j": "use a number",
    "lambda: 1": "define a function",
    "(y := 1)": "assign on a line of its own",
    "(*UP, 1)": "write each value out",
    "UP[1:]": "take the values one by one",
    "()": "give it numbers, Vectors or tuples",
    "(s, 1)": "give it numbers, Vectors or tuples",
    "2147483648": "or write a float",
    "100000 * 100000": "or write a float",
    "100000 ** 2": "or write a float",
    "Wide.FAR": "or write a float",
    "HUGE": "or write a float",
    "1e39": "keep it between",
    "1e-39": "keep it between",
    "clmap": "did you mean clamp?",
    "math.sine(1)": "did you mean sin",
    "math.sin": "call it",
    "s.totl": "did you mean total?",
    "s.x.y": "use it whole",
    "TEXT": "use only such constants",
    "LONG[0]": "holds 1,002 numbers",
    "LIST[0]": "use only such constants",
    "nothing(s)": "end it with `return`",
    "UP[0.0]": "use int()",
    "UP[s.flag]": "use int()",
    "UP[bump(s) % 3]": "on a line before",
    "UP[s.n]": "write min(max(i, 0), 2)",
    "UP[3]": "write min(max(i, 0), 2)",
    "s.row[s.n % 3 - 1]": "write min(max(i, 0), 2)",
    "(1, 0.5)[s.n % 2]": "use one type",
    "s.x[0]": "index a Vector",
    "UP + 1": "Vectors take + and -",
    "UP * UP": "dot and cross",
    "~s.n": "use - or `not`",
    "-s": "use - or `not`",
    "s.x or 1.0": "write `a if c else b`",
    "1 if UP else 2": "compare one of its numbers",
    "UP if s.x else 2": "use one type",
    "(s if bump(s) else s).x": "assign it to a name first",
    "0 < bump(s) < 2": "assign it to a name first",
    "1 in (bump(s), 2)": "assign it to a name first",
    "s.x is s.y": "write == for `is`",
    "s.x in WEIGHTS": "write the tuple after `in` out",
    "UP == UP": "compare their numbers one by one",
    "Mode.ON < Mode.OFF": "use `in`",
    "Mode.ON * 0.5": "test it with ==",
    "int(Mode.ON)": "test it with ==",
    "s.n << 1": "multiply by a power of two",
    "s.x @ s.y": "for numbers, write *",
    "s.x ^ 2": "a power is written **",
    "2 ** s.n": "make the base a float",
    "1 // s.n": "max(n, 1)",
    "abs(UP)": "give it x, y and z one by one",
    "max(s.x)": "give it two numbers or more",
    "round(s.x, 2)": "give it one number",
    "math.hypot(1, 2, 3)": "give it two numbers",
    "print(s.x)": "use your own functions",
    "random.random()": "use your own functions",
    "UP.count(1)": "use your own functions",
    "Label(1)": "use your own functions",
    "cached(1)": "use your own functions",
    "clamp(s.x, low=0, high=1)": "leave out the names",
    "clamp(s.x)": "make them match",
    "Vector(1, 2)": "give it a float for x",
    "clear(given)": "give one Struct that is not frozen",
    "first(s.row)": "pass the Struct that holds it",
    "entry(s, given)": "write a loop",
    "wrapped(1)": "without a decorator",
    "generator(1)": "or `yield`",
    "anonymous(1)": "define it with `def`",
    "dot(1.0, UP)": "dot cannot run on board with a float and a Vector",
    "statistics.mean(UP)": "mean cannot run on board",
    " + ".join(["s.x"] * 400): "split it up",
}
# And for whole definitions.
DEFINITIONS = {
    "def entry(s, given=None): pass": "list them plainly",
    "def entry(s, *given): pass": "list them plainly",
    "def entry(s): pass": "make them match",
    "async def entry(s, given): pass": "define it with `def`",
    "def turn(m): #!\n    m = J\n\ndef entry(s, given):\n    turn(J)": "use another name for the new value",
    "async def wait(x):\n    return x\n\ndef entry(s, given):\n    x = wait(1) #!": "define it with `def`",
}


def in_entry(body):
    return "\n    ".join(["def entry(s, given):", *(body if "#!" in body else marked(body)).splitlines()])


def marked(text):
    first, newline, rest = text.partition("\n")
    return f"{first} #!{newline}{rest}"


CASES = {
    **{in_entry(body): advice for body, advice in BODIES.items()},
    **{in_entry(f"x = {text}"): advice for text, advice in EXPRESSIONS.items()},
    **{text if "#!" in text else marked(text): advice for text, advice in DEFINITIONS.items()},
}


def defined(text, path):
    path.write_text(text, encoding="utf-8")
    exec(compile(text, str(path), "exec"), scope := {"__name__": "mine"})
    return scope["entry"]


@pytest.mark.parametrize("text", CASES, ids=lambda text: re.search(r"(.*) #!", text)[1].strip()[:40])
def test_a_refusal_names_the_file_the_line_and_what_to_write(text, tmp_path):
    whole, path = f"{TOP}\n{text}\n", tmp_path / "mine.py"
    with pytest.raises(Refusal) as refusal:
        Program("mine_").function(defined(whole, path), [Memory, Given])
    line = whole.partition("#!")[0].count("\n") + 1
    assert str(refusal.value).startswith(f"{path}:{line}: ")
    assert CASES[text] in str(refusal.value)


def test_a_function_whose_arguments_nothing_describes_is_refused(tmp_path):
    with pytest.raises(Refusal, match=r"mine\.py:1: .* annotate each of them"):
        Program().function(defined("def entry(x: 'no such type'): pass\n", tmp_path / "mine.py"))
