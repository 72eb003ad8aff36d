"""Our controller on RotorPy's Crazyflie: does physics that we did not write make the same turns?

RotorPy is optional: pip install ".[peers]". Its torque per thrust is set to ours; the rest is its own, and
differs from what the controller believes. The controller is given the true state.
"""

import sys

import numpy as np
from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from flight import load_params
from flight.control.batch import run_steps
from flight.control.config import make_config, make_setup
from flight.control.layout import INPUT, OUTPUT, blank
from flight.control.names import PERIOD, STAGE3_SAMPLES, Fault, Mode, Permit, Selector, Trust
from flight.control.state import STATE
from flight.control.step import FULL_PWM
from flight.onboard.protocol import Command
from flight.params import Params
from flight.params.controller import GRAVITY
from flight.references.pair import Pair, grid_pairs
from flight.sim.sweep import sweep

PAIRS = [*grid_pairs([2], [170, 210]), *grid_pairs([4], [90])]
SELECTORS = [Selector.BENCHMARK, Selector.MPS]
MOTOR_OF_ROTOR = [3, 0, 1, 2]  # RotorPy counts clockwise from the front left, and we from the front right


class Peer:
    """RotorPy's vehicle in the air, with our controller on board."""

    def __init__(self, params: Params) -> None:
        torque_coefficient = params.vehicle.torque_per_thrust * quad_params["k_eta"]
        self.plant = Multirotor(
            quad_params | {"k_m": torque_coefficient}, control_abstraction="cmd_motor_thrusts"
        )
        self.truth, self.outputs = self.plant.initial_state, np.zeros(1, OUTPUT)[0]
        self._setups, self._states = make_setup(make_config(params)), np.zeros(1, STATE)
        self._inputs = blank(INPUT)
        self._inputs["accel"] = 0.0, 0.0, GRAVITY
        self._inputs["permit"], self._thrust_max = Permit.ALLOWED, params.vehicle.thrust_max
        self.step(Command())
        self.step(Command(Mode.FLY))
        # It is given the true state, so there are no poses to test.
        self._states["status"]["trust"] = Trust.TRUSTED
        self._states["status"]["floor"] = -params.maneuver.height  # it begins in hover, at the origin

    def step(self, command: Command) -> None:
        inputs, truth = self._inputs, self.truth
        command.write(inputs)
        inputs["estimate"], inputs["gyro"] = np.roll(truth["q"], 1), truth["w"]
        inputs["estimated_position"], inputs["estimated_velocity"] = truth["x"], truth["v"]
        inputs["accel"][0] = 1e-3 - inputs["accel"][0]  # a reading that never changed would count as stuck
        run_steps(self._setups, self._states, inputs.base, self.outputs.base)
        if self.outputs["fault"]:
            sys.exit(f"{command}: failsafe {Fault(self.outputs['fault']).name}")
        self.thrusts = self.outputs["pwm"] / FULL_PWM * self._thrust_max  # of M1 to M4
        self.command = {"cmd_motor_thrusts": self.thrusts[MOTOR_OF_ROTOR]}
        self.truth = self.plant.step(truth, self.command, PERIOD)


def fly(params: Params, pair: Pair, selector: Selector) -> tuple[float, float]:
    """Net yaw in degrees, and Γ_exp."""
    peer, yaws = Peer(params), []
    maneuver = Command(Mode.FLY, maneuver=1, selector=selector, omega0=pair.omega0, psi0=pair.psi0)
    while peer.outputs["samples"] < STAGE3_SAMPLES:
        peer.step(maneuver)
        yaws.append(2 * np.arctan2(peer.truth["q"][2], peer.truth["q"][3]))
    return np.degrees(np.unwrap(yaws)[-1] - yaws[0]), float(peer.outputs["gamma_exp"])


def main() -> None:
    params, differing = load_params(), 0
    print(f"{'Simulated':30}{'ours':>16}{'RotorPy':>18}")
    for pair, scores in zip(PAIRS, sweep(params, PAIRS, SELECTORS).scores[:, 0], strict=True):
        for selector, ours in zip(SELECTORS, scores, strict=True):
            yaw, cost = fly(params, pair, selector)
            differing += abs(yaw - ours["net_yaw_deg"]) > 5
            print(
                f"{pair!s:18}{selector.label:10}"
                f"{round(ours['net_yaw_deg']):7}° {ours['gamma_exp']:9.2e}{round(yaw):7}° {cost:9.2e}"
            )
    sys.exit(f"{differing} turns differ" if differing else 0)


if __name__ == "__main__":
    main()
