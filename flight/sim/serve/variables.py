"""The log variables, under the firmware's names and in its units."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from flight.params.controller import GRAVITY
from flight.sim.scene.drone import Drone
from flight.sim.serve.log_blocks import Variable

_VARIANCES = ("varX", "varY", "varZ", "varPX", "varPY", "varPZ", "varD0", "varD1", "varD2")
_EULER = ("roll", "pitch", "yaw")


def log_variables(drone: Drone) -> dict[str, Variable]:
    """What the stabilizer's loop fills in stays zero until that runs."""
    world, interlock, system = drone.world, drone.interlock, drone.system
    estimate, sensors, power = (world.record[part] for part in ("estimator", "sensors", "power"))
    return {
        **_group("stateEstimate", "xyz", lambda: estimate["position"]),
        **_group("stateEstimate", ("vx", "vy", "vz"), lambda: estimate["velocity"]),
        **_group("stateEstimate", ("qw", "qx", "qy", "qz"), lambda: estimate["attitude"]),
        **_group("stateEstimate", _EULER, lambda: _legacy_euler(*estimate["attitude"].tolist())),
        **_group("stabilizer", _EULER, lambda: _legacy_euler(*estimate["attitude"].tolist())),
        **_group("kalman", _VARIANCES, lambda: estimate["covariance"].diagonal()),
        **_group("gyro", "xyz", lambda: sensors["gyro"] * (180 / math.pi) * system.running),
        **_group("acc", "xyz", lambda: sensors["accel"] / GRAVITY * system.running),
        **_group("motor", ("m1", "m2", "m3", "m4"), lambda: power["duty"] * 65535, "H"),
        "pm.vbat": Variable("f", lambda: drone.battery),
        "pm.vbatMV": Variable("H", lambda: 1000 * drone.battery),
        "supervisor.info": Variable("H", lambda: interlock.info() * system.running),
        "sys.canfly": Variable("B", lambda: interlock.can_fly),
        "sys.isFlying": Variable("B", lambda: interlock.flying),
        "sys.isTumbled": Variable("B", lambda: interlock.tumbled),
    }


def _group(
    group: str, names: Sequence[str], values: Callable[[], Sequence[float]], format: str = "f"
) -> dict[str, Variable]:
    def element(index: int) -> float:
        return values()[index]

    return {f"{group}.{name}": Variable(format, partial(element, index)) for index, name in enumerate(names)}


def _legacy_euler(w: float, x: float, y: float, z: float) -> list[float]:
    """Degrees, with the pitch negated."""
    roll = math.atan2(2 * (y * z + w * x), w * w - x * x - y * y + z * z)
    pitch = math.asin(min(max(2 * (w * y - x * z), -1.0), 1.0))
    yaw = math.atan2(2 * (x * y + w * z), w * w + x * x - y * y - z * z)
    return [math.degrees(angle) for angle in (roll, -pitch, yaw)]
