"""Flies any `Core` in the simulated world, and compares two of them."""

import math

import numpy as np

from flight.control.batch import run_steps
from flight.control.layout import INPUT, OUTPUT, blank
from flight.control.names import PERIOD, Mode, Phase, Selector, Trust
from flight.control.state import STATE
from flight.control.takeoff import RISE_TICK, VERDICT_TICK
from flight.onboard.protocol import Command
from flight.onboard.record import Collector
from flight.sim.world import World

START = (0.2, -0.1, 2.0)  # x, y, heading
TARGET = (0.2, -0.1, 0.75)
WHOLE_NUMBERS = ["tick", "phase", "fault", "maneuver", "selector", "samples", "guarded", "trust"]
WHOLE_NUMBERS += ["sigma", "sigma_before", "switches"]


def maneuver(selector=Selector.MPS, omega0=4.0, psi0_deg=90.0, number=1):
    return Command(Mode.FLY, TARGET, number, selector, omega0, math.radians(psi0_deg))


class Flight:
    def __init__(self, core, params, seed=0):
        self.core, self.world = core, World(params, seed, START)
        self.world.restart_estimator((*START[:2], 0.0), START[2])
        self.config = self.world.config
        assert core.configure(self.config)
        self._inputs, self._outputs = [], []

    @property
    def inputs(self):
        return np.frombuffer(b"".join(self._inputs), INPUT)

    @property
    def outputs(self):
        return np.frombuffer(b"".join(self._outputs), OUTPUT)

    def run(self, command, seconds, until=None, poses=True, tamper=None):
        """`command` is None for a silent host. `tamper` spoils what the core is told."""
        for tick in range(round(seconds / PERIOD)):
            if command and tick % 20 == 0:
                self.world.command(command)
            if poses and tick % 10 == 0:
                self.world.give_pose(*self.world.camera(0.0))
            inputs = self.world.sense()
            if tamper:
                inputs = inputs.copy()
                tamper(inputs)
            outputs = self.core.step(inputs)
            self.world.act(outputs)
            self._inputs.append(inputs.tobytes())
            self._outputs.append(outputs.tobytes())
            if outputs["phase"] == until:
                return self
        assert until is None, f"no {until.name} within {seconds} s"
        return self

    def take_off(self):
        return self.run(Command(), 0.2).run(Command(Mode.FLY, TARGET), 5.0)

    def fly(self, command):
        return self.run(command, 8.0, Phase.STAGE3).run(command, 3.1, Phase.HOVER)

    def land(self):
        return self.run(Command(Mode.LAND), 4.0, Phase.IDLE)

    def fetch(self):
        """The record of the last maneuver."""
        collector = Collector(int(self.outputs["maneuver"][-1]), self.config["torque_step"])
        for _ in range(500):
            self.core.take_ack(collector.acknowledgement())
            for packet in self.core.chunks():
                collector.receive(packet)
            if collector.whole:
                break
        return collector.record()

    def mirrored(self):
        """What the numba step makes of the same inputs."""
        outputs = np.zeros(len(self._inputs), OUTPUT)
        run_steps(self.config, blank(STATE), self.inputs.copy(), outputs)
        return outputs


def near_tie(config, rows):
    """Where ΔΓ lies within 0.1 % of ±δ, float32 may decide otherwise than float64."""
    return np.abs(np.abs(rows["delta_gamma"]) / config["delta"] - 1) < 1e-3


def assert_same(config, ours, mirrored):
    for name in WHOLE_NUMBERS:
        np.testing.assert_array_equal(ours[name], mirrored[name], name)
    np.testing.assert_allclose(ours["position"], mirrored["position"], atol=5e-4)
    full_scale = 32767 * config["torque_step"]  # of the record
    allowed = {
        "torque": 1e-4 * full_scale,
        "delivered": 1e-4 * full_scale * config["lead_gain"],
        "thrust": 1e-3,
        "pwm": 1000,
        "delta_gamma": 1e-2 * config["delta"],
        "gamma_exp": 1e-2 * config["delta"],
        "gamma_delivered": 1e-2 * config["delta"],
        **dict.fromkeys(["error", "attitude", "reference", "rate", "spin"], 5e-4),
        **dict.fromkeys(["shake", "blow", "pose_delay", "pose_rise", "pose_follows", "pose_tilt"], 2e-3),
        "imbalance": 5e-5,
    }
    # Those bounds leave room for the rare tick on which float32 adopts an estimate that float64 corrects.
    for name, tolerance in allowed.items():
        error = np.abs(ours[name].astype(float) - mirrored[name])
        share = error / (tolerance + 1e-3 * np.abs(mirrored[name]) * ("gamma" in name))
        assert share.max() < 1, name
        assert np.quantile(share, 0.995) < 0.1, name
    assert np.mean(ours["saturated"] != mirrored["saturated"]) < 1e-3


def random_steps(count, seed):
    """STATE and INPUT rows from all phases, with every selector and fault, many of them near a threshold."""
    rng = np.random.default_rng(seed)
    states, inputs = np.zeros(count, STATE), np.zeros(count, INPUT)

    def normal(size, *shape):
        return size * rng.normal(size=(count, *shape))

    def attitudes(lean):
        q = normal(1.0, 4) * (1.0, lean, lean, 1.0)
        return q / np.linalg.norm(q, axis=1, keepdims=True)

    def sometimes(share, rare, usual):
        return np.where(rng.random(count) < share, np.transpose(rare), np.transpose(usual)).T

    states["attitude"] = sometimes(0.3, attitudes(1.0), sometimes(0.5, attitudes(0.15), attitudes(0.01)))
    states["last_estimate"] = states["attitude"] + normal(0.003, 4)
    states["lead"] = np.eye(4)[0] + normal(0.003, 4)
    for name in ("heading", "start_heading", "stop_heading"):
        states[name] = attitudes(0.0)
    states["omega0"], states["spin_time"] = normal(4.0), rng.uniform(2.0, 6.0, count)
    states["setpoint"], states["integral"], states["floor"] = normal(0.5, 3), normal(1.5, 3), normal(0.3)
    states["lagged_torque"], states["gamma_exp"] = normal(1e-3, 2), rng.uniform(0.0, 1e-4, count)
    states["phase"] = sometimes(0.5, rng.integers(len(Phase), size=count), rng.integers(3, 5, count))
    states["selector"] = sometimes(0.6, rng.integers(len(Selector), size=count), Selector.MPS)
    states["sigma"] = rng.choice([-1, 1], count)
    states["has_attitude"] = sometimes(0.02, 0, 1)
    states["samples"] = rng.integers(1490, 1501, count)
    for name, end in {"tick": 2**31, "phase_ticks": 1500, "lead_ticks": 6, "switches": 5}.items():
        states[name] = rng.integers(end, size=count)
    for name, end in {"ready": 2, "maneuver": 3, "fault": 2}.items():
        states[name] = rng.integers(end, size=count)

    fresh = (states["attitude"] + normal(0.01, 4)) * rng.choice([-1, 1], (count, 1))
    inputs["estimate"] = sometimes(0.5, fresh, states["last_estimate"])
    inputs["gyro"] = sometimes(0.5, normal(5.0, 3), normal(1.0, 3) * (0.1, 0.1, 4.0))
    inputs["estimated_position"] = states["setpoint"] + sometimes(0.2, normal(2.0, 3), normal(0.05, 3))
    inputs["estimated_velocity"] = sometimes(0.2, normal(2.0, 3), normal(0.05, 3))
    inputs["target"] = states["setpoint"] + normal(0.1, 3)
    for name in ("order_age", "pose_age"):
        inputs[name] = sometimes(0.1, rng.random(count), 0.02)
    for name, end in {"permit": 3, "mode": len(Mode)}.items():
        inputs[name] = sometimes(0.08, rng.integers(end, size=count), 1)
    inputs["ordered_selector"] = rng.integers(len(Selector), size=count)
    inputs["ordered_maneuver"] = rng.integers(3, size=count)
    inputs["omega0"], inputs["psi0"] = normal(4.0), rng.uniform(-6.2, 6.2, count)
    inputs["excitation"] = np.arange(count) % 3 * 127
    _add_reckoning(states, inputs, rng, normal, sometimes)
    sensed = (
        "estimate",
        "gyro",
        "accel",
        "estimated_position",
        "estimated_velocity",
        "order_age",
        "pose_age",
    )
    for name in (*sensed, "pose_position", "pose_attitude"):
        values = inputs[name]
        spoilt = rng.random(values.shape) < 0.003
        values[spoilt] = rng.choice([np.nan, np.inf, -np.inf, 1e30], spoilt.sum())
    for name in STATE.names:
        if STATE[name].base.kind == "f":
            states[name] = states[name].astype(np.float32)
    return states, inputs


def _add_reckoning(states, inputs, rng, normal, sometimes):
    """Most of the vehicles reckon and watch the poses, and a third are in the take-off test."""
    count = len(states)

    def near(q, size):
        q = q + normal(size, 4)
        return q / np.linalg.norm(q, axis=1, keepdims=True)

    def like(sums):
        """The same on the circle, or turned, or of another size."""
        factor = np.exp(
            sometimes(0.3, normal(0.7), normal(0.1)) + 1j * sometimes(0.2, normal(2.0), normal(0.1))
        )
        product = factor * (sums[:, 0] + 1j * sums[:, 1])
        return np.stack([product.real, product.imag, np.zeros(count)], axis=1)

    states["reckons"] = (rng.random(count) < 0.9) & (states["phase"] != Phase.IDLE)
    states["trust"] = rng.choice(list(Trust), count, p=(0.55, 0.35, 0.1)) * states["reckons"]
    testing = states["trust"] == Trust.TESTING
    states["phase"][testing] = Phase.HOVER
    judged = rng.choice([RISE_TICK - 1, VERDICT_TICK - 1, VERDICT_TICK - 1], count)
    states["phase_ticks"][testing] = sometimes(0.7, judged, states["phase_ticks"])[testing]
    states["own_attitude"] = near(states["attitude"], 0.01)
    states["last_own_attitude"] = near(states["own_attitude"], 0.01)
    states["last_pose_attitude"] = near(states["own_attitude"], 0.02)
    states["mounting"] = near(np.eye(4)[0], 0.01)
    inputs["pose_attitude"] = near(states["last_pose_attitude"], 0.01) * rng.choice([-1, 1], (count, 1))
    states["own_position"], states["own_velocity"] = states["setpoint"] + normal(0.05, 3), normal(0.2, 3)
    for name in ("last_own_position", "last_pose"):
        states[name] = states["own_position"] + normal(0.05, 3)
    inputs["pose_position"] = states["last_pose"] + sometimes(0.2, normal(0.3, 3), normal(0.03, 3))
    inputs["pose_age"] = sometimes(0.5, 0.0, inputs["pose_age"])
    inputs["accel"] = 9.81 * np.eye(3)[2] + sometimes(0.1, normal(20.0, 3), normal(0.5, 3))
    states["rest_force"] = 9.81 * np.eye(3)[2] + normal(0.3, 3)
    for name in (
        "gyro_bias",
        "accel_bias",
        "own_turn",
        "turn_gap",
        "pulled_velocity",
        "pose_velocity",
        "pulled_acceleration",
    ):
        states[name] = normal(0.05, 3)
    for name in ("own_rises", "rise_gaps", "last_effort", "effort"):
        states[name] = normal(0.07, 2)
    states["own_moves"], states["own_tilts"] = normal(0.05, 3) * (1, 1, 0), normal(0.2, 3) * (1, 1, 0)
    states["pose_moves"], states["pose_tilts"] = like(states["own_moves"]), like(states["own_tilts"])
    states["mirrored_moves"], states["imbalance"] = normal(0.015, 3) * (1, 1, 0), normal(0.004, 2)
    ends = {
        "own_nods": 0.02,
        "delay_weight": 0.5,
        "pose_delay": 0.11,
        "shake": 0.21,
        "blow": 1,
        "thrust": 0.4,
    }
    for name, end in (ends | {"jitter": 0.1, "weight": 0.6}).items():
        states[name] = rng.uniform(0.0, end, count)
    states["pose_nods"] = states["own_nods"] * rng.uniform(0.4, 1.5, count)
    states["delay_sum"], states["lift"] = states["pose_delay"] * states["delay_weight"], 9.81 + normal(1.0)
    states["pose_ticks"], states["odd_poses"] = rng.integers(5, 15, count), rng.integers(3, size=count)
    states["contact_ticks"] = rng.choice([0, 0, 30, 74], count)


def mirror_each(config, states, inputs):
    """One numba step from each state. Gives the outputs and the next states."""
    outputs, states = np.zeros(len(inputs), OUTPUT), states.copy()
    for index, state in enumerate(states):
        run_steps(config, state, inputs[index : index + 1], outputs[index : index + 1])
    return outputs, states
