"""(8): always the shorter way."""

from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import paper_law
from flight.control.layout import Record
from flight.control.selectors import Situation, shorter_way


@inlined
def select_shorter(config: Record, now: Situation) -> tuple[int, float]:
    return shorter_way(now.q_e), 0.0


CONTROLLER = Controller(paper_law, select_shorter)
