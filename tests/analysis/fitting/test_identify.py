import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from flight.analysis.fitting.dynamics import identify
from flight.analysis.fitting.free_flight import find_free_flights
from flight.analysis.fitting.plausibility import implausibility
from flight.calibration.trial import objection
from flight.errors import InputError
from flight.logbook.export import csv_text
from flight.logbook.load import load_log
from flight.logbook.log import Log
from flight.mission.campaign.experiment import load_experiment
from flight.mission.simulation import simulate
from flight.params import load_params, params_from
from scripts.check_flights import read_flight, scores

TIME = np.arange(5000) / 500


def linear_log(gain=140, reaction=140, damping=1.2, lag=0.08, swing=0.15, heave=0.1, **others):
    """A vehicle that is linear in the duty, by SciPy's integrator, with a noisy gyro."""
    random = np.random.default_rng(1)
    d = swing * np.sin(np.outer(TIME, [1.3, 3.1, 7.7, 17]) + random.uniform(0, 6, 4)).mean(axis=1)
    lift = 0.6 + heave * np.sin(np.outer(TIME, [2.3, 9.1])).mean(axis=1)
    rate = signal.lsim(([reaction * lag, gain], np.polymul([lag, 1], [1, damping])), d, TIME)[1]
    motors = lift[:, None] + np.outer(d, [-1, 1, -1, 1])
    stream = {"time": TIME, "gyro.z": np.degrees(rate + random.normal(0, 0.02, len(TIME)))}
    stream |= {f"motor.m{index + 1}": 65535 * motors[:, index] for index in range(4)}
    if others.pop("accelerometer", False):
        thrust = signal.lsim(([1], [lag, 1]), lift - 0.6, TIME)[1] / 0.6 + 1
        stream |= {"acc.x": 0 * TIME, "acc.y": 0 * TIME, "acc.z": thrust + random.normal(0, 0.02, len(TIME))}
    return Log(Path("log"), "usd", {"s": stream | others}, "s")


def identified(*logs):
    return identify([flight for log in logs for flight in find_free_flights(log)], load_params().plant)


def simulated(params, folder, seed=0):
    exact = params.model_copy(update={"simulator": params.simulator.model_copy(update={"plant_spread": 0})})
    return [
        load_log(path) for path in simulate(load_experiment(omega0=2, psi0_deg=170, seed=seed), exact, folder)
    ]


def test_a_linear_vehicle_is_recovered_with_its_lag_from_the_gyro():
    found = identified(linear_log(reaction=60, heave=0))
    assert [each.value for each in found.response.values()] == pytest.approx((140, 60, 1.2), rel=0.05)
    assert (found.motor_lag_s.value, found.motor_lag_s.source) == (pytest.approx(0.08, rel=0.06), "gyro")


def test_where_yaw_does_not_lag_only_an_accelerometer_tells_the_motor_lag():
    without, with_one = identified(linear_log()), identified(linear_log(accelerometer=True))
    assert without.response["yaw_gain"].value == pytest.approx(140, rel=0.02)
    assert (without.motor_lag_s.value, without.roll_gain.value, without.thrust_ratio.value) == (None,) * 3
    assert "no battery voltage" in without.thrust_ratio.refusal
    # This vehicle's battery does not sag, and the fit must assume that it does.
    assert with_one.motor_lag_s.value == pytest.approx(0.08, abs=2 * with_one.motor_lag_s.standard_error)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"swing": 0.01, "gyro.z": 0 * TIME}, "the yaw acceleration is 0.00 rad/s² RMS"),
        ({"gain": -140, "reaction": -140}, "turns against its motors"),
        ({"gyro.z": 100 * np.sin(5.3 * TIME)}, "explains too little"),
        ({f"motor.m{index}": 0 * TIME + 9000 for index in range(1, 5)}, "no undisturbed flight"),
        ({"time": TIME * 50}, "a fit needs from 40"),
    ],
)
def test_data_that_cannot_tell_is_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        identified(linear_log(**changes))


@pytest.fixture(scope="module")
def ordinary():
    return identified(linear_log(accelerometer=True))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"torque_per_thrust": 0.03}, "not a brushed Crazyflie.*yaw gain is 4"),
        ({"torque_per_thrust": 0.002}, "yaw gain is 0.2"),
        ({"motor_lag": 0.3}, "motor lag is 4"),
        ({"inertia": np.diag([3e-6, 17e-6, 29e-6])}, "no body has the moments of inertia"),
    ],
)
def test_what_is_implausible_is_named(ordinary, params, changes, cause):
    assert implausibility(ordinary, params.vehicle) is None
    changed = replace(ordinary, plant=ordinary.plant.model_copy(update=changes))
    assert re.search(cause, implausibility(changed, params.vehicle))


def test_a_vehicle_is_written_only_if_it_flies_in_the_simulator_whatever_the_lab(ordinary):
    assert (
        objection(ordinary, {}, {"plant": {"mass": 0.033}, "limits": {"geofence_max": [1, 1, 0.3]}}) is None
    )
    assert "does not fly in the simulator" in objection(ordinary, {}, {"plant": {"mass": 0.06}})


def test_a_much_stronger_vehicle_is_not_written_and_its_fit_is_a_possible_body(flight, tmp_path):
    """It hovers at 42 % and rolls hard, but hardly pitches."""
    roll = 0.03 * np.sin(np.outer(TIME, [15, 23, 37])).mean(axis=1)
    columns = linear_log(heave=0).streams["s"] | {"pm.vbat": 0 * TIME + 3.8, "gyro.y": 0 * TIME}
    columns["gyro.x"] = np.degrees(signal.lsim(([5000], [0.075, 1, 0]), roll, TIME)[1])
    for index, sign in enumerate([-1, -1, 1, 1], 1):
        columns[f"motor.m{index}"] += 65535 * (sign * roll - 0.18)
    (tmp_path / "log.csv").write_text("".join(csv_text(columns)))
    result = flight("identify", "log.csv", "--out", "mine.yaml")
    assert (result.returncode, (tmp_path / "mine.yaml").exists()) == (2, False)
    assert re.search("not a brushed Crazyflie.*thrust over weight.*roll gain", result.stderr)
    found = identified(load_log(tmp_path / "log.csv"))
    x, y, z = np.diag(found.plant.inertia)
    assert (found.pitch_gain.value, x + y >= z, y) == (None, True, pytest.approx(x, rel=0.01))


def test_a_knock_is_cut_out_of_the_flight():
    log = linear_log(accelerometer=True)
    log.streams["s"]["acc.z"][2500] = 8
    log.streams["s"]["gyro.z"][2500:2520] += 500
    spans = [(flight.start_s, flight.end_s) for flight in find_free_flights(log)]
    assert np.ravel(spans) == pytest.approx([0, 4.8, 5.2, 10], abs=0.01)


def test_the_simulated_plant_is_recovered_from_a_simulated_log_and_from_telemetry_alone(tmp_path):
    plant = {"motor_lag": 0.1, "yaw_damping": 2.5, "torque_per_thrust": 0.008}
    # The lag shows mostly at take-off and landing, and those of one flight give it only to 22 %.
    logs = [
        log
        for seed in range(3)
        for log in simulated(params_from({"plant": plant}), tmp_path / str(seed), seed)
    ]
    lab = [
        replace(log, main="telemetry", streams={n: log.streams[n] for n in ("telemetry", "health")})
        for log in logs
    ]
    for found, source in ((identified(*logs), "accelerometer"), (identified(*lab), "height")):
        lag, damping = found.motor_lag_s, found.yaw_damping
        assert found.plant.torque_per_thrust == pytest.approx(0.008, rel=0.08)
        assert (lag.value, lag.source) == (pytest.approx(0.1, abs=2 * lag.standard_error), source)
        assert damping.value == pytest.approx(2.5, abs=2 * damping.standard_error)


def test_a_real_vehicle_is_identified_and_its_file_predicts_its_turns(shared, flight, tmp_path):
    result = flight("identify", shared / "flights" / "arpl_log16_yaw.usd", "--json", "--out", "mine.yaml")
    real = json.loads(result.stdout)
    spans = [(each["start_s"], each["end_s"]) for each in real["flights"]]
    assert np.ravel(spans) == pytest.approx([14.5, 22.5, 27.5, 33], abs=1.1)
    assert (real["yaw_gain"], real["yaw_damping"]) == pytest.approx((135, 1.7), rel=0.1)
    assert 0.06 < real["motor_lag_s"] < 0.1
    assert real["quality"]["yaw_gain"]["r_squared"] > 0.95
    assert "the uSD clock ran slow" in result.stderr
    assert real["plant"]["mass"] == pytest.approx(0.027, rel=0.05)

    params = load_params(tmp_path / "mine.yaml")
    yaw = scores(params.plant, read_flight(shared / "flights" / "arpl_log16b.csv.gz", params))["yaw at 0.4 s"]
    assert (yaw.r_squared > 0.95, yaw.gain) == (True, pytest.approx(1, abs=0.1))


def test_two_real_flights_of_one_vehicle_agree_within_their_errors(shared, params):
    flights = find_free_flights(load_log(shared / "flights" / "arpl_log16_yaw.usd"))
    one, other = (identify([each], params.plant).estimates for each in flights)
    for name in ("motor_lag_s", "yaw_gain", "yaw_reaction", "yaw_damping"):
        error = np.hypot(one[name].standard_error, other[name].standard_error)
        assert abs(one[name].value - other[name].value) < 2 * error, name


def test_a_real_log_at_rest_is_refused(shared):
    with pytest.raises(InputError, match="has no motor commands"):
        find_free_flights(load_log(shared / "flights" / "bitcraze_log05_events.usd"))


def test_a_fit_takes_the_logs_propellers_and_stops_for_an_unreadable_file_only_if_named(flight, tmp_path):
    simulated(params_from({"vehicle": {"propellers": "thrust-upgrade"}}), tmp_path)
    (tmp_path / "killed.ulg").touch()
    in_folder = flight("identify", ".", "--set", "vehicle.mass=0.0345", "--json")
    named = flight("identify", "killed.ulg", ".")
    assert json.loads(in_folder.stdout)["thrust_ratio"] == pytest.approx(1, abs=0.02)
    assert (in_folder.returncode, in_folder.stderr) == (0, "skipped killed.ulg: is empty\n")
    assert (named.returncode, named.stderr) == (2, "error: killed.ulg: is empty\n")


def test_the_logs_propellers_still_count_when_the_mass_is_given(flight, tmp_path):
    kit = params_from({"vehicle": {"propellers": "thrust-upgrade"}})
    (log,) = simulate(load_experiment(controllers=["mps"], omega0=2, psi0_deg=170), kit, tmp_path)
    result = flight("identify", log, "--set", f"vehicle.mass={kit.vehicle.mass}", "--json")
    assert json.loads(result.stdout)["thrust_ratio"] == pytest.approx(1, abs=0.05)
