"""A 500 Hz attitude, continuous in sign, from the estimator's 100 Hz one and the gyro."""

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    IDENTITY,
    Quaternion,
    Vector,
    aligned,
    is_attitude,
    normalised,
    overlap,
    small_rotation,
)
from flight.control.names import PERIOD
from flight.translator.structs import Struct

PREDICTION_TICKS = 5  # the firmware's Kalman filter predicts at 100 Hz
# The work on a pose can delay a prediction by one step. The estimate then lacks the whole lead. That is
# believed only if the lead explains three quarters of the difference, and the difference is over 0.2°.
LATE_RATIO, MIN_LATE = 16.0, 3e-6  # of squared distances


class AttitudeFilter(Struct):
    """It runs from boot, and is never reset."""

    q: Quaternion
    last_estimate: Quaternion
    lead: Quaternion  # the turn that the gyro has seen since the estimator's last prediction
    lead_ticks: int
    started: bool


@apart
def track_attitude(own: AttitudeFilter, estimate: Quaternion, gyro: Vector) -> Quaternion:
    """Between the estimator's updates, and while it gives nonsense, the gyro carries the attitude on."""
    if not own.started:
        own.started = is_attitude(estimate)
        return _adopt(own, estimate if own.started else IDENTITY)

    turn = small_rotation(PERIOD * gyro)
    q, lead = own.q * turn, own.lead * turn
    own.lead_ticks += 1
    estimate = aligned(estimate, q)
    if is_attitude(estimate) and _distance(estimate, own.last_estimate) > 0.0:
        # A pose correction changes the estimate without advancing it in time, so the lead still applies.
        corrected = estimate * lead
        if _is_prediction(own.lead_ticks, _distance(estimate, q), _distance(corrected, q)):
            return _adopt(own, estimate)
        q, own.last_estimate = corrected, estimate
    own.q, own.lead = normalised(q), lead
    return own.q


@inlined
def _is_prediction(ticks: int, without_lead: float, with_lead: float) -> bool:
    """Whether a new estimate has advanced in time, judged by its distances from the gyro's attitude."""
    if ticks == PREDICTION_TICKS:
        return without_lead <= LATE_RATIO * with_lead + MIN_LATE
    return ticks > PREDICTION_TICKS or without_lead <= with_lead


@inlined
def _adopt(own: AttitudeFilter, estimate: Quaternion) -> Quaternion:
    own.q, own.last_estimate = normalised(estimate), estimate
    own.lead, own.lead_ticks = IDENTITY, 0
    return own.q


@inlined
def _distance(a: Quaternion, b: Quaternion) -> float:
    """Squared. Unlike the inner product, it resolves small angles in float32."""
    difference = Quaternion(a.w - b.w, a.x - b.x, a.y - b.y, a.z - b.z)
    return overlap(difference, difference)
