"""Writes random programs in the subset. Each has a function `entry`, which changes a `Memory`."""

import random
import re

NAMES = (
    *(
        "a",
        "b",
        "x",
        "y",
        "rate",
        "ω",
        "Ω",
        "omega",
        "é",
        "角",
        "double",
        "register",
        "auto",
        "default",
        "NULL",
    ),
    *("int32_t", "py_1", "py_min", "INLINE", "_Bool", "__asm__", "linux", "true", "sinf", "Memory", "errno"),
)
COMMENTS = (
    *(
        "plain",
        "ends in \\",
        "\\ ",
        "??/",
        "???/",
        "*/ oops /*",
        '"',
        "#error no",
        "a\u2028b",
        "\u202e",
        "\f x",
    ),
    *("// twice", "\\\t", "σ ⊗ q", "a, b; c ? d : e && " * 9),
)
FIELDS = {
    "float": ("x", "y", "ω", "inner.x"),
    "int": ("n", "long", "inner.n"),
    "bool": ("flag",),
    "Vector": ("v", "inner.v"),
}
KINDS = ("float", "float", "int", "int", "bool", "Vector", "pair")
HEAD = """import math
from enum import IntEnum
from typing import NamedTuple

from flight.control.geometry import UP, Matrix, Quaternion, Vector, clamp, cross, dot, vector_part

class Mode(IntEnum):
    OFF = 0
    ON = 1
    ÜBER = 2

class Point(NamedTuple):
    char: float
    θ: int

GAIN = 1.5  # ??/
COUNT = 3
_TABLE = (4, -7, 2)
WEIGHTS = (0.5, -2.0, 0.25)
AXIS = Vector(1, 0.5, -2)
J = Matrix(Vector(1.0, 0.5, 0.0), Vector(0, 2, 0), Vector(-1.0, 0.0, 0.25))
"""
ENTRY = """
def entry(s):
    s.result = main(s, s)
"""


def random_program(seed):
    return _Writer(random.Random(seed)).program()


class _Writer:
    def __init__(self, chance):
        self.chance, self.pick = chance, chance.choice
        self.helpers = []  # the name, the kinds of the parameters, the result, and whether it takes Memory
        self.variables, self.counters, self.owners, self.free = {}, [], (), []
        self.pure = False  # whether the present expression must change nothing

    def program(self):
        texts = [HEAD]
        for name in self.chance.sample(("sin", "static", "φ", "_helper", "step", "py_mod", "memset"), 3):
            kinds = [self.pick(KINDS) for _ in range(self.chance.randint(1, 3))]
            result, has_memory = self.pick(KINDS), self.chance.random() < 0.7
            texts.append(self.function(name, kinds, result, ("s",) * has_memory, self.chance.randint(0, 2)))
            self.helpers.append((name, kinds, result, has_memory))
        return "\n".join([*texts, self.function("main", [], "float", ("s", "t"), 6), ENTRY])

    def function(self, name, kinds, result, owners, length):
        self.free, self.owners = self.chance.sample(NAMES, len(NAMES)), owners
        self.variables = {self.free.pop(): kind for kind in kinds}
        lines = [f"def {name}({', '.join([*owners, *self.variables])}):", f"    {self.pick(COMMENTS)!r}"]
        body = self.block(length, 2, result)
        if owners:  # so that the order of calls shows, and so do the variables
            body.append(f"s.n = (s.n * 3 + {self.chance.randint(1, 5)}) % 17 - 8")
            body.append("s.x, s.y = s.y, s.x + 0.5")
        shown = {"Vector": "dot({}, AXIS)", "pair": "{0}[0] + {0}[1]"}
        if name == "main":
            body += [
                f"s.total += {shown.get(kind, '{}').format(each)}" for each, kind in self.variables.items()
            ]
        return "\n".join([*lines, *_indented([*body, f"return {self.value(result, 2)}"]), ""])

    def block(self, length, depth, result):
        lines = []
        for _ in range(length):
            statement = self.statement(depth, result)
            if self.chance.random() < 0.2:
                statement[0] += f"  # {self.pick(COMMENTS)}"
            lines += [f"# {self.pick(COMMENTS)}"] * (self.chance.random() < 0.2) + statement
        return lines

    def inner_block(self, depth, result, leaves):
        outer = dict(self.variables)
        lines = self.block(self.chance.randint(1, 2), depth - 1, result)
        if leaves and self.chance.random() < 0.4:
            lines.append(
                self.pick(("break", "continue")) if self.counters else f"return {self.value(result, 1)}"
            )
        self.variables = outer
        return _indented(lines)

    def statement(self, depth, result):
        form = self.pick(
            ["set", "set", "change", "swap", "unpack", "call", *["if", "if", "for"] * (depth > 0)]
        )
        kind = self.pick(KINDS)
        if form == "if":
            lines = [f"if {self.condition(2)}:", *self.inner_block(depth, result, True)]
            if self.chance.random() < 0.3:
                lines += [f"elif {self.condition(1)}:", *self.inner_block(depth, result, True)]
            if self.chance.random() < 0.5:
                lines += ["else:", *self.inner_block(depth, result, False)]
            return lines
        if form == "for":
            self.counters.append(counter := "ijk"[len(self.counters)])
            steps = self.pick(("COUNT", "2, -1, -1", "0, 3, 2", "1, COUNT", "0", "COUNT - 1"))
            lines = [f"for {counter} in range({steps}):", *self.inner_block(depth, result, False)]
            self.counters.pop()
            return lines
        if form == "change" and kind in ("float", "int", "Vector") and (places := self.places(kind)):
            symbol = self.pick(("+", "-") if kind == "Vector" else ("+", "-", "*", "%", "//"))
            change = self.divisor(kind, 1) if symbol in "%//" else self.value(kind, 2)
            return [f"{self.pick(places)} {symbol}= {change}"]
        if form == "swap" and (places := self.places(kind)):
            targets = self.chance.choices(places, k=self.chance.randint(2, 3))
            values = [self.pick([each, each, self.value(kind, 2)]) for each in reversed(targets)]
            return [f"{', '.join(targets)} = {', '.join(values)}"]
        if form == "unpack":
            whole, parts = self.pick((("Vector", ["float"] * 3), ("pair", ["float", "int"])))
            value = self.value(whole, 2)
            return [f"{', '.join(map(self.target, parts))} = {value}"]
        value = self.value(kind, 3)
        if form == "call":
            return [f"_ = {value}"]
        return [" = ".join([*(self.target(kind) for _ in range(self.pick((1, 1, 1, 2)))), value])]

    def places(self, kind):
        fields = [f"{owner}.{field}" for owner in self.owners for field in FIELDS.get(kind, ())]
        elements = [f"{owner}.row[{self.pick(('1', 's.n % 3', *self.counters))}]" for owner in self.owners]
        named = [name for name, each in self.variables.items() if each == kind]
        return named * 3 + fields + elements * (kind == "float" and self.pure)

    def target(self, kind):
        self.pure, was_pure = True, self.pure
        places, self.pure = self.places(kind), was_pure
        if places and (len(self.free) < 2 or self.chance.random() < 0.6):
            return self.pick(places)
        if not self.free:
            return "_"
        self.variables[name := self.free.pop()] = kind
        return name

    def unchanging(self, kind, depth):
        self.pure, was_pure = True, self.pure
        value, self.pure = self.value(kind, depth), was_pure
        return value

    def condition(self, depth):
        first, second = (self.value(self.pick(("bool", "bool", "int", "float")), depth) for _ in range(2))
        return self.pick((first, first, f"{first} and {second}", f"not {first} or {second}"))

    def divisor(self, kind, depth):
        if kind == "float":
            return self.pick(("0.75", "-1.5", "3", "-2", f"(abs({self.value(kind, depth)}) + 0.25)"))
        number = self.value(kind, depth)
        return self.pick(("3", "-4", "-1", "COUNT", f"max({number}, 1)", f"min({number}, -2)"))

    def value(self, kind, depth):
        if depth <= 0 or self.chance.random() < 0.15:
            places = self.places(kind) + self.counters * (kind == "int")
            return self.pick(places if places and self.chance.random() < 0.75 else _CONSTANTS[kind])
        helpers = [
            (name, kinds, has_memory)
            for name, kinds, result, has_memory in self.helpers
            if result == kind and (not has_memory or (self.owners and not self.pure))
        ]
        if helpers and self.chance.random() < 0.3:
            name, kinds, has_memory = self.pick(helpers)
            memory = [self.pick(self.owners)] if has_memory else []
            return f"{name}({', '.join([*memory, *(self.value(each, depth - 1) for each in kinds)])})"
        form = self.pick([*_FORMS[kind], f"(<{kind}> if <if> else <{kind}>)"])
        return re.sub(r"<(\w+) ?(\w*)>", lambda hole: self.fill(*hole.groups(), depth - 1), form)

    def fill(self, first, second, depth):
        if first == "if":
            return self.condition(depth)
        if first == "number":
            return self.value(self.pick(("float", "int", "bool")), depth)
        if first == "index":
            return self.pick(
                (
                    *self.counters,
                    "-1",
                    f"int({self.unchanging('bool', depth)})",
                    f"{self.unchanging('int', depth)} % 3",
                )
            )
        if second:
            return {"divisor": self.divisor, "pure": self.unchanging}[first](second, depth)
        return self.value(first, depth)


def _indented(lines):
    return [f"    {line}" for line in lines]


_CONSTANTS = {
    "float": ("0.5", "-1.25", "2.0", "0.0", "GAIN", "AXIS.y", "J.z.x", "3"),
    "int": ("0", "1", "-3", "7", "COUNT", "_TABLE[1]"),
    "bool": ("True", "False"),
    "Vector": ("UP", "AXIS", "Vector(0, 1, 2)", "J.y"),
    "pair": ("(0.5, 1)", "(2, -3)"),
}
_FORMS = {
    "float": (
        *(
            "(<float> + <number>)",
            "(<number> - <float>)",
            "(<float> * <number>)",
            "(<number> / -4)",
            "(-<float>)",
        ),
        *(
            "(<float> - (<float> - <float>) * 2)",
            "(<float> % <divisor float>)",
            "(<float> // <divisor float>)",
        ),
        *("abs(<float>)", "min(<float>, <number>)", "max(<number>, <float>, <int>)", "float(<number>)"),
        *(
            "((<float>) ** 2)",
            "clamp(<number>, -2, 2.5)",
            "math.copysign(<number>, <int> + 0.5)",
            "<Vector>.y",
        ),
        *(
            "<Vector>[<index>]",
            "WEIGHTS[<index>]",
            "dot(<Vector>, <Vector>)",
            "<pair>[0]",
            "J[<index>][<index>]",
        ),
        *("Point(<number>, <int>).char", "(+<float>)", "math.fabs(<number>)"),
    ),
    "int": (
        *(
            "(<int> + <int>)",
            "(<bool> - <int>)",
            "(<int> * <int>)",
            "(<bool> + <bool>)",
            "(-<int>)",
            "(-<bool>)",
        ),
        *("(<int> % <divisor int>)", "(<int> // <divisor int>)", "(<int> - <int> // <divisor int>)"),
        *(
            "(<int> & <int>)",
            "(<int> | <bool>)",
            "(<int> ^ <int>)",
            "abs(<int>)",
            "abs(<bool>)",
            "((<int>) ** 2)",
        ),
        *(
            "min(<int>, <int>)",
            "max(<bool>, <int>)",
            "int(<number>)",
            "round(<number>)",
            "math.floor(<number>)",
        ),
        *(
            "math.ceil(<number>)",
            "math.trunc(<number>)",
            "<pair>[1]",
            "_TABLE[<index>]",
            "Point(0.5, <int>).θ",
        ),
        *("((Mode.ON if <if> else Mode.ÜBER) - 3)", "(+<bool>)"),
    ),
    "bool": (
        *("(<number> < <number>)", "(<number> >= <number>)", "(<int> == <number>)", "(<bool> != <bool>)"),
        *("(<number> < <pure float> <= <number>)", "(<int> != <pure int> >= <pure int> < <float>)"),
        *("(not <number>)", "(<bool> and <bool>)", "(<bool> or <bool> and <bool>)", "(<bool> & <bool>)"),
        *("(<bool> ^ <bool>)", "(<pure int> in (1, <pure int>, -3))", "(<pure float> not in (0, 0.5))"),
        *("bool(<number>)", "math.isfinite(<number>)", "((Mode.OFF if <if> else Mode.ON) == Mode.ON)"),
    ),
    "Vector": (
        *(
            "Vector(<number>, <float>, <float>)",
            "(<Vector> + <Vector>)",
            "(<Vector> - <Vector>)",
            "(-<Vector>)",
        ),
        *("(<number> * <Vector>)", "(<Vector> * <number>)", "(<Vector> / 2)", "(J @ <Vector>)", "J[<index>]"),
        *("cross(<Vector>, <Vector>)", "(Matrix(<Vector>, UP, <Vector>) @ <Vector>)"),
        "vector_part(Quaternion(<float>, 0, 1, <int>) * -Quaternion(0.5, <float>, 0.0, 1.0))",
    ),
    "pair": ("(<float>, <int>)", "(<number>, <int>)"),
}


# Each has one of the runtime's or the library's functions, and next to nothing else.
_OF_ONE = "sin cos tan asin acos atan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt fabs radians degrees"
CALLS = (
    *(f"math.{name}(s.x)" for name in _OF_ONE.split()),
    *(f"math.{name}(s.x)" for name in ("floor", "ceil", "trunc", "isfinite", "isinf", "isnan")),
    *(f"math.{name}(s.x, s.y)" for name in ("atan2", "pow", "hypot", "copysign")),
    *("round(s.x)", "s.x / s.y", "s.x % s.y", "s.x // s.y", "s.x ** 8"),
    *("s.n % max(s.long, 1)", "s.n // min(s.long, -1)"),
)
EXAMPLE = """
def entry(s):
    s.total += s.n * s.v.z * 0.002
    J = Matrix(Vector(s.row[0], s.row[1], s.row[2]), Vector(s.x, s.y, s.ω), s.inner.v)
    feedback = s.n * (J @ s.v) + J @ s.inner.v
    acceleration = s.inner.v + Vector(0.0, 0.0, clamp(s.x * s.total, -10.0, 10.0))
    s.v = feedback + J @ acceleration + cross(s.v, J @ s.v)
"""


def program_of(*lines):
    return "\n".join([HEAD, "def entry(s):", *_indented(lines), ""])


def _each(pattern, count, separator="\n    "):
    return separator.join(pattern.replace("#", str(index)) for index in range(count))


# No branch is left out and nothing is known beforehand, so these come near to their bounds.
_OPAQUE = f"def opaque(s, m):\n    s.v = m @ s.v\n    {_each('s.x = s.x * s.y + s.ω', 9)}\n    return m\n"
DEMANDING = {
    "fields": f"def entry(s):\n    {_each('s.x = s.y * s.x + #.37', 20)}",
    "integers": f"def entry(s):\n    {_each('s.n = (s.n * 1234#7 + s.long) % 98765#1 // 7#1', 10)}",
    "conversions": f"def entry(s):\n    {_each('s.n = int(s.n * s.x) + (s.x < s.n) + (not s.n)', 10)}",
    "extremes": f"def entry(s):\n    {_each('s.x = max(min(s.x, s.y + #), s.ω) + abs(min(s.n, #))', 10)}",
    "short loops": "def entry(s):\n    for i in range(9):\n        for j in range(3): s.row[j] += i",
    "indices": f"def entry(s):\n    {_each('s.n += int(s.v[s.n % 3] + J[s.n % 3][s.long % 3])', 8)}",
    "values kept across calls": (
        f"def entry(s):\n    {_each('a# = s.x * #.5 + s.n', 60)}\n    s.y = math.atan(s.y)\n"
        f"    {_each('s.y = s.y * a# + a#', 60)}"
    ),
    "values kept by the compiler": (
        f"def entry(s):\n    x = s.x\n    for i in range(3):\n        s.y = math.atan(s.y)\n"
        f"        {_each('s.y = s.y * (x + #.5) + x / #.25', 70, chr(10) + ' ' * 8)}"
    ),
    "values that recur": (
        f"def entry(s):\n    x = s.x\n    {_each('s.y = s.y * (x / #.25)', 70)}\n    s.y = math.atan(s.y)\n"
        f"    {_each('s.y = s.y * (x / #.25)', 70)}"
    ),
    "zeros": (
        f"{_OPAQUE}\ndef entry(s):\n    zero = Vector(0.0, 0.0, 0.0)\n"
        f"    {_each('m# = opaque(s, Matrix(zero, zero, Vector(0.0, 0.0, s.x)))', 3)}"
    ),
    "long tuples": (
        f"def shift(s, t):\n    s.x += t[s.n % 40]\n    return t\n\ndef entry(s):\n"
        f"    t = ({_each('0.0', 39, ', ')}, s.y)\n    for i in range(3):\n        u = shift(s, t)\n"
        "        t = shift(s, u) if s.n else t"
    ),
    "one call after another": (
        _each("def f#(s):\n    m = opaque(s, opaque(s, Matrix(s.v, UP, s.v)))\n    s.v = m.z\n", 8, "\n")
        + f"\n{_OPAQUE}\ndef entry(s):\n    {_each('f#(s)', 8)}"
    ),
    "one call within another": (
        f"{_OPAQUE}\ndef entry(s):\n    m = opaque(s, J)\n"
        f"    {_each('m = opaque(s, Matrix(m.z, m.x, m @ s.v))', 12)}"
    ),
    "clear": "from flight.translator.structs import clear\n\ndef entry(s):\n    clear(s.inner)\n    clear(s)",
}
