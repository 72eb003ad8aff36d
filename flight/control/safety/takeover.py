"""Flies a controller file within limits, and says when our own controller must take over from it.

Each limit lies inside that of the failsafe which would otherwise act, and leaves the time to recover.
scripts/bench_takeover.py holds them against broken controllers.
"""

from flight.control.compiled import apart, inlined
from flight.control.geometry import Quaternion, Vector, cross, horizontal, norm, rotate, z_axis
from flight.control.layout import MEMORY_WORDS, Output
from flight.control.method.files import Exchange, choose_by_file, file_law, reset_file
from flight.control.method.law import Tracking
from flight.control.names import PERIOD, Fault
from flight.control.tables import Config
from flight.translator.structs import Struct

TILT_LEAD = 0.15  # s ahead: twice the lag of the motors, for which a wrong torque goes on acting
TILT_COSINE = 0.866  # 30°, which leaves as much again before the thrust can no longer carry the weight
MAX_YAW_RATE = 20.0  # rad/s: a third above the fastest reference, and well within the gyro's 35
POSITION_LEAD = 0.3  # s ahead: about the time that the position loop takes to stop the vehicle
MAX_HEIGHT_ERROR = 0.25  # m: a third of the default height, and the paper's maneuvers lose 0.05
MAX_DISTANCE = 0.4  # m: stopping from here stays within 1 m
MAX_EFFORT = 0.1  # of Oscillation.level: half of that at which the vehicle would give up by itself


class Takeover(Struct):
    exchange: Exchange
    steps: int  # that the file has flown in this maneuver
    fault: Fault  # why it no longer flies


@inlined
def reset_takeover(own: Takeover, outputs: Output) -> None:
    """Whenever no file is to fly."""
    own.steps, own.fault = 0, Fault.NONE
    outputs.controller_time, outputs.memory_halves = 0.0, 0


@apart
def limit_fault(
    config: Config, q: Quaternion, omega: Vector, offset: Vector, velocity: Vector, effort: float
) -> Fault:
    """`offset` is the position against the setpoint, and `effort` is Oscillation.level."""
    up = z_axis(q)
    up_ahead = up + TILT_LEAD * cross(rotate(q, omega), up)
    if min(up.z, up_ahead.z / norm(up_ahead)) < max(TILT_COSINE, config.tilt_limit):
        return Fault.CONTROLLER_TILT
    if abs(omega.z) > MAX_YAW_RATE:
        return Fault.CONTROLLER_RATE
    ahead = offset + POSITION_LEAD * velocity
    if abs(ahead.z) > MAX_HEIGHT_ERROR:
        return Fault.CONTROLLER_HEIGHT
    if norm(horizontal(ahead)) > MAX_DISTANCE:
        return Fault.CONTROLLER_DISTANCE
    return Fault.CONTROLLER_OSCILLATION if effort > MAX_EFFORT else Fault.NONE


@inlined
def fly_file(config: Config, own: Takeover, now: Tracking, outputs: Output) -> None:
    """One step of the file, into the outputs. Afterwards `own.fault` says whether they may be used."""
    exchange = own.exchange
    if own.steps == 0:
        reset_file(config, exchange)
    for index in range(MEMORY_WORDS):
        outputs.memory[index] = exchange.memory[index]
    outputs.controller_time, outputs.memory_halves = own.steps * PERIOD, exchange.memory_halves
    exchange.now.t = outputs.controller_time
    own.steps += 1
    outputs.sigma, outputs.guarded = choose_by_file(config, exchange, outputs.sigma_before, now)
    outputs.torque, is_finite = file_law(config, exchange, outputs.sigma)
    outputs.delta_gamma = 0.0
    if not is_finite:
        own.fault = Fault.CONTROLLER_NOT_FINITE
