"""The shorter way, but only once it is shorter by a margin."""

from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import paper_law
from flight.control.layout import Record
from flight.control.selectors import Situation, shorter_way


@inlined
def select_with_hysteresis(config: Record, now: Situation) -> tuple[int, float]:
    return (now.sigma if now.sigma * now.q_e[0] >= -config.hysteresis else shorter_way(now.q_e)), 0.0


CONTROLLER = Controller(paper_law, select_with_hysteresis)
