"""Which law and which selector make up each controller. What a released one does never changes."""

from flight.control.compiled import inlined
from flight.control.geometry import Vector
from flight.control.method.law import Tracking, paper_law
from flight.control.method.mps_fast import fast_law, select_sooner
from flight.control.method.mps_robust import select_once
from flight.control.method.selectors import select_cheaper, select_with_hysteresis, shorter_way, tips_over
from flight.control.names import Selector
from flight.control.tables import Config


@inlined
def has_fast_law(selector: Selector) -> bool:
    """`benchmark-fast` has it with the shorter way, to show what is owed to the law and not to the choice."""
    return selector == Selector.MPS_FAST or selector == Selector.BENCHMARK_FAST


@inlined
def lead_in(selector: Selector) -> Selector:
    """The controller that flies Stages 1 and 2 for this one."""
    if has_fast_law(selector):
        return Selector.BENCHMARK
    return Selector.HOLD_PLUS if selector == Selector.HOLD_MINUS else selector


@inlined
def call_law(config: Config, selector: Selector, sigma: int, now: Tracking) -> tuple[Vector, float]:
    """The torque, and the newtons by which yaw may move the thrust to get it."""
    if has_fast_law(selector):
        return fast_law(config, sigma, now), config.fast_allowance
    return paper_law(config, sigma, now), 0.0


@inlined
def choose(config: Config, selector: Selector, sigma_before: int, now: Tracking) -> tuple[int, float, bool]:
    """σ, ΔΓ (0 where nothing is predicted), and whether the tilt guard acted."""
    sigma, delta_gamma = _select(config, selector, sigma_before, now)
    guarded = tips_over(config, sigma, now.q_e)
    return (-sigma if guarded else sigma), delta_gamma, guarded


@inlined
def _select(config: Config, selector: Selector, sigma: int, now: Tracking) -> tuple[int, float]:
    if selector == Selector.BENCHMARK or selector == Selector.BENCHMARK_FAST:
        return shorter_way(now.q_e), 0.0
    if selector == Selector.MPS:
        return select_cheaper(config, sigma, now)
    if selector == Selector.MPS_ROBUST:
        return select_once(config, sigma, now)
    if selector == Selector.MPS_FAST:
        return select_sooner(config, sigma, now)
    if selector == Selector.HYSTERESIS:
        return select_with_hysteresis(config, sigma, now.q_e), 0.0
    # (6) always has σ = +1. So has one of the two choices that hindsight compares.
    return (-1 if selector == Selector.HOLD_MINUS else 1), 0.0
