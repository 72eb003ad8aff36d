"""The consistency monitor. The poses, the IMU and the commanded thrust each predict the vehicle's motion.

innovations.py and forces.py measure how they differ, and gates.py says how far they may. This file names the
suspect. faults.py then says what remains of the poses to fly on.
"""

from flight.control.compiled import apart, inlined
from flight.control.geometry import Quaternion, horizontal, norm
from flight.control.layout import Input
from flight.control.names import Fault, Trust
from flight.control.safety.forces import MAX_SIDE_BIAS, Forces, follow_climb, has_thrust_model, missing_lift
from flight.control.safety.gates import (
    ACCELERATION_GATE,
    DELAY_GATE,
    DRIFT_GATE,
    FORCE_GATE,
    HEADING_GATE,
    POSITION_GATE,
    SIDE_FORCE_GATE,
    TILT_GATE,
    VELOCITY_GATE,
    Residual,
    trips,
)
from flight.control.safety.inertial import Inertial, contradicted_share
from flight.control.safety.innovations import (
    Innovations,
    follow_poses,
    join_frames,
    pose_climb,
    reset_innovations,
)
from flight.control.safety.takeoff import (
    RISE_TICK,
    VERDICT_TICK,
    TakeoffTest,
    advance_test,
    judge_circle,
    judge_rise,
)
from flight.control.status import Status, is_descending
from flight.translator.structs import Struct, clear

# While the vehicle yaws, the residuals leave room for what the take-off test cannot rule out.
UNKNOWN_DELAY = 0.1  # s: a change of the delay, before it has been measured
UNKNOWN_OFFSET = 0.06  # m from the tracked body's origin to the centre of mass, as far as a motor's tip
# A third source sides against the poses if it confirms this share of what the second finds against them. It
# is under a half, because the third slowly follows the poses too.
MAJORITY = 0.4
SIDEWAYS_WEIGHT = 2 / 3  # in the drift: a draught of any speed can look like 0.6 m/s sideways for a moment


class Monitor(Struct):
    innovations: Innovations
    position: Residual
    velocity: Residual
    tilt: Residual
    heading: Residual
    delay: Residual
    acceleration: Residual
    drift: Residual
    force: Residual
    side_force: Residual


@inlined
def reset_monitor(own: Monitor, inertial: Inertial, q: Quaternion) -> None:
    clear(own)
    reset_innovations(own.innovations, inertial, q)


@inlined
def check_sources(
    own: Monitor, test: TakeoffTest, inertial: Inertial, forces: Forces, status: Status, inputs: Input
) -> Fault:
    """Once a step. Gives the fault of the source that is the suspect, if there is one."""
    pose, rate = own.innovations, abs(inputs.gyro.z)
    is_testing = status.trust == Trust.TESTING
    has_height = test.has_risen if is_testing else status.trust != Trust.BLIND
    climb = pose_climb(pose, inertial) if has_height else inertial.velocity.z
    follow_climb(forces, inertial, status, climb, rate)
    if is_testing:
        advance_test(test, status)
    is_too_high = False
    if status.trust != Trust.BLIND and follow_poses(pose, test, inertial, status, inputs):
        # This comes first, as late poses trip the other gates too.
        if trips(own.delay, DELAY_GATE, max(pose.delay.seconds, 0.0), pose.interval):
            return Fault.POSE_LATE
        if not is_testing:
            return _find_suspect(own, inertial, forces, status, rate)
        is_too_high = trips(own.position, POSITION_GATE, max(pose.position.z, 0.0), pose.interval)
    return _test_verdict(pose, test, inertial, status, is_too_high) if is_testing else Fault.NONE


@apart
def _find_suspect(own: Monitor, inertial: Inertial, forces: Forces, status: Status, rate: float) -> Fault:
    pose, interval = own.innovations, own.innovations.interval
    position = max(norm(pose.position) - UNKNOWN_OFFSET * min(rate, 1.0), 0.0)
    velocity = max(norm(pose.velocity) - UNKNOWN_OFFSET * rate, 0.0)
    heading = max(abs(pose.heading) - UNKNOWN_DELAY * rate, 0.0)
    # How much faster the poses climb than the IMU alone says, and than the thrust says.
    over_imu = pose.velocity.z + inertial.recent.velocity.z
    over_thrust = pose_climb(pose, inertial) - inertial.climb_by_thrust
    is_outvoted = over_thrust * over_imu > MAJORITY * over_imu * over_imu
    climb = min(abs(over_imu), abs(over_thrust)) if is_outvoted else 0.0
    # The same sideways, where both the poses' own attitude and the drag must side with the IMU.
    side_force = norm(horizontal(forces.difference))
    share = contradicted_share(inertial.recent) if side_force > MAX_SIDE_BIAS else 0.0
    slide = SIDEWAYS_WEIGHT * share * norm(horizontal(inertial.recent.velocity))
    force = max(missing_lift(forces, inertial), 0.0) if has_thrust_model(forces, rate) else 0.0

    moved = trips(own.position, POSITION_GATE, position, interval)
    moved |= trips(own.velocity, VELOCITY_GATE, velocity, interval)
    tilted = trips(own.tilt, TILT_GATE, norm(pose.tilt - pose.level), interval)
    turned = trips(own.heading, HEADING_GATE, heading, interval)
    biased = trips(own.acceleration, ACCELERATION_GATE, inertial.accel_bias, interval)
    drifted = trips(own.drift, DRIFT_GATE, max(climb, slide), interval)
    pushed = trips(own.force, FORCE_GATE, force, interval)
    pushed |= trips(own.side_force, SIDE_FORCE_GATE, side_force, interval)

    is_vertical = abs(pose.velocity.z) > norm(horizontal(pose.velocity))
    # Positions that run away tilt the estimate. Both residuals then grow, and no time may be lost.
    is_dragged = own.tilt.value > TILT_GATE.limit and slide > 0.5 * DRIFT_GATE.limit
    is_clear_of_floor = not is_descending(status.phase)

    if forces.accelerometer_failed:  # the thrust alone cannot outvote the poses
        return Fault.NONE
    # The IMU and the thrust agree, against the height of the poses.
    if (drifted and climb > slide) or (moved and is_vertical and is_outvoted):
        return Fault.POSE_HEIGHT
    # The IMU and the attitude of the poses agree, against their positions.
    if drifted or is_dragged or (moved and not is_vertical):
        return Fault.POSE_APART
    # The IMU and the positions agree, against the attitude.
    if tilted or turned:
        return Fault.MARKERS_TILTED if tilted else Fault.MARKERS_TURNED
    # The poses contradict the accelerometer, and the thrust does not side with it.
    if biased or (moved and is_clear_of_floor):
        return Fault.ACCELEROMETER
    # The poses and the IMU agree, against the thrust.
    if pushed and is_clear_of_floor:
        return Fault.OUTSIDE_FORCE
    return Fault.NONE


@inlined
def _test_verdict(
    pose: Innovations, test: TakeoffTest, inertial: Inertial, status: Status, is_too_high: bool
) -> Fault:
    """Poses that rise too far fail at once, because they make the height oscillate."""
    if is_too_high or status.phase_ticks == RISE_TICK:
        fault = judge_rise(test, pose.pose_position.z - status.floor, pose.own_position.z - status.floor)
        return Fault.POSE_RISE if is_too_high else fault
    if status.phase_ticks != VERDICT_TICK:
        return Fault.NONE
    fault = judge_circle(test, pose.delay.seconds, norm(pose.tilt))
    if fault == Fault.NONE:
        join_frames(pose, inertial, test.mounting)
    return fault
