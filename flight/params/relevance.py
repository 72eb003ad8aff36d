"""Which parameters matter to which controller, and which may change in flight."""

from collections.abc import Mapping, Sequence
from typing import Any

# These sections may change between the maneuvers of one flight.
CONTROLLER_SECTIONS = ("gains", "mps", "controllers")
# R and Q. They affect the result of every controller, as they are the weights of Γ_exp too.
COST_WEIGHTS = ("mps.r", "mps.q")

# Keys that only some controllers read.
_READERS = {
    "mps.horizon": ("mps",),
    "mps.delta": ("mps", "mps-robust"),
    "mps.hysteresis": ("hysteresis",),
    "mps.fast_braking": ("mps-fast", "benchmark-fast"),
    "mps.fast_height_budget": ("mps-fast", "benchmark-fast"),
}


def affects(key: str, controller: str) -> bool:
    """Whether a dotted key can change the result of a controller, given by its own name."""
    if key.startswith("controllers."):
        return key.split(".")[1] == controller
    return controller in _READERS.get(key, (controller,))


def changes_in_flight(key: str) -> bool:
    return key.partition(".")[0] in CONTROLLER_SECTIONS


def describes_setup(key: str) -> bool:
    """Whether a key is an address, or a calibrated property of the motion-capture set-up.

    A new value follows a change in the lab, so that the vehicle gets the same poses as before.
    """
    return key.startswith(("mocap.", "lab.")) and key != "mocap.rate"


def is_incidental(key: str, values: Sequence[Mapping[str, Any]], backend: str) -> bool:
    """Whether runs with these `values` may differ in a key, and still belong to one experiment."""
    if describes_setup(key):
        return True
    if not key.startswith(("plant.", "simulator.")):
        return False
    if backend != "simulator":  # no other reads these sections from the host's parameters
        return True
    # A key that only follows another needs no attention of its own.
    leader = "mocap.latency" if key == "simulator.mocap_latency" else key.replace("plant.", "vehicle.")
    return leader != key and all(leader in each and each[leader] == each.get(key) for each in values)
