"""σ = +1 through Stage 3: one of the two choices that hindsight compares."""

from flight.control.controllers import Controller
from flight.control.controllers.continuous import select_plus
from flight.control.law import paper_law

CONTROLLER = Controller(paper_law, select_plus)
