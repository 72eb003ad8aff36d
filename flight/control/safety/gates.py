"""The gates of the consistency monitor: how large each residual may be, and for how long.

A gate trips once its residual has been twice the limit for the persistence time. A residual that is barely
over the limit takes longer, and time under the limit counts back: this is a cumulative-sum test.

"Real" is the largest value in two NanoBench flights, which are far more agile than a yaw experiment.
"""

from typing import NamedTuple

from flight.control.compiled import inlined
from flight.control.geometry import clamp
from flight.translator.structs import Struct


class Gate(NamedTuple):
    limit: float
    persistence: float  # s


# The poses against the inertial estimate.
POSITION_GATE = Gate(0.15, 0.12)  # m. Real: 0.03. An accelerometer's step of 2 m/s² leaves 0.06
VELOCITY_GATE = Gate(0.3, 0.15)  # m/s. Real: 0.24. A step of 1 m/s² leaves 0.28
TILT_GATE = Gate(0.07, 0.2)  # rad, or 4°, which displaces a hover by 0.6 m. Real: 0.1, but only briefly
HEADING_GATE = Gate(0.25, 0.15)  # rad. Real: 0.05. The smallest jump of a marker pattern is far larger
DELAY_GATE = Gate(0.105, 0.03)  # s: what the take-off test lets pass, and 0.02 for the estimate's scatter
ACCELERATION_GATE = Gate(0.7, 0.12)  # m/s², vertical. Real: 0.2. With more, losing the poses is a crash
# The positions against both the IMU and a third source: vertically the thrust, and sideways the attitude.
DRIFT_GATE = Gate(0.4, 0.12)  # m/s. Real: 0.11. The thrust model is 0.2 off in a simulated climb
# The thrust against both the IMU and the poses.
FORCE_GATE = Gate(1.5, 0.2)  # m/s² of missing lift: about all the thrust that a heavy vehicle has to spare
SIDE_FORCE_GATE = Gate(1.5, 0.3)  # m/s²: a draught of 3 m/s, and all that the position loop's integral has

# Together these let one pose, however wild and however long awaited, count for 0.1 s at most.
MAX_EXCESS = 2.0  # limits
MAX_INTERVAL = 0.05  # s: the period of the lowest mocap.rate


class Logged(NamedTuple):
    limit: float
    persistence: float
    unit: str
    label: str


# By the name of the residual in the telemetry and the logs.
GATES = {
    "residual_position": Logged(*POSITION_GATE, "m", "position"),
    "residual_velocity": Logged(*VELOCITY_GATE, "m/s", "velocity"),
    "residual_tilt": Logged(*TILT_GATE, "rad", "tilt"),
    "residual_heading": Logged(*HEADING_GATE, "rad", "heading"),
    "pose_delay": Logged(*DELAY_GATE, "s", "delay"),
    "residual_acceleration": Logged(*ACCELERATION_GATE, "m/s²", "acceleration"),
    "residual_drift": Logged(*DRIFT_GATE, "m/s", "drift"),
    "residual_force": Logged(*FORCE_GATE, "m/s²", "missing lift"),
    "residual_side_force": Logged(*SIDE_FORCE_GATE, "m/s²", "sideways force"),
}


class Residual(Struct):
    value: float
    excess: float  # s: the integral of the share by which the value is over its limit


@inlined
def trips(residual: Residual, gate: Gate, value: float, interval: float) -> bool:
    """Takes in the value at a new pose, which came `interval` seconds after the last."""
    share = min(abs(value) * (1.0 / gate.limit) - 1.0, MAX_EXCESS)
    residual.value = value
    residual.excess = clamp(residual.excess + share * min(interval, MAX_INTERVAL), 0.0, gate.persistence)
    return residual.excess >= gate.persistence
