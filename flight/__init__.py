"""Model predictive selection on a Crazyflie. The names below are the whole public Python interface."""

TYPE_CHECKING = False  # not typing's: a Ctrl-C during any import here would end in a traceback
if TYPE_CHECKING:
    from typing import Any

    from flight.analysis.common.signals import read_signals
    from flight.api import figure, load_runs, predict_costs, simulate, sweep
    from flight.control.geometry import Vector, clamp, cross, dot, norm
    from flight.control.method.files import Situation
    from flight.errors import InputError
    from flight.logbook.load import load_log
    from flight.logbook.log import Log
    from flight.params import Params, load_params

__all__ = [
    "InputError",
    "Log",
    "Params",
    "Situation",
    "Vector",
    "clamp",
    "cross",
    "dot",
    "figure",
    "load_log",
    "load_params",
    "load_runs",
    "norm",
    "predict_costs",
    "read_signals",
    "simulate",
    "sweep",
]

# Imported on first use, as NumPy and numba would slow every command down.
_HOMES = {
    "InputError": "errors",
    "Log": "logbook.log",
    "Params": "params",
    "Situation": "control.method.files",
    **dict.fromkeys(("Vector", "clamp", "cross", "dot", "norm"), "control.geometry"),
    "figure": "api",
    "load_log": "logbook.load",
    "load_params": "params",
    "load_runs": "api",
    "predict_costs": "api",
    "read_signals": "analysis.common.signals",
    "simulate": "api",
    "sweep": "api",
}


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module 'flight' has no attribute {name!r}")
    return getattr(import_module(f"flight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
