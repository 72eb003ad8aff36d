"""An angle loop around a rate loop, with the structure and the default gains of the stock Crazyflie firmware.

As there, angles are in degrees and the output is in counts of the motors' command. Each derivative is that of
the measurement, the reference's rate is not fed forward, and yaw goes the shorter way.

It differs in three ways. The errors are a tilt and a turn, and not Euler angles. Its integrals start from
zero in each maneuver, on top of our trim. And yaw gets only what roll, pitch and thrust leave it.
"""

import math

from flight import Situation, Vector, clamp

# N·m for each count, on a Crazyflie 2.1: 0.12 N at 65,535, with levers of 0.0325 m and 0.007 m. The stock
# mixer gives each motor half of the roll and pitch counts, and all of the yaw counts.
TILT_TORQUE, YAW_TORQUE = 2 * 0.0325 * 0.12 / 65535, 4 * 0.007 * 0.12 / 65535
MAX_COUNTS = 32767.0
# The stock limits of the integrals: of the angles in degree-seconds, and of the rates in degrees.
ANGLE_LIMITS, RATE_LIMITS = Vector(20.0, 20.0, 360.0), Vector(33.3, 33.3, 166.7)


class Gains:
    tilt_kp: float = 6.0  # of roll and pitch
    tilt_ki: float = 3.0
    tilt_rate_kp: float = 250.0
    tilt_rate_ki: float = 500.0
    tilt_rate_kd: float = 2.5
    yaw_kp: float = 6.0
    yaw_ki: float = 1.0
    yaw_kd: float = 0.35
    yaw_rate_kp: float = 120.0
    yaw_rate_ki: float = 16.7
    # s. The firmware has no lead filter, so ours is undone. Keep them equal to the parameters so named.
    motor_lag: float = 0.075
    lead_pole: float = 0.016


class State:
    angle_integral: Vector = Vector(0.0, 0.0, 0.0)
    rate_integral: Vector = Vector(0.0, 0.0, 0.0)
    roll_rate: float = 0.0  # at the last step
    pitch_rate: float = 0.0
    roll_lagged: float = 0.0  # of the filter that undoes ours
    pitch_lagged: float = 0.0


def torque(now: Situation, gains: Gains, state: State) -> Vector:
    error, rate = angle_error(now), now.omega * math.degrees(1.0)
    state.angle_integral = limited(state.angle_integral + now.dt * error, ANGLE_LIMITS)
    wanted = by_axis(gains.tilt_kp, gains.yaw_kp, error) - Vector(0.0, 0.0, gains.yaw_kd * rate.z)
    rate_error = wanted + by_axis(gains.tilt_ki, gains.yaw_ki, state.angle_integral) - rate

    state.rate_integral = limited(state.rate_integral + now.dt * rate_error, RATE_LIMITS)
    counts = by_axis(gains.tilt_rate_kp, gains.yaw_rate_kp, rate_error)
    counts += by_axis(gains.tilt_rate_ki, gains.yaw_rate_ki, state.rate_integral)
    if now.t > 0.0:
        counts -= (
            gains.tilt_rate_kd / now.dt * Vector(rate.x - state.roll_rate, rate.y - state.pitch_rate, 0.0)
        )
    state.roll_rate, state.pitch_rate = rate.x, rate.y
    asked = by_axis(TILT_TORQUE, YAW_TORQUE, limited(counts, Vector(MAX_COUNTS, MAX_COUNTS, MAX_COUNTS)))

    share, pace = gains.lead_pole / gains.motor_lag, -math.expm1(-now.dt / gains.lead_pole)
    roll, pitch = share * (asked.x - state.roll_lagged), share * (asked.y - state.pitch_lagged)
    result = Vector(state.roll_lagged + roll, state.pitch_lagged + pitch, asked.z)
    state.roll_lagged += pace * roll
    state.pitch_lagged += pace * pitch
    return result


def angle_error(now: Situation) -> Vector:
    """In degrees. q_e is split into a turn about the body's z axis and the tilt that is left."""
    size = max(math.sqrt(now.m_e * now.m_e + now.n_e.z * now.n_e.z), 1e-6)
    m, n = now.m_e / size, now.n_e.z / size
    turn = math.atan2(now.sigma * n, now.sigma * m)
    return math.degrees(2.0) * Vector(now.n_e.x * m - now.n_e.y * n, now.n_e.y * m + now.n_e.x * n, turn)


def by_axis(tilt: float, yaw: float, a: Vector) -> Vector:
    return Vector(tilt * a.x, tilt * a.y, yaw * a.z)


def limited(a: Vector, limit: Vector) -> Vector:
    return Vector(clamp(a.x, -limit.x, limit.x), clamp(a.y, -limit.y, limit.y), clamp(a.z, -limit.z, limit.z))
