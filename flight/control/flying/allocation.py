"""From thrust and torque to four motors. Roll and pitch come first, then thrust, then yaw.

M1 to M4 are front right, rear right, rear left and front left.
"""

from flight.control.compiled import inlined
from flight.control.geometry import Vector, clamp
from flight.control.tables import Config
from flight.translator.structs import Struct

Motors = tuple[float, float, float, float]


class LeadFilter(Struct):
    """The torque after a low-pass, in N·m. Zeros reset it."""

    roll: float
    pitch: float


@inlined
def cancel_lag(config: Config, lagged: LeadFilter, torque: Vector) -> Vector:
    """Cancels the motor lag in roll and pitch. Yaw needs none: speeding a rotor up turns the body at once."""
    roll, pitch = torque.x - lagged.roll, torque.y - lagged.pitch
    led = Vector(lagged.roll + config.lead_gain * roll, lagged.pitch + config.lead_gain * pitch, torque.z)
    lagged.roll += config.lead_rate * roll
    lagged.pitch += config.lead_rate * pitch
    return led


@inlined
def allocate(config: Config, thrust: float, torque: Vector, allowance: float) -> tuple[Motors, bool]:
    """Newtons from each motor, and whether some of the torque had to be given up.

    Yaw may move the thrust by up to `allowance` newtons, toward the middle of the motors' range.
    """
    low, high = config.thrust_min, config.thrust_max
    # Roll and pitch move each diagonal pair apart: M3 against M1, and M2 against M4.
    odd = (torque.x + torque.y) / (4.0 * config.lever)
    even = (torque.y - torque.x) / (4.0 * config.lever)
    excess = 2.0 * max(abs(odd), abs(even)) / (high - low)
    if excess > 1.0:
        odd, even = odd / excess, even / excess

    swing = max(abs(odd), abs(even))
    mean = clamp(thrust / 4.0, low + swing, high - swing)

    # Yaw raises M2 and M4 and lowers M1 and M3, as far as the room that is left.
    wanted = torque.z / (4.0 * config.yaw_lever)
    needed = min(abs(wanted) + swing, 0.5 * (high - low))
    mean = clamp(clamp(mean, low + needed, high - needed), mean - 0.25 * allowance, mean + 0.25 * allowance)
    max_yaw = min(high - mean - abs(even), mean - low - abs(odd))
    min_yaw = -min(high - mean - abs(odd), mean - low - abs(even))
    yaw = clamp(wanted, min_yaw, max_yaw)
    motors = (mean - yaw - odd, mean + yaw + even, mean - yaw + odd, mean + yaw - even)
    # An allowance makes exactly the room that is needed, so there rounding alone would decide.
    return motors, excess > 1.0 or abs(yaw - wanted) > 1e-5 * allowance


@inlined
def motor_torque(lever: float, yaw_lever: float, motors: Motors) -> Vector:
    m1, m2, m3, m4 = motors
    roll, pitch, yaw = m3 + m4 - m1 - m2, m2 + m3 - m1 - m4, m2 + m4 - m1 - m3
    return Vector(lever * roll, lever * pitch, yaw_lever * yaw)
