"""One file for each member of `Selector`, with the member's name, that defines its `CONTROLLER`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from flight.control.algebra import Quaternion, Vector
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.selectors import Situation
from flight.params import Params


@dataclass(frozen=True)
class Controller:
    """A law and a selector: `inlined` functions, each with a namesake in C.

    They may depend on their arguments alone, which are what a sample of the record gives the mirror.
    """

    # (config, σ, q_e, ω, spin) to the torque, and the newtons of thrust that yaw may borrow for it
    law: Callable[[Record, int, Quaternion, Vector, float], tuple[Vector, float]]
    # to the next σ, and ΔΓ (0 where nothing is predicted)
    selector: Callable[[Record, Situation], tuple[int, float]]
    lead_in: Selector | None = None  # another controller that flies Stages 1 and 2
    fields: Sequence[tuple[Any, ...]] = ()  # what it adds to CONFIG ...
    values: Callable[[Params], dict[str, float]] = lambda _: {}  # ... and their values
