"""Says why the first simulated flight keeps the user waiting."""

from flight.cli.output import say
from flight.control.compiled import needs_compiling
from flight.sim.world.entry import fly_traced


def announce_simulator() -> None:
    if needs_compiling(fly_traced):
        say("Compiling the controller and the simulator. Only the first run waits for this, half a minute.")
