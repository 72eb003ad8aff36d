"""Flies any `Core` in the simulated world, and compares two of them."""

import math

import numpy as np

from flight.control.batch import run_steps
from flight.control.config import make_setup
from flight.control.layout import INPUT, OUTPUT
from flight.control.names import NUMBERED, PERIOD, Mode, Phase, Selector, Trust
from flight.control.safety.forces import WEIGHING_TICKS
from flight.control.safety.gates import GATES
from flight.control.safety.takeoff import RISE_TICK, VERDICT_TICK
from flight.control.state import FLAT_STATE, STATE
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
        run_steps(self.world.setups, np.zeros(1, STATE), self.inputs.copy(), outputs)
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
        **{name: 0.05 * gate.limit for name, gate in GATES.items()},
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
    states, inputs = np.zeros(count, FLAT_STATE), np.zeros(count, INPUT)

    def normal(size, *shape):
        return size * rng.normal(size=(count, *shape))

    def attitudes(tilt):
        q = normal(1.0, 4) * (1.0, tilt, tilt, 1.0)
        return q / np.linalg.norm(q, axis=1, keepdims=True)

    def sometimes(share, rare, usual):
        return np.where(rng.random(count) < share, np.transpose(rare), np.transpose(usual)).T

    states["attitude_q"] = sometimes(0.3, attitudes(1.0), sometimes(0.5, attitudes(0.15), attitudes(0.01)))
    states["attitude_last_estimate"] = states["attitude_q"] + normal(0.003, 4)
    states["attitude_lead"] = np.eye(4)[0] + normal(0.003, 4)
    for name in ("maneuver_heading", "maneuver_start_heading", "maneuver_stop_heading"):
        states[name] = attitudes(0.0)
    states["maneuver_omega0"], states["maneuver_spin_time"] = normal(4.0), rng.uniform(2.0, 6.0, count)
    states["position_setpoint"], states["position_integral"], states["status_floor"] = (
        normal(0.5, 3),
        normal(1.5, 3),
        normal(0.3),
    )
    states["lead_roll"], states["lead_pitch"] = normal(1e-3, 2).T
    states["maneuver_gamma_exp"] = rng.uniform(0.0, 1e-4, count)
    states["status_phase"] = sometimes(0.5, rng.integers(len(Phase), size=count), rng.integers(3, 5, count))
    states["maneuver_selector"] = sometimes(0.6, rng.integers(len(NUMBERED), size=count), Selector.MPS)
    states["maneuver_sigma"] = rng.choice([-1, 1], count)
    states["attitude_started"] = sometimes(0.02, 0, 1)
    states["maneuver_samples"] = rng.integers(1490, 1501, count)
    for name, end in {
        "status_tick": 2**31,
        "status_phase_ticks": 1500,
        "attitude_lead_ticks": 6,
        "maneuver_switches": 5,
    }.items():
        states[name] = rng.integers(end, size=count)
    for name, end in {"status_ready": 2, "maneuver_number": 3, "status_fault": 2}.items():
        states[name] = rng.integers(end, size=count)

    fresh = (states["attitude_q"] + normal(0.01, 4)) * rng.choice([-1, 1], (count, 1))
    inputs["estimate"] = sometimes(0.5, fresh, states["attitude_last_estimate"])
    inputs["gyro"] = sometimes(0.5, normal(5.0, 3), normal(1.0, 3) * (0.1, 0.1, 4.0))
    inputs["estimated_position"] = states["position_setpoint"] + sometimes(
        0.2, normal(2.0, 3), normal(0.05, 3)
    )
    inputs["estimated_velocity"] = sometimes(0.2, normal(2.0, 3), normal(0.05, 3))
    inputs["target"] = states["position_setpoint"] + normal(0.1, 3)
    for name in ("order_age", "pose_age"):
        inputs[name] = sometimes(0.1, rng.random(count), 0.02)
    for name, end in {"permit": 3, "mode": len(Mode)}.items():
        inputs[name] = sometimes(0.08, rng.integers(end, size=count), 1)
    inputs["ordered_selector"] = rng.integers(len(NUMBERED), size=count)
    inputs["ordered_maneuver"] = rng.integers(3, size=count)
    inputs["omega0"], inputs["psi0"] = normal(4.0), rng.uniform(-6.2, 6.2, count)
    inputs["excitation"] = np.arange(count) % 3 * 127
    _add_inertial(states, inputs, rng, normal, sometimes)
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
    for name in FLAT_STATE.names:
        if FLAT_STATE[name].base.kind == "f":
            states[name] = states[name].astype(np.float32)
    return states.view(STATE), inputs


def _add_inertial(states, inputs, rng, normal, sometimes):
    """A third of the vehicles are in the take-off test, and half of all have a pose to work on."""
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

    flying = states["status_phase"] != Phase.IDLE
    states["status_trust"] = rng.choice(list(Trust), count, p=(0.5, 0.3, 0.08, 0.06, 0.06)) * flying
    testing = states["status_trust"] == Trust.TESTING
    states["status_phase"][testing] = Phase.HOVER
    judged = rng.choice([RISE_TICK - 1, VERDICT_TICK - 1, VERDICT_TICK - 1], count)
    states["status_phase_ticks"][testing] = sometimes(0.7, judged, states["status_phase_ticks"])[testing]
    states["inertial_attitude"] = near(states["attitude_q"], 0.01)
    pose = "monitor_innovations_"
    states[pose + "own_attitude"] = near(states["inertial_attitude"], 0.01)
    states[pose + "pose_attitude"] = near(states["inertial_attitude"], 0.02)
    states["takeoff_mounting"] = states["takeoff_swing"] = near(np.eye(4)[0], 0.01)
    inputs["pose_attitude"] = near(states[pose + "pose_attitude"], 0.01) * rng.choice([-1, 1], (count, 1))
    states["inertial_position"], states["inertial_velocity"] = (
        states["position_setpoint"] + normal(0.05, 3),
        normal(0.2, 3),
    )
    for name in (pose + "own_position", pose + "pose_position"):
        states[name] = states["inertial_position"] + normal(0.05, 3)
    inputs["pose_position"] = states[pose + "pose_position"] + sometimes(0.2, normal(0.3, 3), normal(0.03, 3))
    inputs["pose_age"] = sometimes(0.5, 0.0, inputs["pose_age"])
    inputs["accel"] = 9.81 * np.eye(3)[2] + sometimes(0.1, normal(20.0, 3), normal(0.5, 3))
    states["inertial_rest_force"] = 9.81 * np.eye(3)[2] + normal(0.3, 3)
    recent = [
        f"inertial_recent_{name}" for name in ("position", "velocity", "acceleration", "against_attitude")
    ]
    for name in (*recent, "forces_difference"):
        states[name] = sometimes(0.2, normal(1.0, 3), normal(0.05, 3))
    for name in (
        "inertial_gyro_bias",
        "takeoff_wave_sum",
        *(pose + each for each in ("position", "velocity", "tilt")),
    ):
        states[name] = normal(0.05, 3)
    for name in ("inertial_accel_bias", "inertial_climb_by_thrust"):
        states[name] = normal(0.4)
    for name in ("heading", "delay_turn", "delay_lag"):
        states[pose + name] = normal(0.1)
    for name in FLAT_STATE.names:
        if name.endswith("_excess"):
            states[name] = sometimes(0.3, 0.3, 0.0)
    states["oscillation_mean"], states["oscillation_last"] = (normal(0.07, 2, 3) * (1, 1, 0)).swapaxes(0, 1)
    states["takeoff_own_moves"], states["takeoff_own_tilts"] = (
        normal(0.05, 3) * (1, 1, 0),
        normal(0.2, 3) * (1, 1, 0),
    )
    states["takeoff_pose_moves"], states["takeoff_pose_tilts"] = (
        like(states["takeoff_own_moves"]),
        like(states["takeoff_own_tilts"]),
    )
    states["takeoff_mirrored_moves"] = normal(0.015, 3) * (1, 1, 0)
    states["trim_forward"], states["trim_left"] = normal(0.004, 2).T
    ends = {
        "takeoff_own_yaws": 0.02,
        pose + "delay_evidence": 0.5,
        pose + "delay_seconds": 0.11,
        "oscillation_level": 0.21,
        "forces_impact": 1,
        "forces_thrust": 0.4,
    }
    for name, end in (ends | {"oscillation_jitter": 0.1}).items():
        states[name] = rng.uniform(0.0, end, count)
    states["takeoff_pose_yaws"] = states["takeoff_own_yaws"] * rng.uniform(0.4, 1.5, count)
    states[pose + "delay_correlation"] = states[pose + "delay_seconds"] * states[pose + "delay_evidence"]
    states["touchdown_lift"], states["forces_weight"] = 9.81 + normal(1.0), rng.uniform(0.25, 0.4, count)
    states[pose + "ticks"], states[pose + "interval"] = rng.choice([0, 1, 1, 9, 9, 50], count), 0.02
    states["takeoff_has_risen"], states["forces_accelerometer_failed"] = (
        sometimes(0.8, 1, 0),
        sometimes(0.02, 1, 0),
    )
    states["forces_weighed_ticks"] = sometimes(0.7, WEIGHING_TICKS, 0)
    states["touchdown_contact_ticks"] = rng.choice([0, 0, 30, 74], count)


def mirror_each(config, states, inputs):
    """One numba step from each state. Gives the outputs and the next states."""
    outputs, states = np.zeros(len(inputs), OUTPUT), states.copy()
    setups = make_setup(config)
    for index in range(len(states)):
        run_steps(setups, *(rows[index : index + 1] for rows in (states, inputs, outputs)))
    return outputs, states
