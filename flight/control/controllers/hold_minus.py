"""σ = −1 through Stage 3: one of the two choices that hindsight compares."""

from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import paper_law
from flight.control.layout import Record
from flight.control.names import Selector
from flight.control.selectors import Situation


@inlined
def select_minus(config: Record, now: Situation) -> tuple[int, float]:
    return -1, 0.0


CONTROLLER = Controller(paper_law, select_minus, lead_in=Selector.HOLD_PLUS)
