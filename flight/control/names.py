"""The named numbers that host, vehicle and logs share. Their values are part of the log format."""

from enum import IntEnum

from flight.errors import InputError, suggestion

PERIOD = 0.002  # s: Ts of (12)
STAGE3_SAMPLES = 1500  # Ns of (12)
SETTLED_DEG = 5.0  # a maneuver has settled once its yaw error stays within this


class Selector(IntEnum):
    """The controllers: each a law and a way to choose σ, which method/dispatch.py joins."""

    CONTINUOUS = 0
    BENCHMARK = 1
    MPS = 2
    HYSTERESIS = 3
    MPS_ROBUST = 4
    HOLD_PLUS = 5
    HOLD_MINUS = 6
    MPS_FAST = 7
    BENCHMARK_FAST = 8
    FILE = 9  # a controller file; the maneuver's table says which

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @classmethod
    def named(cls, label: str) -> "Selector":
        known = {selector.label: selector for selector in NUMBERED}
        if label not in known:
            raise InputError(f"unknown controller {label!r}; {suggestion(label, known)}")
        return known[label]


NUMBERED = tuple(each for each in Selector if each != Selector.FILE)  # those that their number names


class Mode(IntEnum):
    """What the host commands. FLY takes off only after GROUND, so repeating it cannot undo a failsafe."""

    GROUND = 0
    FLY = 1
    LAND = 2
    LAND_BLIND = 3  # without the poses, which the host suspects


class Permit(IntEnum):
    """What the firmware's supervisor allows."""

    FORBIDDEN = 0
    ALLOWED = 1
    LEVEL_OUT = 2


class Phase(IntEnum):
    """What the vehicle is doing. HOVER includes the take-off test and the climb."""

    IDLE = 0
    HOVER = 1
    STAGE1 = 2
    STAGE2 = 3
    STAGE3 = 4
    LANDING = 5
    FAILSAFE = 6


class Trust(IntEnum):
    """Whether the vehicle flies on the firmware's estimate from the poses, or else on its inertial one."""

    TRUSTED = 0
    TESTING = 1  # not yet
    BLIND = 2  # no longer
    POSITION_ONLY = 3  # no longer, but their positions correct the inertial estimate
    HEIGHT_ONLY = 4  # the same, with their height alone


class Fault(IntEnum):
    """Why the vehicle ended its flight by itself. Kept until the next take-off."""

    NONE = 0
    HOST_SILENT = 1
    POSE_SILENT = 2
    TILT = 3
    NOT_FINITE = 4
    SPIN_TIMEOUT = 5
    FIRMWARE = 6
    SINKING = 7  # far below the commanded height, or still on the floor
    SHAKING = 8
    TIPPING = 9  # toward one side: over its feet at take-off, or against much torque in the air
    POSE_RISE = 10  # the poses did not rise with the vehicle
    POSE_LATE = 11
    POSE_ATTITUDE = 12  # they did not turn with it
    POSE_MIRRORED = 13
    POSE_TURNED = 14  # the body is off the nose
    POSE_TILTED = 15  # it is off level
    POSE_MOVES = 16  # they moved in another direction, or by another distance
    POSE_APART = 17  # they disagreed with the IMU after the test
    # The limits at which our controller takes over from a controller file.
    CONTROLLER_NOT_FINITE = 18
    CONTROLLER_TILT = 19
    CONTROLLER_RATE = 20
    CONTROLLER_HEIGHT = 21
    CONTROLLER_DISTANCE = 22
    CONTROLLER_OSCILLATION = 23
    CONTROLLER_TIMEOUT = 24
    # The other verdicts of the consistency monitor.
    POSE_HEIGHT = 25  # their height disagreed with both the IMU and the thrust
    MARKERS_TILTED = 26  # their attitude disagreed with the IMU, and their position did not
    MARKERS_TURNED = 27
    ACCELEROMETER = 28  # it disagreed with the poses, and the thrust did not side with it
    ACCELEROMETER_STUCK = 29  # or it gave no number
    OUTSIDE_FORCE = 30  # or a loss of thrust: the poses and the IMU agreed, against the commanded thrust


# A maneuver's phases, and those of them in which the yaw reference has left the hover.
MANEUVER_PHASES = (Phase.STAGE1, Phase.STAGE2, Phase.STAGE3)
TRACKING_PHASES = (Phase.STAGE2, Phase.STAGE3)
