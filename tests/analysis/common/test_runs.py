import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.analysis.common.groups import group_runs
from flight.analysis.common.runs import Run, read_run, take, tilt, twist
from flight.control.layout import TELEMETRY
from flight.control.names import Phase
from flight.logbook.load import load_log
from flight.logbook.log import Log
from flight.mission.campaign.experiment import load_experiment
from flight.mission.simulation import simulate
from flight.params import params_from

LAG = 0.25  # s
STEP = math.radians(160)  # that is left to turn when Stage 3 begins


def about_z(angle):
    return np.column_stack([np.cos(angle / 2), 0 * angle, 0 * angle, np.sin(angle / 2)])


def drawn_log(params, sign=1, heading=2.5):
    """A lab log by formula: a ramp to 200° in 1 s, then an exponential approach to 360°."""
    tick = np.arange(-750, 1750)
    time = tick * 0.002
    rows = np.zeros(len(tick), TELEMETRY)
    rows["tick"], rows["maneuver"] = tick + 5000, 1
    rows["phase"] = np.select([tick < -500, tick < 0, tick < 1500], [2, 3, 4], Phase.HOVER)
    left = STEP * np.exp(-np.maximum(time, 0) / LAG)
    yaw = sign * np.where(time < 0, (math.tau - STEP) * np.maximum(time + 1, 0), math.tau - left)
    rows["attitude"], rows["error"] = about_z(heading + yaw), about_z(np.where(time < 0, 0, -yaw))
    rows["rate"][:, 2] = np.gradient(yaw, time)
    rows["position"][:, 2] = np.where(tick == 100, 0.71, np.where(tick < -600, 0.2, 0.75))
    rows["torque"], rows["thrust"] = (1e-3, 0, 2e-3), 0.32
    rows["saturated"] = (tick >= -200) & (tick < 300)
    rows["guarded"] = np.isin(tick, [-100, -90, 3, 4, 5, 900])
    stream = {"time": time + 10} | {name: rows[name] for name in TELEMETRY.names}
    record = take(stream, slice(750, 2250))
    del record["tick"]
    info = {"controller": "mps", "omega0": sign * 3.5, "psi0_deg": 200.0, "maneuver": 1, "height": 0.75}
    info |= {"backend": "lab", "outcome": "completed", "switches": 1}
    streams = {"telemetry": take(stream, slice(None, None, 10)), "record": record}
    return Log(Path("drawn.ulg"), "ulog", streams, "telemetry", params=params, info=info)


@pytest.mark.parametrize("sign", [1, -1])
def test_every_metric_matches_its_closed_form(params, sign):
    run = read_run(drawn_log(params, sign))
    assert (run.outcome, run.simulated, run.samples, run.switches) == ("completed", False, 1500, 1)
    assert run.net_yaw_deg == pytest.approx(sign * 360, abs=0.01)
    assert run.settling_s == pytest.approx(LAG * math.log(160 / 5), abs=0.002)
    assert run.max_altitude_error_m == pytest.approx(0.04)
    assert (run.max_tilt_deg, run.saturated_share, run.guard_actions) == (0, 0.2, 3)
    assert run.rotor_energy_j == pytest.approx(3 * 4 * 0.007 * 0.08 * math.sqrt(0.08 / 2e-8))


def test_the_cost_uses_the_logs_own_weights():
    log = drawn_log(params_from({"mps": {"r": [[2, 0, 1], [0, 1, 0], [1, 0, 3]], "q": [1, 1, 5e-5]}}))
    error = sum(math.sin(STEP * math.exp(-0.002 * i / LAG) / 2) ** 2 for i in range(1500))
    assert read_run(log).gamma_exp == pytest.approx(3 * (2e-6 + 2 * 2e-6 + 12e-6) + 5e-5 * error * 0.002)


def test_net_yaw_survives_sign_flips_and_a_gap_of_more_than_half_a_turn(params):
    log = drawn_log(params)
    rows = log.streams["telemetry"]
    rows["attitude"][::3] *= -1
    log.streams["telemetry"] = take(rows, (rows["time"] < 9.03) | (rows["time"] > 9.97))
    assert read_run(log).net_yaw_deg == pytest.approx(360, abs=0.01)


def test_a_run_that_leaves_the_band_at_the_end_never_settled(params):
    log = drawn_log(params)
    log.streams["record"]["error"][-1] = about_z(np.radians([5.1]))
    assert read_run(log).settling_s is None


@pytest.mark.parametrize(("end", "flown"), [(8.8, False), (9.5, True), (12.9, True)])
def test_a_cut_log_is_aborted_and_has_no_figures_of_stage_3(params, end, flown):
    log = drawn_log(params)
    del log.info["outcome"], log.streams["record"]
    log.streams["telemetry"] = take(log.streams["telemetry"], log.streams["telemetry"]["time"] < end)
    run = read_run(log)
    assert run.outcome == "aborted"
    assert {run.gamma_exp, run.net_yaw_deg, run.settling_s, run.rotor_energy_j, run.samples} == {None}
    assert (run.max_tilt_deg is not None) == flown


def test_part_of_a_record_gives_no_cost(params):
    log = drawn_log(params)
    log.streams["record"] = take(log.streams["record"], slice(700))
    run = read_run(log)
    assert (run.gamma_exp, run.samples, run.counts) == (None, 700, False)


def test_a_foreign_log_is_no_run():
    assert read_run(Log(Path("a.csv"), "csv", {"csv": {"time": np.zeros(1)}}, "csv")) is None


def test_twist_and_tilt_undo_a_turn_followed_by_a_lean():
    turns, leans = np.linspace(-3, 3, 13), np.linspace(0, 3, 13)
    lean = Rotation.from_rotvec(np.outer(leans, [0.6, -0.8, 0]))
    q = (lean * Rotation.from_rotvec(np.outer(turns, [0, 0, 1]))).as_quat(scalar_first=True)
    for either in (q, -q):
        assert twist(either) == pytest.approx(turns)
        assert tilt(either) == pytest.approx(leans)


def test_what_the_radio_carries_gives_the_metrics_of_the_simulators_truth(params, tmp_path):
    (path,) = simulate(load_experiment(controllers=["mps"], omega0=2, psi0_deg=170), params, tmp_path)
    log = load_log(path)
    true, heard = (
        read_run(replace(log, streams={name: log.streams[name] for name in names}))
        for names in (log.streams, ("telemetry", "record"))
    )
    assert true.simulated
    assert true.gamma_exp == pytest.approx(log.info["gamma_exp"], rel=1e-3)
    assert heard.net_yaw_deg == pytest.approx(true.net_yaw_deg, abs=1)
    assert heard.max_tilt_deg == pytest.approx(true.max_tilt_deg, abs=0.5)
    assert heard.max_altitude_error_m == pytest.approx(true.max_altitude_error_m, abs=0.005)
    speeds = log.streams["truth"]["rotor_speed"][log.streams["control"]["phase"] == Phase.STAGE3]
    assert heard.rotor_energy_j == pytest.approx((0.007 * 2e-8 * speeds**3).sum() * 0.002, rel=0.05)


def test_groups_count_only_completed_runs_and_compare_within_a_pair():
    def run(controller, cost, pair=(-2, 170), outcome="completed"):
        return Run(controller, *pair, outcome, True, None, cost)

    runs = [run("mps", 1.0), run("mps", 3.0, (-2, -170)), run("mps", 50.0, outcome="aborted")]
    alone, benchmark, mps = group_runs([*runs, run("benchmark", 8.0), run("mps", 5.0, (4, 90))])
    assert (mps.mean, mps.deviation, len(mps.runs)) == (2, pytest.approx(math.sqrt(2)), 3)
    assert mps.saving.value == 0.75
    assert (benchmark.deviation, benchmark.saving, alone.saving) == (None, None, None)


def test_a_group_has_a_delivered_saving_only_if_all_runs_of_both_have_the_cost():
    def saving(*delivered):
        names = ("benchmark", "mps", "mps")
        runs = [
            Run(name, 2, 170, "completed", True, None, 9.0, gamma_delivered=cost)
            for name, cost in zip(names, delivered, strict=True)
        ]
        found = group_runs(runs)[1].delivered_saving
        return found and found.value

    assert (saving(2.0, 2.0, 3.0), saving(2.0, 2.0, None), saving(None, 2.0, 3.0)) == (-0.25, None, None)


def test_the_metrics_load_nothing_heavy():
    code = (
        "import sys, flight.analysis.common.runs; print(*{'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == ""


def test_the_delivered_cost_is_summed_from_every_sample_or_else_is_the_vehicles_own(params):
    log = drawn_log(params)
    assert read_run(log).gamma_delivered is None
    for summed, given in [(1.5e-6, 1.5e-6), ("text", None), (math.nan, None)]:
        assert read_run(replace(log, info=log.info | {"gamma_delivered": summed})).gamma_delivered == given

    control = log.streams["record"] | {"delivered": np.tile([0, 3e-4, 4e-4], (1500, 1))}
    error = sum(math.sin(STEP * math.exp(-0.002 * i / LAG) / 2) ** 2 for i in range(1500))
    run = read_run(replace(log, streams=log.streams | {"control": control}))
    assert run.gamma_delivered == pytest.approx(3 * 25e-8 + 1e-6 * error * 0.002)
