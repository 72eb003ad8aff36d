"""The law of `mps-fast`, always the shorter way: what is owed to the law, and not to the choice."""

from flight.control.controllers import Controller
from flight.control.controllers.benchmark import select_shorter
from flight.control.controllers.mps_fast import fast_law
from flight.control.names import Selector

CONTROLLER = Controller(fast_law, select_shorter, lead_in=Selector.BENCHMARK)
