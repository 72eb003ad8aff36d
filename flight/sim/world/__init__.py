"""The simulated Crazyflie and its surroundings, compiled: plant, power, sensors and estimator."""

import math
from typing import Any

import numpy as np

from flight.control.config import adopt, make_config, make_setup
from flight.control.layout import Record, Rows, flattened
from flight.control.names import PERIOD, Permit
from flight.control.plain import Quaternion, Vector
from flight.control.state import STATE
from flight.onboard.protocol import Command
from flight.params import Params
from flight.sim.world import entry, estimator
from flight.sim.world.build import build_world

CONTROL = flattened(entry.TRACE)  # time, then INPUT's and OUTPUT's fields


class World:
    """A vehicle at rest on the floor at `start` (x, y, heading), with its estimator at the origin.

    `record` is the whole WORLD, in which faults may be planted; `setups` and `state` are the controller's.
    """

    def __init__(self, params: Params, seed: int, start: Vector = (0.0, 0.0, 0.0)) -> None:
        self._worlds = np.array([build_world(params, np.random.default_rng(seed), start)])
        self.setups, self._states = make_setup(make_config(params)), np.zeros(1, STATE)
        self.record, self.state = self._worlds[0], self._states[0]
        self.plant = self.record["plant"]
        self._inputs = self.record["inputs"]

    @property
    def config(self) -> Record:
        """The table for maneuvers."""
        return self.setups["maneuver"][0]

    def configure(self, config: Record) -> bool:
        """As `Core.configure`, but the simulator has time for any prediction."""
        return adopt(self.setups, self.state["status"]["phase"], config)

    @property
    def time(self) -> float:
        return int(self.record["tick"]) * PERIOD

    @property
    def battery(self) -> float:
        """Volts, under the present load."""
        return float(self.record["power"]["battery"])

    @property
    def truth(self) -> dict[str, Any]:
        """What really happened. A vehicle whose motors have turned counts as having flown."""
        return {
            "ever_flew": bool(self.record["ever_flew"]),
            "motors_on": bool(self.record["motors_on"]),
            "altitude_m": float(self.plant["position"][2]),
            "max_impact_speed_m_s": float(self.plant["max_impact_speed"]),
            "max_tilt_deg": math.degrees(math.acos(max(self.record["min_tilt_cosine"], -1.0))),
        }

    def command(self, command: Command) -> None:
        command.write(self._inputs)
        self.record["command_tick"] = self.record["tick"]

    def permit(self, permit: Permit) -> None:
        """What the firmware's supervisor allows from now on. FORBIDDEN also forces the motors off."""
        self._inputs["permit"] = permit

    def camera(self, latency: float) -> tuple[Vector, Quaternion]:
        """A noisy pose from `latency` seconds ago, at most 0.5 s."""
        return entry.photograph_one(self._worlds, float(latency))

    def give_pose(self, position: Vector, attitude: Quaternion) -> None:
        entry.receive_one(self._worlds, tuple(map(float, position)), tuple(map(float, attitude)))  # type: ignore[arg-type]

    def restart_estimator(self, position: Vector, yaw: float) -> None:
        estimator.restart(self.record["estimator"], position, yaw)

    def run(self, steps: int) -> tuple[Rows, Rows]:
        """Flies the numba step, and gives a CONTROL row and a TRUTH row for each tick."""
        trace, truth = np.zeros(steps, entry.TRACE), np.zeros(steps, entry.TRUTH)
        entry.fly_traced(self.setups, self._states, self._worlds, trace, truth)
        return trace.view(CONTROL), truth

    def sense(self) -> Record:
        """The INPUT for this tick, for a caller that runs the controller itself and then calls `act`."""
        entry.sense_one(self._worlds)
        return self._inputs

    def act(self, outputs: Record) -> None:
        entry.act_one(self._worlds, outputs)
