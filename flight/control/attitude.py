"""A 500 Hz attitude, continuous in sign, from the estimator's 100 Hz one and the gyro."""

from flight.control.algebra import (
    IDENTITY,
    Quaternion,
    Vector,
    aligned,
    multiply,
    normalised,
    overlap,
    quaternion,
    scale,
    small_rotation,
    store,
)
from flight.control.compiled import inlined
from flight.control.layout import Record
from flight.control.names import PERIOD

PREDICTION_TICKS = 5  # the firmware's Kalman filter predicts at 100 Hz


@inlined
def is_attitude(q: Quaternion) -> bool:
    """False for NaN as well."""
    return 0.5 < overlap(q, q) < 2.0


@inlined
def track_attitude(state: Record, estimate: Quaternion, gyro: Vector) -> Quaternion:
    """Between the estimator's updates, and while it gives nonsense, the gyro carries the attitude on."""
    if not state.has_attitude:
        state.has_attitude = is_attitude(estimate)
        return _adopt(state, estimate if state.has_attitude else IDENTITY)

    turn = small_rotation(scale(PERIOD, gyro))
    q = multiply(quaternion(state.attitude), turn)
    lead = multiply(quaternion(state.lead), turn)
    state.lead_ticks += 1
    estimate = aligned(estimate, q)
    if is_attitude(estimate) and _distance(estimate, quaternion(state.last_estimate)) > 0.0:
        # A pose correction changes the estimate without advancing it in time, so the lead still applies.
        corrected = multiply(estimate, lead)
        if state.lead_ticks >= PREDICTION_TICKS or _distance(estimate, q) <= _distance(corrected, q):
            return _adopt(state, estimate)
        q = corrected
        store(state.last_estimate, estimate)
    q = normalised(q)
    store(state.attitude, q)
    store(state.lead, lead)
    return q


@inlined
def _adopt(state: Record, estimate: Quaternion) -> Quaternion:
    q = normalised(estimate)
    store(state.attitude, q)
    store(state.last_estimate, estimate)
    store(state.lead, IDENTITY)
    state.lead_ticks = 0
    return q


@inlined
def _distance(a: Quaternion, b: Quaternion) -> float:
    """Squared. Unlike the inner product, it resolves small angles in float32."""
    difference = (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3])
    return overlap(difference, difference)
