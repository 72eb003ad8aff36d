"""The cost of each σ to the end of the turn, with the yaw torque that the motors really have.

Only turns about the body's z axis may go the long way, so one axis is modelled: the half-angle pair
(m, n) of the yaw error, and the yaw rate error w.
"""

import math

import numpy as np

from flight.control.compiled import inlined
from flight.control.geometry import Quaternion, clamp, heading_of
from flight.control.method.law import Tracking, attitude_gains
from flight.control.method.selectors import long_way_tilts, shorter_way
from flight.control.names import PERIOD, STAGE3_SAMPLES
from flight.control.tables import Config
from flight.params import Params

# Short steps resolve the braking at the start; the slow approach at the end needs few.
STEPS = 80
GROWTH = 1.03
TIME_CONSTANTS = 8  # of the slow mode: enough to leave one equilibrium and near the other
# Gyro noise moves these costs by a few per cent, which δ does not cover where they are a hundred δ.
NOISE_MARGIN = 0.03
# Share of the steady yaw torque: the rotors give nine tenths of it at once, and roll and pitch come first.
USABLE_TORQUE = 0.85
# The tilt grows on the way, and a turn that the guard breaks off costs more than either choice. So one is
# started only within about a quarter of the guard's angle.
GUARD_MARGIN = 1 / 16
STRAY_TILT = 4e-5  # sin² of half of 0.7°: a tilt that may arise at any time, however level the vehicle is now
# cos 45°, so an error of 90°. Nearer than that, it can cost less to wait until the target comes round again.
FAR = 0.707


def config_values(params: Params) -> dict[str, float]:
    vehicle = params.vehicle
    kn, kw = (gain[2, 2] for gain in attitude_gains(params))
    inertia = vehicle.inertia[2][2]
    slow_rate = -np.roots([inertia, kw, kn / 2]).real.max()
    horizon = min(TIME_CONSTANTS / slow_rate, STAGE3_SAMPLES * PERIOD)
    return {
        "yaw_authority": USABLE_TORQUE * vehicle.yaw_torque / inertia,
        "yaw_damping": vehicle.yaw_damping,
        "first_step": horizon * (GROWTH - 1) / (math.pow(GROWTH, STEPS) - 1),
    }


@inlined
def select_once(config: Config, sigma: int, now: Tracking) -> tuple[int, float]:
    """The benchmark, except that it may go round early, and that it never comes back.

    Every maneuver and every jump begins at σ = +1, so σ = −1 also records that its one turn is spent. A
    turning reference is slipped on purpose only in Stage 3, and only if it is far away.
    """
    delta_gamma = advantage(config, now.q_e, now.omega_e.z)
    if sigma < 0 or shorter_way(now.q_e) < 0:
        return -1, delta_gamma
    upright = not long_way_tilts(now.q_e, STRAY_TILT, GUARD_MARGIN * config.guard)
    may_slip = now.spin == 0.0 or (now.in_stage3 and now.q_e.w < FAR)
    return (-1 if may_slip and upright and delta_gamma >= config.delta else 1), delta_gamma


@inlined
def advantage(config: Config, q_e: Quaternion, w: float) -> float:
    """ΔΓ: what σ = −1 saves over σ = +1, less a margin for noise."""
    return cost_to_go(config, 1.0, q_e, w) - (1.0 + NOISE_MARGIN) * cost_to_go(config, -1.0, q_e, w)


@inlined
def cost_to_go(config: Config, sigma: float, q_e: Quaternion, w: float) -> float:
    """(9) over an unbounded horizon. As in (12), the torque is charged as commanded, not as delivered."""
    inertia = config.inertia.z.z
    stiffness, damping = config.kn.z.z / inertia, config.kw.z.z / inertia
    torque_weight, error_weight = config.r_weight.z.z * inertia * inertia, config.q_weight.z.z
    twist = heading_of(q_e)
    m, n = sigma * twist.w, sigma * twist.z  # so that the goal is m = 1
    total, previous, h = 0.0, 0.0, config.first_step
    for _ in range(STEPS):
        demand = stiffness * n + damping * w
        total += 0.5 * (previous + h) * (torque_weight * demand * demand + error_weight * n * n)
        # Backward Euler, as the rate loop is far faster than the later steps: coast, and then add the
        # acceleration that the end of the step will ask for.
        slowing = h * config.yaw_damping * w
        sine = 0.5 * h * (w - 0.5 * slowing)
        cosine = 1.0 - 0.5 * sine * sine
        m, n, w = cosine * m - sine * n, cosine * n + sine * m, w - slowing
        wanted = (stiffness * n + damping * w) / (1.0 + h * (damping + 0.25 * h * stiffness * max(m, 0.0)))
        change = h * clamp(wanted, -config.yaw_authority, config.yaw_authority)
        back = 0.25 * h * change
        m, n, w = m + back * n, n - back * m, w - change
        previous, h = h, h * GROWTH
    # From here the rate loop keeps w = −2·rate·n, along which the rest of the integral has a closed form.
    rate = 0.5 * stiffness / damping
    return total + error_weight * (1.0 - m) / rate + torque_weight * (4.0 / 3.0) * rate**3 * (1.0 - m**3)
