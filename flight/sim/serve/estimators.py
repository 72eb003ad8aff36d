"""Which estimator the firmware runs, and how its Kalman filter is started."""

import numpy as np

from flight.control.plain import Quaternion, Vector
from flight.sim.scene.cameras import turned
from flight.sim.scene.drone import START, Drone
from flight.sim.serve.parameters import Parameter

AUTOMATIC, COMPLEMENTARY, KALMAN = 0, 1, 2
FLOOR_ALTITUDE = 40.0  # m: what the barometer makes of the floor
MAX_POSITION, MAX_VELOCITY = 100.0, 10.0  # m and m/s, beyond which the Kalman filter restarts itself


class Estimators:
    def __init__(self, drone: Drone) -> None:
        self._drone, self._estimate = drone, drone.world.record["estimator"]
        self._running = COMPLEMENTARY
        self._choice = Parameter("B", COMPLEMENTARY, changed=self._choose)
        self._reset = Parameter("B", 0, changed=self._restart_on_request)
        self._initial = {f"kalman.initial{name}": Parameter("f", 0.0) for name in ("X", "Y", "Z", "Yaw")}
        self.parameters = {"stabilizer.estimator": self._choice, "kalman.resetEstimation": self._reset}
        self.parameters |= self._initial

    def receive_pose(self, position: Vector, attitude: Quaternion) -> None:
        self._drone.give_pose(position, attitude)
        self.update()

    def update(self) -> None:
        estimate, plant = self._estimate, self._drone.world.plant
        if self._running == COMPLEMENTARY:
            # It ignores poses: yaw counts from where it was switched on, and height is the barometer's.
            self._drone.world.restart_estimator((0.0, 0.0, FLOOR_ALTITUDE + plant["position"][2]), 0.0)
            estimate["attitude"] = turned(tuple(plant["attitude"]), (0.0, 0.0, 1.0), -np.degrees(START[2]))
        # As in the firmware, NaN passes this check.
        elif max(abs(estimate["position"])) > MAX_POSITION or max(abs(estimate["velocity"])) > MAX_VELOCITY:
            self._restart()

    def _choose(self, wanted: float) -> None:
        if wanted == KALMAN and self._running != KALMAN:
            self._running = KALMAN
            self._restart()
        elif wanted in (AUTOMATIC, COMPLEMENTARY):
            self._running = COMPLEMENTARY
        self._choice.value = self._running

    def _restart_on_request(self, requested: float) -> None:
        """The filter clears the request, so it stays set while the filter is not running."""
        if requested and self._running == KALMAN:
            self._restart()

    def _restart(self) -> None:
        x, y, z, yaw = (entry.value for entry in self._initial.values())
        with np.errstate(invalid="ignore"):
            self._drone.world.restart_estimator((x, y, z), yaw)
        self._reset.value = 0
