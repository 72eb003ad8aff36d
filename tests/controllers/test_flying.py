"""Controller files in simulated flight, in their logs, and against broken ones."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from flight import load_log, load_runs, simulate
from flight.analysis.replay.findings import replay
from flight.analysis.replay.verify import verify
from flight.cli.main import app
from flight.control.layout import LAW
from flight.control.names import Phase, Selector
from flight.controllers import catalogue
from flight.controllers.catalogue import TEMPLATE, find_controller, make_table
from flight.errors import InputError
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.rehearsal import rehearse
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign
from flight.onboard.mirror import recompute
from flight.params import params_from
from flight.references.pair import Pair
from flight.sim.sweep import sweep
from scripts.bench_takeover import BROKEN, fly_broken

EQUATION_8 = """
    from flight import cross

    def torque(now, gains, state):
        sign = 1 if now.m_e > 0 else -1
        feedback = sign * now.Kn @ now.n_e + now.Kw @ now.omega_e
        return feedback + now.J @ now.alpha_d + cross(now.omega, now.J @ now.omega)
"""
DWELLING = """
    from flight import Vector

    class State:
        timer = 0.25
        steps: int = -3
        late: bool = False
        last: Vector = Vector(1, 2, 3)

    def select(now, gains, state):
        state.timer += now.dt
        state.steps += 1
        state.last, state.late = now.omega + Vector(0, 0, 1), now.t >= 1.5
        return 0 if state.timer < 1.6 or not state.late else 1 if now.m_e > 0 else -1

    def torque(now, gains, state):
        pulse = Vector(0, 0, 1e-3 if 4.0 <= now.t < 4.1 else 0.0)
        return now.sigma * (now.Kn @ now.n_e) + now.Kw @ now.omega_e + pulse
"""


@pytest.fixture(scope="module")
def integrator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    return simulate(controllers=[TEMPLATE, "mps"], omega0=2, psi0_deg=170, out=folder)[0]


def test_a_file_that_states_equation_8_costs_what_the_benchmark_does(written, params):
    pairs = [Pair(omega0=2, psi0_deg=170), Pair(omega0=-4, psi0_deg=250)]
    costs = sweep(params, pairs, [written(EQUATION_8), Selector.BENCHMARK], repeats=2).scores["gamma_exp"]
    np.testing.assert_allclose(costs[..., 0], costs[..., 1], 1e-3)


def test_its_log_holds_the_code_and_the_state_from_before_each_step(integrator):
    log = load_log(integrator)
    info, record = log.info, log.streams["record"]
    assert (info["controller"], json.loads(info["controller_gains"])) == ("my-law", {"ki": 100.0})
    assert info["controller_source"] == TEMPLATE.read_text(encoding="utf-8")
    added = record["sigma"] * record["error"][:, 3] * 0.002
    np.testing.assert_allclose(np.diff(record["state_integral"]), added[:-1], atol=1e-7)
    verdict = verify(log)
    assert (verdict.scope, verdict.streams["record"], verdict.mismatches) == ("step", 1500, 0)


@pytest.mark.parametrize("field", ["torque", "state_integral"])
def test_one_changed_value_in_its_record_fails_the_mirror(integrator, field):
    log = load_log(integrator)
    log.streams["record"][field][700] += (
        4 * log.streams["config"]["torque_step"][1] if field == "torque" else 0.02
    )
    assert (verify(log).first.stream, verify(log).first.sample) == ("record", 700)


def test_without_its_file_a_log_gives_its_figures_and_its_source_is_not_run(integrator, monkeypatch):
    monkeypatch.setattr(catalogue, "_loaded", {})
    result = replay(load_log(integrator))
    assert (result.mirror.scope, result.failed, result.summary.gamma_exp > 0) == ("none", False, True)
    assert "the mirror was not run: the code of my-law" in result.summary.warnings[-1]
    result = replay(load_log(integrator), find_controller(TEMPLATE))
    assert (result.mirror.scope, result.what_if.sigma_differences) == ("step", 0)
    assert result.what_if.max_torque_difference < 1e-7


def test_an_unknown_controller_or_parameter_opens_with_a_warning(integrator, tmp_path):
    content = integrator.with_name(integrator.name.replace("0001-my-law", "0002-mps")).read_bytes()
    (tmp_path / "fork.ulg").write_bytes(content.replace(b'"hysteresis":', b'"their_gain":'))
    log = load_log(tmp_path / "fork.ulg")
    assert "does not know the parameters mps.their_gain" in log.warnings[0]
    assert verify(replace(log, info=log.info | {"selector": "theirs"})).scope == "none"
    log.streams["record"]["selector"][:] = Selector.FILE  # as a fork numbers its first own controller
    assert "the controller with the number 9" in replay(log).summary.warnings[-1]


def test_state_of_every_type_is_reset_for_each_maneuver_and_passes_the_mirror(written, tmp_path):
    file = written(DWELLING)
    logs = [
        load_log(path)
        for path in simulate(controllers=[file.path], omega0=2, psi0_deg=200, repeats=2, out=tmp_path)
    ]
    for log in logs:
        flown = log.streams["control"]["selector"] == Selector.FILE
        first = [log.streams["control"][f"state_{name}"][flown][0].tolist() for name in file.reading.state]
        assert first == [0.25, -3, 0, [1, 2, 3]]
        assert (log.info["outcome"], log.info["thinning"], verify(log).mismatches) == ("completed", 2, 0)

    # In a lab's log the vehicle's float32 clock may be a bit off, and only the record has the file's state.
    streams = {name: log.streams[name] for name in ("telemetry", "record", "config")}
    clock, phase = streams["record"]["controller_time"], streams["telemetry"]["phase"]
    pulse = np.searchsorted(clock, 4.0)
    clock[pulse] = np.nextafter(np.float32(4), np.float32(0))
    lab = verify(replace(log, main="telemetry", streams=streams))
    assert (lab.mismatches, lab.ties, lab.unchecked) == (0, 1, np.sum(phase == Phase.STAGE2))
    assert lab.max_torque_error < 2e-5
    del streams["record"]
    unchecked = verify(replace(log, main="telemetry", streams=streams)).unchecked
    assert unchecked == np.isin(phase, (Phase.STAGE2, Phase.STAGE3)).sum()


def test_runs_from_before_and_after_an_edit_of_a_gain_are_told_apart(integrator, written, tmp_path):
    file = written(TEMPLATE.read_text(encoding="utf-8").replace("100.0", "50.0"), "my_law.py")
    later = simulate(controllers=[file.path], omega0=2, psi0_deg=170, out=tmp_path)
    assert load_runs(integrator, later)["controllers.my-law.ki"].tolist() == [100, 50]
    assert not load_runs(integrator.parent).columns.str.startswith("controllers.").any()


def test_replay_takes_each_file_that_flew(integrator, written, monkeypatch):
    other = written(EQUATION_8)
    monkeypatch.setattr(catalogue, "_loaded", {})
    options = ["--controller", str(TEMPLATE), "--controller", str(other.path), "--json"]
    (found,) = json.loads(CliRunner().invoke(app, ["replay", str(integrator), *options]).stdout)["logs"]
    assert (found["mirror"]["scope"], found["what_if"]["controller"]) == ("step", "mine")


def test_a_campaign_does_not_resume_with_other_code(written, tmp_path, params):
    (tmp_path / "e.yaml").write_text("pairs: [[4, 30]]\ncontrollers: [mine.py]\nrepeats: 2")
    written(EQUATION_8)
    campaign = Campaign(load_experiment(tmp_path / "e.yaml"), params, BACKEND, tmp_path / "logs")
    simulate_campaign(campaign, Operator())
    campaign.logs()[1].unlink()
    written(EQUATION_8.replace("> 0", "> 0.1"))
    with pytest.raises(InputError, match=r"began before the code in .*mine\.py was changed"):
        Campaign(load_experiment(tmp_path / "e.yaml"), params, BACKEND, tmp_path / "logs")


def law(params, name, q_e, omega, sigma=1):
    rows = np.zeros(len(q_e), LAW)
    rows["error"], rows["rate"], rows["sigma_before"] = q_e, omega, sigma
    rows["controller_time"] = 0.002 * np.arange(len(q_e))
    return recompute(make_table(params, find_controller(name)), rows, Selector.FILE)


ODD_NUMBERS = """
    import math
    from flight import Vector, clamp

    class State:
        seed: int = 12345

    def inverse(x: float):
        return x**-1

    def torque(now, gains, state):
        state.seed = (state.seed * 1103515245 + 12345) % 2147483647
        square = state.seed
        square *= square
        whole = (7, 0.5)[1 - 1] + round(now.omega[int(False)]) // 256 + math.floor(now.omega.y) // 256
        inverses = inverse(4) + clamp(square, 8, 8) ** -1 + min(now.omega.z**-1, math.pow(now.omega.z, -2), 1)
        return 1e-9 * Vector(square // 1000, whole, inverses)
"""


def test_numbers_behave_in_the_simulator_as_they_do_on_board(written, params):
    rows = law(params, written(ODD_NUMBERS), [[1, 0, 0, 0]] * 3, [(1e12, np.nan, 0)] * 3)
    seed = np.array([12345], np.int32)  # NumPy wraps around as C does
    for torque in rows["torque"]:
        seed = (seed * 1103515245 + 12345) % 2147483647
        assert torque * 1e9 == pytest.approx([(seed * seed).item() // 1000, 7 + 2**23 - 1, 1.375])


def test_geometric_is_lees_law_on_rotation_matrices(params):
    attitudes, omega = Rotation.random(20, rng=0), np.random.default_rng(0).normal(0, 3, (20, 3))
    skew, inertia = attitudes.as_matrix() - attitudes.inv().as_matrix(), np.array(params.vehicle.inertia)
    e_r = 0.5 * np.column_stack([skew[:, 2, 1], skew[:, 0, 2], skew[:, 1, 0]])
    expected = (-450 * e_r - 90 * omega) @ inertia + np.cross(omega, omega @ inertia)
    torque = law(params, "geometric", attitudes.inv().as_quat(scalar_first=True), omega)["torque"]
    np.testing.assert_allclose(torque, expected, atol=1e-8)


def test_energy_switch_only_ever_loses_energy_and_switches_past_its_margin(params):
    half = np.radians([0, 202, 204, 158, 156]) / 2
    q_e, omega = np.column_stack([np.cos(half), 0 * half, 0 * half, np.sin(half)]), np.array([1.0, -2.0, 3.0])
    rows = law(params, "energy-switch", q_e, omega)
    assert rows["sigma"].tolist() == [1, 1, -1, -1, 1]
    # V̇ = ωᵀτ − c·σ·n_eᵀω, as ω×Jω does no work.
    inertia = np.array(params.vehicle.inertia)
    power = rows["torque"] @ omega - 900 * inertia[2, 2] * rows["sigma"] * (q_e[:, 1:] @ omega)
    np.testing.assert_allclose(power, -90 * omega @ inertia @ omega, 1e-5)


def test_cascade_pid_gives_the_stock_firmwares_counts_in_yaw(params):
    half = np.radians(10) / 2
    torque = law(params, "cascade-pid", [[np.cos(half), 0, 0, np.sin(half)]] * 500, (0, 0, np.radians(20)))[
        "torque"
    ]
    # After one second: the angle's integral is 10, and the rate error has grown evenly from 33 to 43.
    assert torque[-1, 2] * 65535 / (4 * 0.007 * 0.12) == pytest.approx(120 * 43 + 16.7 * 38, rel=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_a_broken_controller_cannot_crash_the_vehicle(seed):
    outcome = fly_broken(seed)
    assert outcome.is_right, outcome


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ({"kind": 3, "start": 0.5}, r"0\.5\d s into its maneuver, .* not finite"),
        ({"kind": 6, "size": 0.35, "y": 0, "z": 0}, "tilt limit of 30°"),
        ({"kind": 6, "size": 0.7, "x": 0, "y": 0}, "yaw rate limit of 20 rad/s"),
        ({"kind": 1, "z": 0}, "oscillation limit"),
        ({"kind": 2, "x": 0, "y": 0}, "does not reach psi0"),
        ({"kind": 6, "size": 0.0, "y": 0, "z": 0, "start": 1.6}, r"distance limit of 0\.4 m"),
    ],
)
def test_the_message_and_the_rehearsal_say_which_limit(gains, words, tmp_path):
    params, pair = {"controllers": {"broken-law": gains}}, {"omega0": 2, "psi0_deg": 170}
    log = load_log(simulate(controllers=[BROKEN], params=params, out=tmp_path, **pair)[0])
    assert (log.info["outcome"], log.info["cause"], verify(log).mismatches) == ("aborted", "controller", 0)
    assert re.search(words, log.info["reason"])
    assert (
        "our controller takes over"
        in rehearse(load_experiment(controllers=[str(BROKEN)], **pair), params_from(params))[0]
    )
