"""A step, a sine, a chirp or a table, in the form that the vehicle holds. flying/generator.py follows it."""

import zlib
from typing import Annotated, Any

from flight.translator.structs import Int16, Struct, Uint16, Uint32

MAX_KNOTS = 1000  # 8 kB of the 17 that are free in the firmware's heap
KNOT_RATE_STEP = 0.001  # rad/s for each count


class Knot(Struct, single=True, frozen=True):
    """Two knots at one step make a jump."""

    yaw: float  # rad, from the heading at which the trajectory begins
    step: Uint16
    rate: Int16


class Trajectory(Struct, single=True, frozen=True):
    """With knots it is a cubic from each to the next. Without any it is amplitude · sin φ."""

    checksum: Uint32  # of the rest; 0 unless the vehicle has verified it since it last changed
    amplitude: float  # rad
    frequency: float  # rad/s: the rate of φ at the start
    growth: float  # 1/s: of that rate
    samples: Uint16
    knot_count: Uint16
    feedforward: bool  # without it, the law is told that the reference is at rest
    knots: Annotated[list[Knot], MAX_KNOTS]


TRAJECTORY = Trajectory.dtype
CONTENT_START = TRAJECTORY["checksum"].itemsize


def content(trajectory: Any) -> bytes:
    """Of a TRAJECTORY record: the bytes from the end of its checksum to the end of its last knot."""
    unused = max(MAX_KNOTS - int(trajectory["knot_count"]), 0) * Knot.dtype.itemsize
    return bytes(trajectory.tobytes()[CONTENT_START : TRAJECTORY.itemsize - unused])


def checksum_of(trajectory: Any) -> int:
    """The CRC-32 of its content. It is never 0, which stands for no trajectory."""
    return zlib.crc32(content(trajectory)) or 1
