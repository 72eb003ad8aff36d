"""The function through which the step enters a controller file.

Each file gets a copy of this module, with its own functions in place of these defaults.
"""

from flight.control.geometry import Vector, cross
from flight.control.layout import MEMORY_WORDS
from flight.control.method.files import Exchange, Situation, Task
from flight.translator.structs import Struct

INITIAL_MEMORY = (0,) * MEMORY_WORDS
MEMORY_HALVES = 0


def select(now: Situation, gains: Struct, state: Struct) -> int:
    """The shorter way, as in (8)."""
    return 1 if now.m_e > 0.0 else -1


def torque(now: Situation, gains: Struct, state: Struct) -> Vector:
    """(10)."""
    feedback = now.sigma * (now.Kn @ now.n_e) + now.Kw @ now.omega_e
    return feedback + now.J @ now.alpha_d + cross(now.omega, now.J @ now.omega)


def enter(exchange: Exchange, now: Situation, gains: Struct, state: Struct) -> None:
    if exchange.task == Task.SELECT:
        exchange.choice = select(now, gains, state)
    elif exchange.task == Task.TORQUE:
        exchange.torque = torque(now, gains, state)
    else:
        exchange.memory_halves = MEMORY_HALVES
        for index in range(MEMORY_WORDS):
            exchange.memory[index] = INITIAL_MEMORY[index]
