"""The items of preflight that ask whether the vehicle has started as it should, and hears the host."""

import math
import re
from collections.abc import Sequence

import numpy as np

from flight.controllers.catalogue import BASELINES
from flight.controllers.file import ControllerFile
from flight.mission.observation import Observation, ticks
from flight.mission.preflight.checks import FRESH, Check
from flight.params.controller import Vehicle
from flight.rig.console import CRASH
from flight.rig.interfaces import Identity, ThrustBuild, VehicleStatus
from flight.rig.pose_gate import turn_between
from flight.rig.propellers import OPTIONS, ROUNDING, propellers_of, same_curve, stated_propellers

# At rest. Each °/s about z shifts Γ_exp by about 1 %, and public logs show under 0.1 °/s.
MAX_GYRO_DEG_S = 1.0
GYRO_MEAN, GYRO_MEMORY = 0.6, 2.0  # s over which it is read, and over which a turn must show in the poses
PLAIN_TURN_DEG = 20.0
OTHER_VEHICLES = re.compile(r"Brushless|Bolt|Flapper|Roadrunner")  # in the firmware's names of its types

_RESTART = "switch it off and on"


def check_relay(status: VehicleStatus) -> Check:
    return Check("host", not status.relay_trouble, status.relay_trouble or "radio and motion capture run")


def check_build(identity: Identity, vehicle: Vehicle) -> Check | None:
    """None if there is nothing to judge by, as with stock firmware."""
    if identity.device and OTHER_VEHICLES.search(identity.device):
        cause = f"the vehicle is a {identity.device}, and our limits and gains are for other motors"
        return Check("propellers", False, f"{cause}; fly a brushed Crazyflie 2.1")
    if (built := identity.thrust) is None:
        return None
    name = propellers_of(built.curve)
    trouble = _other_curve(built, name, vehicle) or _other_limits(built, vehicle)
    return Check("propellers", not trouble, trouble or f"firmware and parameters agree: {name or 'custom'}")


def _other_curve(built: ThrustBuild, name: str | None, vehicle: Vehicle) -> str | None:
    stated = stated_propellers(vehicle)
    if name == stated or same_curve(built.curve, vehicle.thrust_curve):
        return None
    rebuild = f"build the firmware with {OPTIONS[stated]}=y"
    if name is None:
        curve = ", ".join(f"{part:.5g}" for part in built.curve)
        cure = f"if that is meant, set vehicle.thrust_curve: [{curve}], and if not, {rebuild}"
        return f"the firmware has a thrust curve of its own; {cure}"
    setting = f"set vehicle.propellers: {name}"
    if propellers_of(vehicle.thrust_curve) != vehicle.propellers:
        setting += " and leave out vehicle.thrust_curve"
    cause = f"the firmware was built for {name} propellers, and the parameters are for {stated} ones"
    return f"{cause}; if {name} ones are fitted, {setting}, and if not, {rebuild}"


def _other_limits(built: ThrustBuild, vehicle: Vehicle) -> str | None:
    """Narrower ones are fine. Beyond the firmware's, the motors would not give what the log says."""
    if vehicle.thrust_max > built.max_thrust * (1 + ROUNDING):
        return (
            f"the firmware gives at most {built.max_thrust:.3g} N a motor; lower vehicle.thrust_max to that"
        )
    if vehicle.thrust_min < built.min_thrust * (1 - ROUNDING):
        return f"the firmware stops a motor below {built.min_thrust:.3g} N; raise vehicle.thrust_min to that"
    return None


def check_self_test(identity: Identity, status: VehicleStatus) -> Check:
    said = f" (its console: {status.alarm})" if status.alarm else ""
    if status.restarted:
        cause = f"the vehicle has restarted since it was connected{said}"
        return Check("self-test", False, f"{cause}; check the battery's plug, and {_RESTART}")
    if identity.started and status.dormant:
        cause = "passed, but the firmware waits for the vehicle to be still, to calibrate its gyro"
        return Check("self-test", False, f"{cause}; leave it on a firm floor for a few seconds")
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
    found = f"it reads {reading:.1f} °/s while motion capture sees no turn"
    likely = "the vehicle probably moved while the gyro was calibrated"
    return Check("gyro", False, f"{found}, so {likely}; restart it standing still on the floor")


def check_files(identity: Identity, files: Sequence[ControllerFile]) -> Check:
    held = identity.files
    if lacking := [file for file in files if held is not None and file.digest not in held]:
        names = " and ".join(f"{file.label} (digest {file.hex_digest})" for file in lacking)
        options = "".join(f" --controller {file.path}" for file in files if file.label not in BASELINES)
        found = (
            f"the firmware does not hold {names}: it was built without that file, or before its code changed"
        )
        return Check(
            "controller files", False, f"{found}; run `flight firmware DIR{options}`, build, and flash again"
        )
    return Check("controller files", True, ", ".join(f"{file.label} ({file.hex_digest})" for file in files))
