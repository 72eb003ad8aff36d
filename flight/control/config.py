"""The parameters in the form that the step reads: the table that is uploaded to the vehicle."""

import math

import numpy as np

from flight.control.dispatch import CONTROLLERS
from flight.control.law import attitude_gains
from flight.control.layout import Record, blank
from flight.control.names import PERIOD
from flight.control.plan import plan_prediction
from flight.control.predict import PREDICTOR_FIELDS
from flight.params import Params

_LARGEST_RATE_ERROR = 50.0  # rad/s: the gyro's range against the fastest reference
_LARGEST_RATE = 35.0  # rad/s
# 1/s, and the most as a share of the rate loop's bandwidth: beyond that, the trim would eat its phase margin.
_TRIM_RATE, _TRIM_SHARE = 6.0, 1 / 15

CONFIG = np.dtype(
    [
        ("inertia", "f8", (3, 3)),
        ("kn", "f8", (3, 3)),
        ("kw", "f8", (3, 3)),
        ("r_weight", "f8", (3, 3)),
        ("q_weight", "f8", (3, 3)),
        ("delta", "f8"),
        ("hysteresis", "f8"),
        ("guard", "f8"),  # sin² of half the tilt guard's angle; above 1 it never acts
        ("mass", "f8"),
        ("drag", "f8"),  # 1/s
        ("lever", "f8"),  # m from each motor to the x and y axes
        ("yaw_lever", "f8"),  # m: torque per thrust
        ("thrust_min", "f8"),
        ("thrust_max", "f8"),
        ("lead_gain", "f8"),  # of the lead filter at high frequency
        ("lead_rate", "f8"),  # share of the way to its input that the filter's state goes in one step
        ("trim_rate", "f8"),  # 1/s
        ("watchful", "f8"),  # 1: the vehicle keeps its own reckoning, tests the poses and feels the floor
        ("position_gain", "f8", 3),
        ("velocity_gain", "f8", 3),
        ("integral_gain", "f8", 3),
        ("lean", "f8"),  # tangent of the most tilt that the position loop asks for
        ("climb_speed", "f8"),
        ("descent_speed", "f8"),
        ("hover_ticks", "f8"),  # of Stage 1
        ("tilt_limit", "f8"),  # a cosine
        ("host_timeout", "f8"),
        ("pose_timeout", "f8"),
        ("torque_step", "f8"),  # N·m per count in telemetry and record
        *PREDICTOR_FIELDS,
        *(field for controller in CONTROLLERS.values() for field in controller.fields),
    ]
)


def make_config(params: Params) -> Record:
    """Every value is rounded to float32, so that host and vehicle work from the same numbers."""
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
        "watchful": 1.0,
        "position_gain": gains.position,
        "velocity_gain": gains.velocity,
        "integral_gain": gains.integral,
        "lean": math.tan(math.radians(maneuver.lean_deg)),
        "climb_speed": maneuver.climb_speed,
        "descent_speed": maneuver.descent_speed,
        "hover_ticks": round(maneuver.hover_time / PERIOD),
        "tilt_limit": math.cos(math.radians(params.limits.tilt_deg)),
        "host_timeout": params.limits.host_timeout,
        "pose_timeout": params.limits.pose_timeout,
        "torque_step": largest_torque.sum(axis=1).max() / 32767,
    }
    for controller in CONTROLLERS.values():
        values |= controller.values(params)
    config = blank(CONFIG)
    for name, value in values.items():
        config[name] = np.asarray(value, np.float32)
    plan_prediction(config, mps.horizon)
    return config


def logged_config(params: Params, format_version: int) -> Record:
    """The config with which today's step computes what the step that wrote a log did."""
    config = make_config(params)
    if format_version == 1:
        config["trim_rate"] = config["watchful"] = 0.0
    return config
