"""Compiles one controller file for this computer, so that the simulator and the mirror can call it."""

from types import FunctionType
from typing import Any

import numba
from numba.core.errors import NumbaError

from flight.control.compiled import inlined
from flight.control.compiling.linking import link
from flight.control.compiling.parts import OPTIONS
from flight.control.compiling.structs import numba_type
from flight.control.method.files import Exchange, Situation
from flight.controllers.file import ControllerFile
from flight.controllers.rewriting import with_onboard_numbers
from flight.errors import InputError

_compiled: dict[int, Any] = {}  # by digest; the code lives as long as these do


def compile_file(file: ControllerFile) -> None:
    """Only the first call for each digest takes time."""
    if file.digest in _compiled:
        return
    entries = file.entry_points(with_onboard_numbers(file.reading, file.translation.expressions))
    for value in entries.values():
        if isinstance(value, FunctionType) and value.__globals__ is entries:
            inlined(value)
    signature = numba.void(*map(numba_type, (Exchange, Situation, file.gains_type, file.state_type)))
    options = {name: OPTIONS[name] for name in ("error_model", "fastmath")}
    try:
        _compiled[file.digest] = numba.cfunc(signature, **options)(entries["enter"])
    except NumbaError as error:
        raise InputError(_explained(file, str(error))) from None
    link(file.digest, _compiled[file.digest].address)


def _explained(file: ControllerFile, message: str) -> str:
    """numba's message is long, and names the innermost line first."""
    line = message.partition(f"{file.path.name}")[2].partition("\n")[0]
    number = "".join(each for each in line if each.isdigit()) or "1"
    return f"{file.path}:{number}: the simulator cannot compile this line; give its values one type"
