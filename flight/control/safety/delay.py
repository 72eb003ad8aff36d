"""How late the poses are. A heading that is late by τ lags the gyro's by τ times the rate.

Least squares finds τ. Only yaw is used: it does not depend on how the body is turned, or on slipping markers.
"""

from flight.control.compiled import inlined
from flight.translator.structs import Struct

TURN_TIME = 0.33  # s over which turns are forgotten, so that the gyro's drift does not add up
EVIDENCE_TIME = 1.0  # s, the same for the sums
MIN_EVIDENCE = 0.02  # rad²/s: a quiet hover shows nothing
FAST_TURN = 1.0  # rad/s: a faster one counts for no more, or a maneuver would outweigh all that follows it
MAX_WEIGHT = 0.05  # s for which one pose can count
# A delay cannot change the lag between two poses by more than this angle plus half of the recent turn. Such
# a step is a stale pose or a jump, after which the vehicle turns too: that would look like a delay.
MAX_STEP = 0.05  # rad
MIN_TURN = 0.02  # rad: ten times the noise of a pose


class Delay(Struct):
    turn: float  # rad that the gyro has measured lately
    lag: float  # rad by which the poses fell short of that
    correlation: float
    evidence: float
    seconds: float


@inlined
def follow_delay(own: Delay, gyro_turn: float, pose_turn: float, interval: float) -> None:
    """Takes in how far each has turned since the last pose."""
    step, keep = gyro_turn - pose_turn, TURN_TIME / (TURN_TIME + interval)
    turn = keep * (own.turn + gyro_turn)
    is_jump = abs(step) > MAX_STEP + 0.5 * abs(turn)
    lag = keep * (own.lag if is_jump else own.lag + step)
    rate = (turn - own.turn) / interval
    weight = min(interval, MAX_WEIGHT) / (1.0 + rate * rate / (FAST_TURN * FAST_TURN))
    keep = EVIDENCE_TIME / (EVIDENCE_TIME + interval)
    own.correlation = keep * (own.correlation + weight * 0.5 * (lag + own.lag) * rate)
    own.evidence = keep * (own.evidence + weight * rate * rate)
    own.turn, own.lag = turn, lag
    # Poses that stand still or turn the other way, as another body's or a drifting heading's, are not late.
    if own.evidence > MIN_EVIDENCE and (turn - lag) * turn > MIN_TURN * abs(turn):
        own.seconds = own.correlation / own.evidence
