import math
import textwrap

from flight.sim.scene.faults import KINDS


def command() -> None:
    """List the faults that --fault can add to a simulated lab."""
    for name, kind in KINDS.items():
        heading = name
        if kind.unit:
            default = "without end" if math.isinf(kind.default) else f"{kind.default:g}"
            heading += f"={kind.unit}, by default {default}"
        print(heading + " (only from the start)" * kind.built_in)
        print(textwrap.indent(textwrap.fill(kind.effect, 74), "    "))
