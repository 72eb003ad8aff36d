"""A maneuver flown without a host or a log, keeping only its figures. This is the inner loop of a sweep."""

import math

import numpy as np

from flight.control.compiled import compiled, inlined
from flight.control.geometry import Quaternion, tilt_cosine
from flight.control.layout import Input, Output, Record, Rows
from flight.control.names import PERIOD, SETTLED_DEG, Fault, Phase
from flight.control.state import State
from flight.control.status import is_tracking
from flight.control.step import step
from flight.control.tables import Uploads
from flight.sim.world.arrays import quaternion
from flight.sim.world.loop import act, past_pose, receive_pose, sense

_SETTLED = math.tan(math.radians(SETTLED_DEG) / 2)
_YAW_STRIDE = 20  # steps between readings of the yaw: far less than half a turn at any rate that the gyro has

SCORE = np.dtype(
    [
        ("completed", "?"),
        ("fault", "u1"),
        ("gamma_exp", "f8"),
        ("samples", "i4"),
        ("switches", "i4"),
        ("net_yaw_deg", "f8"),
        ("settling_s", "f8"),
        ("max_altitude_error_m", "f8"),
        ("max_tilt_deg", "f8"),
        ("guarded_samples", "i4"),
        ("gamma_delivered", "f8"),
        ("overshoot_deg", "f8"),
        ("rms_error_deg", "f8"),
        ("max_error_deg", "f8"),
    ]
)


@compiled
def fly_scored(
    setups: Rows,
    states: Rows,
    worlds: Rows,
    scratch: Rows,
    scores: Rows,
    max_steps: int,
    pose_steps: int,
    pose_age: float,
) -> None:
    """Follows the world's command until its maneuver ends, a failsafe acts, or `max_steps` have passed.

    A pose arrives every `pose_steps`, `pose_age` seconds old. NaN stands for a figure that was not reached.
    Each record comes as an array of one row, as in entry.py; `scratch` is an OUTPUT.
    """
    setup, state, world = Uploads(setups[0]), State(states[0]), worlds[0]
    outputs, score = scratch[0], scores[0]
    plant, height = world.plant, world.inputs.target[2]
    marked_attitude, yaw = quaternion(plant.attitude), 0.0
    altitude_error, min_cosine, unsettled, guarded = 0.0, 1.0, 0, 0
    side, overshoot = 0.0, 0.0
    for index in range(max_steps):
        if index % pose_steps == 0:
            world.command_tick = world.tick
            receive_pose(world, *past_pose(world, pose_age))
        sense(world)
        step(setup, state, Input(world.inputs), Output(outputs), setup.trajectory)
        q = quaternion(plant.attitude)
        done = outputs.fault != Fault.NONE or 0 < outputs.samples == state.maneuver.duration
        if not is_tracking(state.status.phase):
            marked_attitude = q
        else:
            altitude_error = max(altitude_error, abs(plant.position[2] - height))
            min_cosine = min(min_cosine, tilt_cosine(q))
            guarded += outputs.guarded
            if abs(outputs.error[3]) > _SETTLED * abs(outputs.error[0]):
                unsettled = outputs.samples
            if outputs.phase == Phase.STAGE3:
                side, overshoot = _overshoot(outputs, side, overshoot)
            if done or index % _YAW_STRIDE == 0:
                marked_attitude, yaw = q, yaw + _yaw_between(marked_attitude, q)
        if done:
            break
        act(world, outputs)

    score.completed, score.fault = 0 < outputs.samples == state.maneuver.duration, outputs.fault
    score.gamma_exp = outputs.gamma_exp if score.completed else math.nan
    score.gamma_delivered = outputs.gamma_delivered if score.completed else math.nan
    score.overshoot_deg = math.degrees(2.0 * math.asin(min(overshoot, 1.0))) if score.completed else math.nan
    score.samples, score.switches, score.guarded_samples = outputs.samples, outputs.switches, guarded
    score.net_yaw_deg = math.degrees(yaw) if score.completed else math.nan
    is_settled = score.completed and unsettled < outputs.samples
    score.settling_s = max(unsettled - state.maneuver.last_jump, 0) * PERIOD if is_settled else math.nan
    mean_square = outputs.squared_error / (outputs.samples * PERIOD) if score.completed else math.nan
    score.rms_error_deg = math.degrees(math.sqrt(mean_square))
    score.max_error_deg = math.degrees(outputs.max_error) if score.completed else math.nan
    score.max_altitude_error_m = altitude_error
    score.max_tilt_deg = math.degrees(math.acos(max(min_cosine, -1.0)))


@inlined
def _overshoot(outputs: Record, side: float, largest: float) -> tuple[float, float]:
    """The side from which the vehicle first drove at its goal, and the sine of half its overshoot.

    One that brakes from the first sample and still passes the goal had no choice, so that does not count.
    """
    error = outputs.sigma * outputs.error[3]
    if outputs.sigma != outputs.sigma_before:
        side, largest = 0.0, 0.0
    if side == 0.0 and error * outputs.torque[2] > 0.0 and error * outputs.rate[2] > 0.0:
        side = math.copysign(1.0, error)
    return side, max(largest, -side * error)


@inlined
def _yaw_between(before: Quaternion, after: Quaternion) -> float:
    turn = Quaternion(before.w, 0.0, 0.0, -before.z) * Quaternion(after.w, 0.0, 0.0, after.z)
    return 2.0 * math.atan2(turn.z, turn.w)
