"""The whole step, closed around the simulated world."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.control.batch import run_steps
from flight.control.flying.attitude import AttitudeFilter, track_attitude
from flight.control.geometry import rotation, vertical
from flight.control.layout import INPUT, OUTPUT, select
from flight.control.names import Fault, Mode, Phase
from flight.onboard.protocol import Command


def yaw_deg(q):
    return np.degrees(np.unwrap(2 * np.arctan2(q[:, 3], q[:, 0])))


@pytest.mark.parametrize("controller", ["continuous", "benchmark", "mps", "hysteresis", "mps-robust"])
def test_negating_the_estimate_at_any_time_changes_no_output(pilot, controller):
    flown = pilot()
    before = flown.world.state.copy()
    control, _ = flown.fly(flown.maneuver(controller, 4.0, 90), 5)
    inputs, outputs = select(control, INPUT), np.zeros(len(control), OUTPUT)
    inputs["estimate"] *= np.random.default_rng(0).choice([-1, 1], (len(inputs), 1))
    run_steps(flown.world.setups, np.array([before]), inputs, outputs)
    assert np.abs(control["torque"]).max() > 0.005
    assert (outputs == select(control, OUTPUT)).all()


@pytest.mark.parametrize("heading", [0.0, np.pi, -3.0, 2 * np.pi + 0.5])
def test_no_heading_or_sign_at_take_off_makes_the_vehicle_turn(pilot, heading):
    flown = pilot(heading=heading)
    _, truth = flown.fly(flown.maneuver("continuous", 2.0, 90), 0.9)
    assert np.cos(np.radians(yaw_deg(truth["attitude"])) - heading).min() > np.cos(np.radians(1))


@pytest.mark.parametrize(("omega0", "psi0_deg"), [(2.0, 170), (-4.0, 90), (8.0, 360), (0.5, 3)])
def test_stage_3_begins_on_the_tick_at_which_the_yaw_reaches_psi0(pilot, omega0, psi0_deg):
    flown = pilot()
    control, _ = flown.fly(flown.maneuver("benchmark", omega0, psi0_deg), 6)
    stage3 = np.flatnonzero(control["phase"] == Phase.STAGE3)
    reference = yaw_deg(control["reference"])
    turned = (yaw_deg(control["attitude"]) - reference[0]) * np.sign(omega0)
    assert turned[stage3[0] - 1] < psi0_deg <= turned[stage3[0]] + 1e-4
    assert len(stage3) == 1500
    assert (control["phase"] == Phase.STAGE1).sum() == 500
    assert (control["reference"][stage3] @ control["reference"][0]).min() > 0.99  # with the sign that it had
    assert not control["spin"][stage3].any()
    cost = (control["torque"][stage3] ** 2).sum() + 1e-6 * (control["error"][stage3, 1:] ** 2).sum()
    assert control["gamma_exp"][-1] == pytest.approx(cost * 0.002, rel=1e-4)


def test_after_a_whole_turn_the_reference_is_rebased_without_a_jolt(pilot):
    flown = pilot()
    control, _ = flown.fly(flown.maneuver("mps", 4.0, 90), 5)
    last = np.flatnonzero(control["phase"] == Phase.STAGE3)[-1]
    assert control["sigma"][last : last + 2].tolist() == [-1, 1]
    assert control["error"][last : last + 2, 0] == pytest.approx([-1, 1], abs=1e-3)
    assert np.abs(control["torque"][last:]).max() < 5e-4


def test_the_gyro_fills_in_between_the_estimators_predictions(pilot):
    flown = pilot()
    control, _ = flown.fly(flown.maneuver("benchmark", 8.0, 360), 2)
    fast = control[(control["phase"] == Phase.STAGE2)][-150:]
    turn = np.degrees(fast["rate"][1:, 2] * 0.002)
    assert np.abs(np.diff(yaw_deg(fast["estimate"])) - turn).max() > 3
    assert np.abs(np.diff(yaw_deg(fast["attitude"])) - turn).max() < 0.4


def test_a_pose_that_delays_the_estimators_prediction_does_not_set_the_attitude_back():
    """As in the real firmware: step 10 brings only the pose's correction, and step 11 the prediction."""
    own, rate, predicted = AttitudeFilter(), 8.0, 0
    for step in range(22):
        predicted = step if step in (5, 11, 15, 20) else predicted
        estimate = rotation(vertical(rate * 0.002 * predicted + 0.001 * (step >= 10)))
        q = track_attitude(own, estimate, vertical(rate))
        assert 2 * np.arctan2(q.z, q.w) == pytest.approx(rate * 0.002 * step, abs=0.0011)


def upset(flown):
    """30° of roll at 6 rad/s in Stage 1, known to both estimates. Gives the rows that follow."""
    command = flown.maneuver("mps", 2.0, 170)
    flown.fly(command, 0.1)
    plant = flown.world.plant
    rolled = Rotation.from_quat(plant["attitude"], scalar_first=True) * Rotation.from_euler(
        "x", 30, degrees=True
    )
    plant["attitude"] = flown.world.record["estimator"]["attitude"] = rolled.as_quat(scalar_first=True)
    monitored = flown.world.state["monitor"]["innovations"]
    flown.world.state["inertial"]["attitude"] = plant["attitude"]
    monitored["own_attitude"] = monitored["pose_attitude"] = plant["attitude"]
    plant["rate"][0] = 6.0
    flown.world.record["history"][:, 3:] = plant["attitude"]
    flown.world.record["sensors"]["gyro_filter"][0] = 6.0 * np.array([0.954, -0.446])  # its steady state
    return flown.fly(command, 0.8)[0]


def test_a_roll_upset_is_righted_because_the_guard_acts(pilot):
    unlimited = {"limits": {"tilt_deg": 180}}
    guarded, unguarded = pilot(unlimited), pilot(unlimited | {"mps": {"tilt_guard": False}})
    assert upset(guarded)["guarded"].any()
    assert not upset(unguarded)["guarded"].any()
    assert guarded.world.truth["max_tilt_deg"] < 55
    assert unguarded.world.truth["max_tilt_deg"] > 150


@pytest.mark.parametrize(("lead_pole", "steady"), [(0.016, True), (0.075, False)])
def test_the_lead_filter_keeps_roll_and_pitch_steady_with_slow_motors_and_a_long_delay(
    pilot, lead_pole, steady
):
    flown = pilot(
        {"gains": {"lead_pole": lead_pole}, "plant": {"motor_lag": 0.1}, "simulator": {"loop_delay": 0.008}}
    )
    control, truth = flown.fly(flown.HOVER, 3)
    assert control["fault"][-1] == (Fault.NONE if steady else Fault.SHAKING)
    assert np.abs(truth["rate"][:, :2]).max() < 0.3


def test_a_landing_ordered_in_mid_spin_stops_the_spin_and_touches_gently(pilot):
    flown = pilot()
    flown.fly(flown.maneuver("benchmark", 6.0, 340), 1.5)
    control, truth = flown.fly(Command(Mode.LAND), 3)
    assert abs(truth["rate"][0, 2]) > 5
    assert abs(truth["rate"][250, 2]) < 0.1
    assert (control["phase"][-1], control["fault"][-1]) == (Phase.IDLE, 0)
    assert flown.world.truth["max_impact_speed_m_s"] < 0.9


def test_a_far_target_is_approached_at_the_set_speed_and_lean(pilot):
    flown = pilot({"maneuver": {"lean_deg": 3}, "plant": {"centre_of_mass": [0, 0, 0]}})
    control, truth = flown.fly(replace(flown.HOVER, target=(1.0, -1.0, 1.5)), 12)
    lean = np.degrees(2 * np.arcsin(np.hypot(*control["reference"][:, 1:3].T)))
    assert lean.max() == pytest.approx(3, abs=1e-3)
    assert np.linalg.norm(truth["velocity"], axis=1).max() < 0.75
    assert truth["position"][-1] == pytest.approx([1, -1, 1.5], abs=0.05)
