"""From thrust and torque to four motors. Roll and pitch come first, then thrust, then yaw.

M1 to M4 are front right, rear right, rear left and front left.
"""

from flight.control.algebra import Vector, clamp
from flight.control.compiled import inlined
from flight.control.layout import Record

Motors = tuple[float, float, float, float]


@inlined
def lead(config: Record, state: Record, axis: int, torque: float) -> float:
    """Cancels the motor lag in roll or pitch. Yaw needs none: speeding a rotor up turns the body at once."""
    gap = torque - state.lagged_torque[axis]
    led = state.lagged_torque[axis] + config.lead_gain * gap
    state.lagged_torque[axis] += config.lead_rate * gap
    return led


@inlined
def allocate(config: Record, thrust: float, torque: Vector, loan: float) -> tuple[Motors, bool]:
    """Newtons from each motor, and whether some of the torque had to be given up.

    Yaw may move the thrust by up to `loan` newtons, toward the middle of the range where it has most room.
    """
    low, high = config.thrust_min, config.thrust_max
    # Roll and pitch move each diagonal pair apart: M3 against M1, and M2 against M4.
    odd = (torque[0] + torque[1]) / (4.0 * config.lever)
    even = (torque[1] - torque[0]) / (4.0 * config.lever)
    excess = 2.0 * max(abs(odd), abs(even)) / (high - low)
    if excess > 1.0:
        odd, even = odd / excess, even / excess

    swing = max(abs(odd), abs(even))
    mean = clamp(thrust / 4.0, low + swing, high - swing)

    # Yaw raises M2 and M4 and lowers M1 and M3, as far as the room that is left.
    wanted = torque[2] / (4.0 * config.yaw_lever)
    needed = min(abs(wanted) + swing, 0.5 * (high - low))
    mean = clamp(clamp(mean, low + needed, high - needed), mean - 0.25 * loan, mean + 0.25 * loan)
    most = min(high - mean - abs(even), mean - low - abs(odd))
    least = -min(high - mean - abs(odd), mean - low - abs(even))
    yaw = clamp(wanted, least, most)
    motors = (mean - yaw - odd, mean + yaw + even, mean - yaw + odd, mean + yaw - even)
    # A loan makes exactly the room that is needed, so there rounding alone would decide.
    return motors, excess > 1.0 or abs(yaw - wanted) > 1e-5 * loan


@inlined
def motor_torque(lever: float, yaw_lever: float, motors: Motors) -> Vector:
    m1, m2, m3, m4 = motors
    return lever * (m3 + m4 - m1 - m2), lever * (m2 + m3 - m1 - m4), yaw_lever * (m2 + m4 - m1 - m3)
