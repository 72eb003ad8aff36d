"""From the number of a controller to its law and its selector."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from flight.control.algebra import Quaternion, Vector, subtract
from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import desired_rate
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.selectors import Situation, tips_over

MODULES = {each: import_module(f"flight.control.controllers.{each.name.lower()}") for each in Selector}
CONTROLLERS: dict[Selector, Controller] = {each: module.CONTROLLER for each, module in MODULES.items()}
LEAD_INS = {each: own.lead_in for each, own in CONTROLLERS.items() if own.lead_in is not None}


def users(part: str) -> dict[Any, list[Selector]]:
    """Each distinct `law` or `selector`, with the controllers that use it."""
    found: dict[Any, list[Selector]] = {}
    for each, controller in CONTROLLERS.items():
        found.setdefault(getattr(controller, part), []).append(each)
    return found


def _branching(part: str, arguments: str) -> Callable[..., Any]:
    """A function of a controller's number and `arguments` that calls its `part`; for no known one, the first.

    It is written out as source: numba can inline no table of functions, and would optimise a chain of
    closures once more at every link.
    """
    (first, _), *others = users(part).items()
    lines = [f"def call_{part}(number, {arguments}):"]
    for function, group in others:
        condition = " or ".join(f"number == {each.value}" for each in group)
        lines.append(f"    if {condition}: return {function.__name__}({arguments})")
    lines.append(f"    return {first.__name__}({arguments})")
    scope: dict[str, Any] = {"__name__": __name__} | {function.__name__: function for function in users(part)}
    exec("\n".join(lines), scope)
    return inlined(scope[f"call_{part}"])


call_law = _branching("law", "config, sigma, q_e, omega, spin")
_call_selector = _branching("selector", "config, now")
_LEAD_IN_NUMBERS = tuple(LEAD_INS.get(each, each).value for each in Selector)


@inlined
def lead_in(number: int) -> int:
    """The controller that flies Stages 1 and 2 for this one."""
    return _LEAD_IN_NUMBERS[number] if number < len(_LEAD_IN_NUMBERS) else number


@inlined
def choose(
    config: Record, number: int, sigma_before: int, q_e: Quaternion, omega: Vector, spin: float
) -> tuple[int, float, bool]:
    """σ, ΔΓ, and whether the tilt guard acted."""
    now = Situation(sigma_before, q_e, subtract(desired_rate(q_e, spin), omega), spin)
    sigma, delta_gamma = _call_selector(number, config, now)
    guarded = tips_over(config, sigma, q_e)
    return (-sigma if guarded else sigma), delta_gamma, guarded
