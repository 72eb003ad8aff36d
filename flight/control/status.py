"""What every part of the step may know about the flight as a whole. flying/phases.py keeps it."""

from flight.control.compiled import inlined
from flight.control.names import Fault, Phase, Trust
from flight.translator.structs import Struct, Uint32


class Status(Struct):
    tick: Uint32  # steps since boot
    phase_ticks: int  # steps since the phase began
    floor: float  # m: the height of the take-off point
    phase: Phase
    fault: Fault
    trust: Trust
    ready: bool  # the host has commanded GROUND since the last flight


@inlined
def in_maneuver(phase: Phase) -> bool:
    return phase == Phase.STAGE1 or is_tracking(phase)


@inlined
def is_tracking(phase: Phase) -> bool:
    """Whether the yaw reference has left the hover."""
    return phase == Phase.STAGE2 or phase == Phase.STAGE3


@inlined
def is_descending(phase: Phase) -> bool:
    return phase == Phase.LANDING or phase == Phase.FAILSAFE
