"""The paper's model predictive selection: the σ whose predicted cost (9) is lower."""

from flight.control.algebra import ZERO
from flight.control.compiled import inlined
from flight.control.controllers import Controller
from flight.control.law import paper_law
from flight.control.layout import Record
from flight.control.predict import predict
from flight.control.selectors import Situation, switch


@inlined
def select_cheaper(config: Record, now: Situation) -> tuple[int, float]:
    plus, minus = predict(config, now.q_e, now.omega_e, (0.0, 0.0, now.spin), ZERO)
    return switch(now.sigma, plus - minus, config.delta), plus - minus


CONTROLLER = Controller(paper_law, select_cheaper)
