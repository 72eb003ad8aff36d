"""Which parameters matter to which controller, and which may change in flight."""

from collections.abc import Container, Mapping, Sequence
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
# Keys that choose the defaults of other keys of `vehicle` and `plant`.
_PRESETS = ("vehicle.propellers", "plant.propellers", "vehicle.thrust_curve", "plant.thrust_curve")


def affects(key: str, controller: str) -> bool:
    """Whether a dotted key can change the result of a controller, given by its own name."""
    if key.startswith("controllers."):
        return key.split(".")[1] == controller
    return not key.startswith("lab.") and controller in _READERS.get(key, (controller,))


def changes_in_flight(key: str) -> bool:
    return key.partition(".")[0] in CONTROLLER_SECTIONS


def describes_setup(key: str) -> bool:
    """Whether a key is an address, or a calibrated property of the motion-capture set-up.

    A new value follows a change in the lab, so that the vehicle gets the same poses as before.
    """
    return key.startswith(("mocap.", "lab.")) and key != "mocap.rate"


def follows_preset(key: str, varied: Container[str], values: Sequence[Mapping[str, Any]]) -> bool:
    """Whether runs with these `values` differ in a key only because propellers or a curve were varied."""
    presets = [name for name in _PRESETS if name in varied]
    choices = [tuple(each.get(name) for name in presets) for each in values]
    results = {(choice, each.get(key)) for choice, each in zip(choices, values, strict=True)}
    return key.startswith(("vehicle.", "plant.")) and len(results) == len(set(choices))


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
