import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.calibration import by_hand
from flight.calibration.guide import Guide
from flight.calibration.motions import MOVES, TURNS
from flight.calibration.procedure import calibrate
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.preflight.checklist import Preflight
from flight.params import params_from
from flight.params.editing import with_entries
from flight.sim.inprocess.rig import simulated_rig
from scripts.bench_calibration import random_lab


class Watcher(Guide):
    def __init__(self):
        self.shown = []

    def show_motions(self, shares, hidden):
        self.shown.append((shares, hidden))


def found_in(rig, guide=None, stated=None):
    result = calibrate(rig, stated or {}, guide or Guide())
    return params_from(with_entries({}, result.entries)), result


@pytest.mark.parametrize("seed", [200, 201, 202])
def test_a_random_lab_is_measured_and_then_passes_preflight_with_no_motor_started(seed):
    truth = params_from(random_lab(seed))
    rig = simulated_rig(truth, seed)
    found, _ = found_in(rig)
    ours, true = found.mocap, truth.mocap
    one, other = (Rotation.from_euler("xyz", each.body_rotation_deg, degrees=True) for each in (ours, true))
    assert (ours.units, ours.up_axis) == (true.units, true.up_axis)
    assert np.degrees((one.inv() * other).magnitude()) < 0.3
    assert ours.latency == pytest.approx(truth.simulator.mocap_latency, abs=0.001)
    assert ours.body_offset == pytest.approx(true.body_offset, abs=0.004)
    assert rig.clock.now() < 20

    rig.probe.follow("crazyflie", ours)
    assert [check for check in Preflight(Contact(rig), found).run() if not check.passed] == []
    assert not rig.truth["ever_flew"]


def test_without_a_name_the_body_that_moves_with_the_vehicle_is_chosen(params):
    rig = simulated_rig(params, 0, ["wrong-body", "packet-loss=0.2", "quaternion-flips"])
    rig.probe.body = ""
    found, result = found_in(rig)
    assert result.setup.body == "crazyflie2"
    assert found.mocap.latency == pytest.approx(0.01, abs=0.002)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("mirrored", "mirrored: the positions run backwards along y.*axis mapping"),
        ("wrong-body", "is the body 'crazyflie2', and 'crazyflie' does not turn with it"),
        ("body-misnamed", "is the body 'cf1', and 'crazyflie' was not seen"),
        ("mocap-loss", "the body is hidden"),
        ("mocap-nan", "as when the body is hidden"),
        ("mocap-delay=0.15", "160 ms late"),
        ("mocap-backlog", "delay changed by"),
        ("orientation-jump", "not along the same axes"),
        ("self-test", "self-test.*FAILED"),
    ],
)
def test_a_lab_that_no_setting_mends_is_refused_with_the_cause(params, fault, message):
    with pytest.raises(InputError, match=message):
        found_in(simulated_rig(params, 0, [fault]))


def test_the_motions_that_are_missing_are_shown_and_named(params, monkeypatch):
    monkeypatch.setattr(by_hand, "PATIENCE", 12)
    rig, guide = simulated_rig(params, 0), Watcher()
    rig.drone.hand.swings = rig.drone.hand.swings * [0, 0, 1, 1, 1, 0]
    with pytest.raises(InputError, match="too little motion") as refusal:
        found_in(rig, guide)
    missing = [motion for motion, share in guide.shown[-1][0].items() if share < 1]
    assert missing == [TURNS[2], MOVES[1]]
    assert str(refusal.value).endswith(", ".join(missing))


def test_a_body_that_the_hand_hides_is_shown_and_named(params, monkeypatch):
    monkeypatch.setattr(by_hand, "PATIENCE", 6)
    rig, guide = simulated_rig(params, 0), Watcher()
    guide.instruct = lambda _: (
        rig.drone.faults.active.update({"mocap-zeros": 99})
        or rig.drone.faults._began.update({"mocap-zeros": 0})
    )
    with pytest.raises(InputError, match=r"hidden for \d+% of the time \(the pose is all zeros"):
        found_in(rig, guide)
    assert guide.shown[-1][1]


def test_a_biased_accelerometer_does_not_pass_for_a_slanted_floor(params):
    rig = simulated_rig(params, 0)
    rig.drone.world.record["sensors"]["accel_bias"] = 0.4, -0.3, 0
    assert found_in(rig)[1].setup.slant_deg < 0.3


def test_the_propellers_are_the_firmwares_and_a_contrary_statement_is_told():
    lab = params_from({"vehicle": {"propellers": "2.1+"}})
    found, result = found_in(simulated_rig(lab, 0), stated={"vehicle": {"propellers": "original"}})
    assert found.vehicle.propellers == "2.1+"
    assert "CONFIG_CRAZYFLIE_LEGACY_PROPELLERS" in result.warnings[0]
