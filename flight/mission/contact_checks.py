"""The items of preflight that ask whether the vehicle has started as it should, and hears the host."""

import math
from collections.abc import Sequence

import numpy as np

from flight.mission.checks import FRESH, Check
from flight.mission.observation import Observation, ticks
from flight.rig.console import CRASH
from flight.rig.interfaces import Identity, VehicleStatus
from flight.rig.pose_gate import turn_between

# At rest. Each °/s about z shifts Γ_exp by about 2 %, and public logs show under 0.1 °/s.
MAX_GYRO_DEG_S = 1.0
GYRO_MEAN, GYRO_MEMORY = 0.6, 2.0  # s over which it is read, and over which a turn must show in the poses
PLAIN_TURN_DEG = 20.0

_RESTART = "switch it off and on"


def check_relay(status: VehicleStatus) -> Check:
    return Check("host", not status.relay_trouble, status.relay_trouble or "radio and motion capture run")


def check_self_test(identity: Identity, status: VehicleStatus) -> Check:
    said = f" (its console: {status.alarm})" if status.alarm else ""
    if status.restarted:
        cause = f"the vehicle has restarted since it was connected{said}"
        return Check("self-test", False, f"{cause}; check the battery's plug, and {_RESTART}")
    if identity.started:
        return Check("self-test", True, "passed")
    if CRASH.search(said):
        cause = f"the last boot ended in an assert or a hang{said}, so the firmware has not started"
        return Check("self-test", False, f"{cause}; {_RESTART}")
    cure = "if it fails again, check the part that is named" if said else "the next check then shows why"
    return Check("self-test", False, f"failed{said}; stand it level and still, and {_RESTART}; {cure}")


def check_pose_delivery(status: VehicleStatus) -> Check:
    """By the firmware's own stamp. An estimate that was started at the pose agrees with it for seconds."""
    if status.pose_silence <= FRESH:
        return Check("pose delivery", True, "poses reach the vehicle")
    cause = "the host sends poses, but the vehicle reports that none reaches it"
    return Check("pose delivery", False, f"{cause}; try another radio channel, and {_RESTART}")


def check_gyro(recent: Sequence[Observation]) -> Check:
    """The firmware takes for its bias whatever the gyro reads once that is steady, even in a slow turn."""
    first, last = recent[0], recent[-1]
    reading = math.degrees(
        math.hypot(*np.mean([seen.frame.rate for seen in recent][-ticks(GYRO_MEAN) :], axis=0))
    )
    if reading <= MAX_GYRO_DEG_S:
        return Check("gyro", True, f"{reading:.1f} °/s at rest")
    if first.poses.pose and last.poses.pose:
        turn = math.hypot(*turn_between(first.poses.pose.attitude, last.poses.pose.attitude))
        if math.degrees(turn) > min(reading / 2 * (last.time - first.time), PLAIN_TURN_DEG):
            return Check("gyro", False, f"the vehicle turns at {reading:.1f} °/s; leave it at rest")
    cause = f"it reads {reading:.1f} °/s while motion capture sees no turn, as when it was calibrated moving"
    return Check("gyro", False, f"{cause}; restart the vehicle standing still on the floor")
