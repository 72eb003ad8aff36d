"""Steps, sines, chirps and tables, flown by the whole procedure in the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from flight.analysis.common.runs import read_run, recorded_yaw, running_cost, take, twist
from flight.analysis.common.signals import read_signals
from flight.analysis.replay.verify import verify
from flight.analysis.replay.whatif import what_if
from flight.control.names import PERIOD, Phase, Selector
from flight.controllers.catalogue import BUILT_IN
from flight.errors import InputError
from flight.logbook.load import load_log
from flight.mission.campaign.experiment import Experiment, load_experiment
from flight.mission.campaign.rehearsal import rehearse
from flight.mission.simulation import simulate
from flight.params import params_from
from flight.references.feasibility import shortfalls
from flight.references.timed import Chirp, Sine, Step, Table
from flight.sim.inprocess.rig import _Vehicle
from flight.sim.sweep import sweep


def table(*knots, name="target"):
    return Table(stem=name, rows_digest=str(knots), knots=knots)


def ramps(rate, jump_deg, count=3, steps=750):
    """A target that turns steadily, and jumps between `count` stretches."""
    turn, period = rate * steps * PERIOD, rate * steps * PERIOD + math.radians(jump_deg)
    ends = [(n * steps, n * period, rate, (n + 1) * steps, n * period + turn, rate) for n in range(count)]
    return table(*(knot for each in ends for knot in (each[:3], each[3:])))


@pytest.fixture
def fly(tmp_path_factory):
    def flown(references, controllers=("benchmark",), faults=(), **params):
        experiment = Experiment(name="test", references=references, controllers=controllers)
        paths = simulate(experiment, params_from(params), tmp_path_factory.mktemp("logs"), faults)
        return [load_log(path) for path in paths]

    return flown


def as_in_a_lab(log):
    streams = {name: rows for name, rows in log.streams.items() if name not in ("truth", "control")}
    return replace(log, streams=streams, main="telemetry", info=log.info | {"backend": "lab"})


def stage3(log):
    control = log.streams["control"]
    return take(control, control["phase"] == Phase.STAGE3)


@pytest.mark.parametrize(("kn", "kw"), [(900, 90), (400, 30)])
def test_without_feedforward_the_benchmark_is_its_linear_loop(fly, params, kn, kw):
    """ψ̈ + (kw + d)·ψ̇ + kn/2·ψ = kn/2·ψ_d, as n_e is half the error and the air adds the damping d."""

    def response(hertz):
        s = 1j * math.tau * hertz
        return kn / 2 / (s * s + (kw + params.vehicle.yaw_damping) * s + kn / 2)

    sine = Sine(amplitude_deg=5, frequency_hz=1, duration=4, feedforward=False)
    chirp = Chirp(amplitude_deg=5, from_hz=0.3, to_hz=3, duration=10, feedforward=False)
    at_one, swept = map(read_run, fly([sine, chirp], gains={"kn_over_j": kn, "kw_over_j": kw}))
    assert at_one.gain == pytest.approx(abs(response(1)), rel=0.1)
    assert at_one.phase_deg == pytest.approx(np.degrees(np.angle(response(1))), rel=0.1)
    bandwidth = optimize.brentq(lambda hertz: abs(response(hertz)) - 0.5**0.5, 0.1, 5)
    assert swept.bandwidth_hz == pytest.approx(bandwidth, rel=0.1)
    hertz = np.array(swept.bode.frequency_hz)
    linear = hertz < 1.5 * bandwidth  # beyond that, the motors' lag and the loop's delay begin to show
    assert np.array(swept.bode.gain)[linear] == pytest.approx(np.abs(response(hertz[linear])), rel=0.1)
    assert min(swept.bode.coherence) > 0.9


def test_with_feedforward_a_sine_is_tracked_within_a_degree(fly):
    (log,) = fly([Sine(amplitude_deg=20, frequency_hz=1, duration=5)])
    assert read_run(log).rms_error_deg < 1


def test_every_controller_flies_a_jumping_target_and_passes_the_mirror(fly):
    target = ramps(2.0, 100, count=2, steps=600)
    logs = fly([target], BUILT_IN)
    assert len(logs) == len(BUILT_IN)
    for log in logs:
        run = read_run(log)
        assert (run.outcome, verify(log).first, run.reference, run.omega0) == (
            "completed",
            None,
            "target",
            None,
        )
        if run.controller not in ("hold-minus", "cascade-pid"):  # the second uses no feedforward
            assert run.net_yaw_deg == pytest.approx(math.degrees(target.knots[-1][1]), abs=4)
            assert 0.2 < run.settling_s < 1


@pytest.mark.parametrize("controller", ["mps-fast", "mps-robust"])
def test_a_controller_that_switches_once_is_ready_again_at_each_jump(fly, controller):
    """The target stops dead as it jumps back, so that the vehicle's momentum favours the longer way."""
    back, knots = math.radians(170), []
    for step, yaw in ((0, 0.0), (1250, 9 - back + 1.5)):
        knots += [(step, yaw, 6.0), (step + 750, yaw + 9, 6.0)]
        knots += [(step + 750, yaw + 9 - back, 1.5), (step + 1250, yaw + 9 - back + 1.5, 1.5)]
    (log,) = fly([table(*knots)], [controller])
    rows = stage3(log)
    for jump in (750, 2000):
        assert (rows["sigma_before"][jump], rows["sigma"][jump + 10]) == (1, -1)
        assert rows["error"][jump + 10, 0] > 0  # it is the longer way
    assert (read_run(log).switches, verify(log).first) == (2, None)
    for each in (log, as_in_a_lab(log)):
        assert what_if(each, read_signals(each), None, log.params).sigma_differences == 0


def test_a_long_record_has_the_sums_of_every_step(fly, params):
    target = ramps(3.0, -120, count=12, steps=1000)
    (log,) = fly([target], ["mps"], ["packet-loss=0.1"])
    rows, run = stage3(log), read_run(as_in_a_lab(log))
    error = np.degrees(twist(rows["error"]))
    assert (len(error), run.outcome, verify(as_in_a_lab(log)).first) == (12_000, "completed", None)
    assert run.samples == math.ceil(12_000 / log.info["thinning"]) < 12_000
    assert run.rms_error_deg == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-3)
    assert run.max_error_deg == pytest.approx(np.abs(error).max(), abs=0.03)
    for name, torque in (("gamma_exp", "torque"), ("gamma_delivered", "delivered")):
        assert getattr(run, name) == pytest.approx(
            running_cost(rows, params.mps, torque).sum() * PERIOD, 1e-4
        )
    _, yaw, _ = recorded_yaw(log.streams["record"], target)
    true = np.unwrap(twist(rows["attitude"]))[:: log.info["thinning"]]
    assert yaw == pytest.approx(true - true[0], abs=0.02)


def test_lost_packets_do_not_shape_a_table(fly):
    knots = [(10 * n, 0.3 * math.sin(0.1 * n), round(1.5 * math.cos(0.1 * n), 3)) for n in range(200)]
    (clean,), (lossy,) = fly([table(*knots)]), fly([table(*knots)], faults=["packet-loss=0.25@hover"])
    for name in ("spin", "spin_acceleration"):
        assert np.array_equal(stage3(clean)[name], stage3(lossy)[name])


def test_a_pair_between_trajectories_is_flown_as_a_pair(params, tmp_path):
    step = Step(angle_deg=-90, duration=1.5)
    experiment = Experiment(name="x", pairs=[[4, 90]], references=[step], controllers=["mps"], repeats=2)
    runs = [read_run(load_log(path)) for path in simulate(experiment, params, tmp_path)]
    assert [run.net_yaw_deg for run in runs] == pytest.approx([360, -90] * 2, abs=2)
    assert [run.samples for run in runs] == [1500, 750] * 2
    assert runs[1].rise_time_s == pytest.approx(math.log(9) * 90 / 450, rel=0.15)


def damaged(packets):
    return [packet[:3] + bytes(byte ^ 1 for byte in packet[3:]) for packet in packets]


@pytest.mark.parametrize(
    ("arriving", "words"), [(lambda _: [], "did not answer for 5 s"), (damaged, "checksum was wrong 3 times")]
)
def test_a_trajectory_that_does_not_arrive_ends_the_flight_before_its_maneuver(
    fly, monkeypatch, arriving, words
):
    send = _Vehicle.send_pieces
    monkeypatch.setattr(_Vehicle, "send_pieces", lambda self, packets: send(self, arriving(packets)))
    (log,) = fly([Step(angle_deg=90, duration=1)])
    assert (log.info["outcome"], log.info["cause"]) == ("aborted", "link")
    assert words in log.info["reason"]
    assert not log.streams["control"]["maneuver"].any()


def test_the_rehearsal_flies_a_trajectory_as_the_simulator_does(fly, params):
    target = ramps(2.0, -150)
    (log,) = fly([target], ["mps"])
    score, run = sweep(params, [target], [Selector.MPS]).scores[0, 0, 0], read_run(log)
    for name in ("gamma_exp", "settling_s", "net_yaw_deg", "rms_error_deg"):
        assert score[name] == pytest.approx(getattr(run, name), rel=0.15)
    assert rehearse(Experiment(name="x", references=[target], controllers=["mps"]), params) == []


def test_resuming_notices_a_changed_table(flight, tmp_path):
    (tmp_path / "plan.yaml").write_text(
        "references: [{kind: table, file: t.csv}]\ncontrollers: [benchmark, mps]"
    )
    (tmp_path / "t.csv").write_text("time_s,yaw_deg\n0,0\n1,30\n")
    first = flight("sim", "plan.yaml", "--out", "o", "--fault", "mocap-loss@after")
    assert (first.returncode, "RMS" in first.stdout) == (1, True)
    (tmp_path / "t.csv").write_text("time_s,yaw_deg\n0,0\n1,31\n")
    again = flight("sim", "plan.yaml", "--out", "o")
    assert (again.returncode, "the reference 't' was changed" in again.stderr) == (2, True)


def test_a_log_with_a_damaged_reference_is_refused(fly):
    (log,) = fly([Step(angle_deg=20, duration=0.2)])
    log.path.write_bytes(log.path.read_bytes().replace(b'"kind":"step"', b'"kind":"stop"'))
    with pytest.raises(InputError, match="the log is damaged: reference_definition"):
        load_log(log.path)


def test_the_bundled_experiment_is_within_the_motors_reach(params):
    references = load_experiment("tracking").references
    assert {each.kind for each in references} == {"step", "chirp", "table"}
    assert shortfalls(references, params.vehicle) == []
