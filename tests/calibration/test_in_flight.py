import numpy as np
import pytest

from flight.analysis.fitting.dynamics import identify
from flight.analysis.fitting.free_flight import find_free_flights
from flight.calibration import by_hand
from flight.calibration.guide import Guide
from flight.calibration.labfile import LabFile
from flight.calibration.procedure import calibrate
from flight.errors import InputError
from flight.logbook.load import load_log
from flight.params import params_from
from flight.params.layers import file_layer
from flight.sim.inprocess.rig import simulated_rig
from scripts.bench_calibration import TARGETS, try_lab


@pytest.mark.parametrize("seed", [300, 301])  # not weighed, and weighed
def test_a_random_vehicle_is_measured_within_the_targets_and_near_its_errors(seed, tmp_path):
    misses, seconds = try_lab(seed, tmp_path, dry_run=seed == 300, other_noise=False)
    for name, (miss, error) in misses.items():
        assert np.linalg.norm(miss) <= TARGETS.get(name, np.inf), name
        assert error is None or (np.abs(miss) < 4 * error).all(), name
    assert seconds < 60


@pytest.fixture(scope="module")
def unweighed(tmp_path_factory):
    lab = params_from({"plant": {"mass": 0.034, "motor_lag": 0.09, "inertia": [25e-6, 25e-6, 44e-6]}})
    rig, log = simulated_rig(lab, 0), tmp_path_factory.mktemp("logs") / "c.ulg"
    return rig, log, calibrate(rig, {}, Guide(), log)


def test_the_controller_learns_only_mass_and_lag_and_the_log_gives_the_same_fit(unweighed, params):
    rig, log, result = unweighed
    believed = {entry.key: entry.value for entry in result.entries if entry.section == "vehicle"}
    expected = {"mass": pytest.approx(0.034, rel=0.03), "motor_lag": pytest.approx(0.09, rel=0.1)}
    assert believed == expected | {"propellers": "original"}
    assert {entry.section for entry in result.entries} == {"vehicle", "mocap", "simulator", "plant"}
    assert result.warnings[0].startswith("a flight cannot separate mass from thrust")
    assert [text.split()[0] for text in result.warnings[1:]] == ["roll", "pitch", "yaw"]
    assert rig.truth["max_tilt_deg"] < 20
    assert not rig.truth["motors_on"]

    again = identify(find_free_flights(load_log(log)), params.plant)
    assert again.motor_lag_s.value == pytest.approx(result.vehicle.motor_lag_s.value)


def test_a_mass_that_was_inferred_does_not_pass_for_a_weighed_one_the_next_time(unweighed, tmp_path):
    path = tmp_path / "lab.yaml"
    for _ in range(2):
        assert "mass" in LabFile(path, [], None, False).write(unweighed[2].entries, "cf", True)["vehicle"]
        for out, layers in [(path, []), (tmp_path / "other.yaml", [file_layer(path)])]:
            assert LabFile(out, layers, None, False).stated["vehicle"].keys() == {"propellers", "motor_lag"}


def test_no_motor_starts_unconfirmed_or_in_a_hand(params, tmp_path, monkeypatch):
    monkeypatch.setattr(by_hand, "REST_PATIENCE", 8)  # enough for the first vehicle, which is put down
    rig, guide = simulated_rig(params, 0), Guide()
    guide.confirm = lambda question: False
    with pytest.raises(InputError, match="not confirmed"):
        calibrate(rig, {}, guide, tmp_path / "c.ulg")
    assert not rig.truth["ever_flew"]

    rig, guide = simulated_rig(params, 0), Guide()
    listen = rig.probe.listen
    rig.probe.listen = lambda sampling: (listen(sampling), setattr(rig.drone.hand, "asked", True))
    with pytest.raises(InputError, match="did not stand upright and still within 8 s"):
        calibrate(rig, {}, guide, tmp_path / "c.ulg")
    assert not rig.truth["ever_flew"]
