"""A controller file that has been read and found fit to fly."""

import ast
import json
import re
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from flight.control.layout import MEMORY_WORDS, Record, Rows
from flight.control.method.files import HALF, Exchange, Situation, Task
from flight.controllers import entry
from flight.controllers.digest import digest_of
from flight.controllers.reading import read_file, struct_of
from flight.errors import InputError, suggestion
from flight.params import Params
from flight.translator.kinds import describe
from flight.translator.source import Unplaced, names_in
from flight.translator.values import Translated
from flight.translator.vectors import Matrix, Quaternion, Vector

if TYPE_CHECKING:
    from flight.translator.program import Function

# Cortex-M4 instructions in one step. At this limit the emulated processor is about half loaded, as with
# mps-robust (docs/real-firmware.md). The firmware restarts if it has no idle time for about 17 ms.
MAX_INSTRUCTIONS = 15_000
# The stabilizer has 1,800 B, of which 400 must stay free. The firmware and glue.c take 160 before the step
# begins, and an interrupt takes 108.
MAX_STACK = 1100
# Upper bounds on all of a step but the file, and on recording two bytes of state. The tests count them.
STEP_INSTRUCTIONS, HALF_INSTRUCTIONS, STEP_STACK = 7300, 150, 550

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9+-]{0,39}")
_DECLARED = (Exchange, Task, Vector, Matrix, Quaternion)  # in types.h
_ARGUMENTS = ("now", "gains", "state")
_RESULTS = {"select": ((int, float), "1 or -1"), "torque": ((Vector,), "a Vector, in N·m")}


@dataclass(frozen=True)
class Translation:
    """All its global names begin with the prefix that was asked for."""

    code: str
    entry: "Function"
    instructions: int  # upper bounds for the whole step
    stack: int
    expressions: Translated


class ControllerFile:
    """Raises InputError, with the file and the line, for all that could not run on board."""

    def __init__(self, path: Path) -> None:
        self.path, self.label = path, path.stem.replace("_", "-")
        if not _NAME.fullmatch(self.label):
            problem = "its name should be at most 40 ASCII letters, digits, hyphens and underscores"
            raise InputError(f"{path}: {problem}, as it names the controller; rename the file")
        self.reading = reading = read_file(path)
        self.digest = digest_of(reading)
        self.gains_type = struct_of("Gains", reading.gains, frozen=True)
        self.state_type = struct_of("State", reading.state, single=True)
        self.memory_halves = -(-self.state_type.dtype.itemsize // 2)
        self._check_functions()
        self.translation = self.translate("file_")
        self._check_budget()

    def __repr__(self) -> str:
        return f"<controller file {self.path}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ControllerFile) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.label, self.digest, self.reading.gains

    @property
    def hex_digest(self) -> str:
        return f"{self.digest:08x}"

    def as_logged(self, label: str, logged_gains: object) -> "ControllerFile":
        """The same code, with the name and the gains that it had in a log. A digest covers neither."""
        same = copy(self)
        same.label = label
        with suppress(ValueError, TypeError, KeyError):  # a damaged entry leaves the file's own gains
            flown = json.loads(str(logged_gains))
            same.reading = replace(self.reading, gains={key: float(flown[key]) for key in self.reading.gains})
        return same

    def gains(self, params: Params) -> dict[str, float]:
        """Its defaults, with the values that the parameters give under its name."""
        given, known = params.controllers.get(self.label, {}), self.reading.gains
        for name in sorted(params.controllers.keys() - {self.label}):
            if name.removesuffix(".py").replace("_", "-").lower() == self.label.lower():
                raise InputError(
                    f"controllers.{name}: no controller has this name; did you mean {self.label}?"
                )
        for name in sorted(given.keys() - known.keys()):
            hint = suggestion(name, known) if known else "it has no class Gains"
            raise InputError(f"controllers.{self.label}.{name}: {self.path} has no such gain; {hint}")
        return known | given

    def enter_in(self, config: Record, params: Params) -> None:
        """Makes a table name this file, and hold its gains."""
        config["file_high"], config["file_low"] = divmod(self.digest, HALF)
        gains = np.array(list(self.gains(params).values()), np.float32)
        config["file_gains"][: len(gains)] = gains

    def info(self, params: Params) -> dict[str, str]:
        """For a log."""
        return {
            "controller_digest": self.hex_digest,
            "controller_gains": json.dumps(self.gains(params)),
            "controller_source": self.reading.text,
        }

    def state_of(self, memory: Rows) -> Rows:
        """Rows of the field `memory` as rows of its State."""
        padded = {"names": ["state"], "formats": [self.state_type.dtype], "itemsize": 4 * MEMORY_WORDS}
        return memory.view(np.dtype(padded))["state"][..., 0]  # type: ignore[call-overload]

    def entry_points(self, own: dict[str, Any]) -> dict[str, Any]:
        """A copy of entry.py, around the file's `own` functions."""
        memory = np.zeros(MEMORY_WORDS, "<i4")
        for name, value in self.reading.state.items():
            self.state_of(memory)[name] = value
        names: dict[str, Any] = dict(vars(entry))
        names.update(INITIAL_MEMORY=tuple(memory.tolist()), MEMORY_HALVES=self.memory_halves)
        for name in ("enter", *_RESULTS):
            names[name] = FunctionType(names[name].__code__, names)
        names.update({name: own[name] for name in _RESULTS if name in own})
        return names

    def translate(self, prefix: str) -> Translation:
        from flight.translator.program import Program  # not at the top: most runs have no file

        program = Program(prefix, _DECLARED, own_frames=True)
        names, own = self.entry_points(self.reading.names), (self.gains_type, self.state_type)
        functions: list[Function] = []
        for name, (kinds, wanted) in _RESULTS.items():
            node = self.reading.definition(names[name]) or self.reading.source.tree
            try:
                functions.append(program.function(names[name], (Situation, *own)))
            except (Unplaced, RecursionError) as problem:
                raise self.reading.source.refusal(node, problem) from None
            if (result := functions[-1].result) not in kinds:
                raise self.reading.source.refusal(node, f"{name} gives {describe(result)}; return {wanted}")
        enter = program.function(names["enter"], (Exchange, Situation, *own))
        work = HALF_INSTRUCTIONS * self.memory_halves + sum(each.instructions for each in functions)
        stack = STEP_STACK + max(each.stack for each in functions)
        code = f"{program.types()}\n\n{program.code()}"
        return Translation(code, enter, STEP_INSTRUCTIONS + work, stack, program.translated)

    def _check_functions(self) -> None:
        source, names = self.reading.source, self.reading.names
        missing, used = _RESULTS.keys() - names.keys(), {each.id for each in names_in(source.tree)}
        # With a misspelt name, the default would fly in its place, and nothing would show it.
        for unused in (each for each in source.tree.body if isinstance(each, ast.FunctionDef)):
            if unused.name not in used and (meant := get_close_matches(unused.name.lower(), missing, 1)):
                raise source.refusal(unused, f"{unused.name} is never called; did you mean {meant[0]}?")
        if missing == _RESULTS.keys():
            raise InputError(
                f"{self.path}: defines neither select nor torque; `flight init` writes a template"
            )
        for name in sorted(names.keys() & _RESULTS.keys()):
            node = self.reading.definition(names[name])
            arguments = [each.arg for each in node.args.args] if node else []
            is_swapped = any(
                own != due and own in _ARGUMENTS for own, due in zip(arguments, _ARGUMENTS, strict=False)
            )
            if len(arguments) != len(_ARGUMENTS) or is_swapped:
                place = node or source.assignment(name) or source.tree
                raise source.refusal(place, f"write `def {name}(now, gains, state):`")

    def _check_budget(self) -> None:
        work, source = self.translation, self.reading.source
        loops = [node for node in ast.walk(source.tree) if isinstance(node, ast.For)]
        if work.instructions > MAX_INSTRUCTIONS:
            found = f"a step may take {work.instructions:,} instructions, and the vehicle has time for"
            cure = "shorten the loops" if loops else "use ** and the functions of math less often"
            if recording := HALF_INSTRUCTIONS * self.memory_halves:
                cure += f", or keep less in State, as recording it takes {recording:,}"
            raise source.refusal(loops[0] if loops else source.tree, f"{found} {MAX_INSTRUCTIONS:,}; {cure}")
        if work.stack > MAX_STACK:
            found = f"a step may take {work.stack:,} bytes of stack, and the vehicle has {MAX_STACK:,}"
            raise InputError(f"{self.path}: {found}; use fewer variables, and fewer levels of calls")
