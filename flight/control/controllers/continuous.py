"""(6): σ is always +1, so the vehicle unwinds whatever it has turned."""

from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import paper_law
from flight.control.layout import Record
from flight.control.selectors import Situation


@inlined
def select_plus(config: Record, now: Situation) -> tuple[int, float]:
    return 1, 0.0


CONTROLLER = Controller(paper_law, select_plus)
