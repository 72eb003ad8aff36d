"""Which parameters matter to which controller, and which may change in flight."""

# These sections may change between the maneuvers of one flight.
CONTROLLER_SECTIONS = ("gains", "mps", "controllers")

# Keys that only some controllers read. R and Q are not among them: they are the weights of Γ_exp too.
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
