"""The parameters in the form that the step reads. config.py fills them, and the host uploads them."""

from typing import Annotated, Any

import numpy as np

from flight.control.trajectory import Trajectory
from flight.translator.structs import Struct
from flight.translator.vectors import Matrix, Vector

MAX_ORDER = 10  # nodes in one panel of the prediction
MAX_GAINS = 16  # of a controller file


class Config(Struct, frozen=True):
    """Every field is made of floats, as each becomes one of the firmware's parameters."""

    # The law (10), the cost (9) and the choice of σ.
    inertia: Matrix
    kn: Matrix
    kw: Matrix
    r_weight: Matrix
    q_weight: Matrix
    delta: float
    hysteresis: float
    guard: float  # sin² of half the tilt guard's angle; above 1 it never acts
    # The vehicle.
    mass: float  # kg; 0 until a table has been uploaded
    drag: float  # 1/s
    lever: float  # m from each motor to the x and y axes
    yaw_lever: float  # m: torque per thrust
    thrust_min: float  # N
    thrust_max: float
    lead_gain: float  # of the lead filter at high frequency
    lead_rate: float  # share of the way to its input that the filter's state goes in one step
    trim_rate: float  # 1/s
    # The position loop and the limits.
    position_gain: Vector
    velocity_gain: Vector
    integral_gain: Vector
    max_tilt: float  # tangent of the most tilt that the position loop asks for
    climb_speed: float  # m/s
    descent_speed: float
    hover_ticks: float  # of Stage 1
    tilt_limit: float  # a cosine
    host_timeout: float  # s
    pose_timeout: float
    torque_step: float  # N·m per count in telemetry and record
    # The prediction, in the symbols of method/predict.py.
    decay: Vector  # λ, 1/s
    stiffness: float  # k, 1/s²
    from_modes: Matrix  # V
    to_modes: Matrix  # V⁻¹
    coupling: Matrix  # V⁻¹J⁻¹Kn / k
    # 1 if those three are the identity, R and Q multiples of it and J diagonal: it halves the work.
    isotropic: float
    # The horizon is cut into panels, on a clock that grows by the same factor in each.
    clock_start: float  # s
    panel_growth: float
    panels: float
    order: float  # nodes in a panel
    node_clock: Annotated[list[float], MAX_ORDER]  # these two are in units of the clock at the panel's start
    node_weight: Annotated[list[float], MAX_ORDER]
    # mps-robust.
    yaw_authority: float  # rad/s² that a hovering vehicle has
    yaw_damping: float  # 1/s
    first_step: float  # s
    # mps-fast.
    fast_torque: float  # N·m: the most yaw torque that a hovering vehicle has, with the allowance
    fast_allowance: float  # N by which yaw may move the thrust
    fast_braking: float  # rad/s² from the motors
    fast_damping: float  # 1/s: what the air adds to the rate that can be stopped, per radian left
    fast_slope: float  # 1/s
    # The controller file, if one flies. Its digest is in two halves, each of which a float holds exactly.
    file_high: float
    file_low: float
    file_gains: Annotated[list[float], MAX_GAINS]


class Setup(Struct, frozen=True):
    """The two tables on board. The second can change between maneuvers, so that one flight tries several."""

    base: Config  # for hover, landing and every limit
    maneuver: Config  # for the control loops in Stages 1 to 3


class Uploads(Setup, frozen=True):
    """All that the host has uploaded, in one record. The firmware keeps the trajectory apart, on its heap."""

    trajectory: Trajectory


CONFIG, SETUP = Config.dtype, Uploads.dtype


def fill(config: Any, values: dict[str, Any]) -> None:
    """Rounds each value to float32, so that host and vehicle work from the same numbers."""
    for name, value in values.items():
        config[name] = np.asarray(value, np.float32)
