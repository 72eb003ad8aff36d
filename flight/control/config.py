"""From the parameters to the table that is uploaded to the vehicle."""

import math

import numpy as np

from flight.control.layout import Record, Rows, blank
from flight.control.method import mps_fast, mps_robust
from flight.control.method.law import attitude_gains
from flight.control.method.plan import plan_prediction
from flight.control.names import MANEUVER_PHASES, PERIOD, Phase
from flight.control.tables import CONFIG, SETUP, fill
from flight.params import Params

_LARGEST_RATE_ERROR = 50.0  # rad/s: the gyro's range against the fastest reference
_LARGEST_RATE = 35.0  # rad/s
# 1/s, and the most as a share of the rate loop's bandwidth: beyond that, the trim would eat its phase margin.
_TRIM_RATE, _TRIM_SHARE = 6.0, 1 / 15


def make_config(params: Params) -> Record:
    vehicle, gains, mps, maneuver = params.vehicle, params.gains, params.mps, params.maneuver
    inertia = np.array(vehicle.inertia)
    kn, kw = attitude_gains(params)
    largest_torque = np.abs(kn) + np.abs(kw) * _LARGEST_RATE_ERROR + np.abs(inertia) * _LARGEST_RATE**2 / 2
    values = {
        "inertia": inertia,
        "kn": kn,
        "kw": kw,
        "r_weight": mps.r,
        "q_weight": mps.q,
        "delta": mps.delta,
        "hysteresis": mps.hysteresis,
        "guard": math.sin(math.radians(mps.tilt_guard_deg) / 2) ** 2 if mps.tilt_guard else 2.0,
        "mass": vehicle.mass,
        "drag": vehicle.drag / vehicle.mass,
        "lever": vehicle.arm / math.sqrt(2),
        "yaw_lever": vehicle.torque_per_thrust,
        "thrust_min": vehicle.thrust_min,
        "thrust_max": vehicle.thrust_max,
        "lead_gain": vehicle.motor_lag / gains.lead_pole,
        "lead_rate": -math.expm1(-PERIOD / gains.lead_pole),
        "trim_rate": min(_TRIM_RATE, _TRIM_SHARE * (np.diag(kw) / np.diag(inertia))[:2].min()),
        "position_gain": gains.position,
        "velocity_gain": gains.velocity,
        "integral_gain": gains.integral,
        "max_tilt": math.tan(math.radians(maneuver.lean_deg)),
        "climb_speed": maneuver.climb_speed,
        "descent_speed": maneuver.descent_speed,
        "hover_ticks": round(maneuver.hover_time / PERIOD),
        "tilt_limit": math.cos(math.radians(params.limits.tilt_deg)),
        "host_timeout": params.limits.host_timeout,
        "pose_timeout": params.limits.pose_timeout,
        "torque_step": largest_torque.sum(axis=1).max() / 32767,
        **mps_robust.config_values(params),
        **mps_fast.config_values(params),
    }
    config = blank(CONFIG)
    fill(config, values)
    plan_prediction(config, mps.horizon)
    return config


def make_setup(base: Record, maneuver: Record | None = None) -> Rows:
    """One row of SETUP. Without a table of its own, the maneuver flies on the base's."""
    setups = np.zeros(1, SETUP)
    setups["base"][0], setups["maneuver"][0] = base, base if maneuver is None else maneuver
    return setups


def adopt(setups: Rows, phase: int, config: Record) -> bool:
    """An idle vehicle takes a table for everything, and a hovering one for its maneuvers."""
    if phase == Phase.IDLE:
        setups["base"][0] = config
    if taken := phase in (Phase.IDLE, Phase.HOVER):
        setups["maneuver"][0] = config
    return taken


def in_force(setups: Rows, phase: int) -> Record:
    """The table with which the law ran in this phase."""
    return setups["maneuver" if phase in MANEUVER_PHASES else "base"][0]
