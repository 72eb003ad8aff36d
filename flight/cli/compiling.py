"""Says why a first run keeps the user waiting."""

from flight.cli.output import say
from flight.control.compiled import needs_compiling


def announce(function: object, what: str) -> None:
    if needs_compiling(function):
        say(f"Compiling {what}. Only the first run waits for this, up to half a minute.")


def announce_simulator() -> None:
    from flight.sim.world.entry import fly_traced  # not at the top: a preflight needs no simulator

    announce(fly_traced, "the controller and the simulator")
