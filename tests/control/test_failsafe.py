"""What the vehicle does by itself."""

import numpy as np
import pytest

from flight.control.batch import run_steps
from flight.control.layout import INPUT, OUTPUT, select
from flight.control.names import Fault, Mode, Permit, Phase
from flight.control.safety.faults import PRIORITY, graver
from flight.onboard.protocol import Command


def spinning(pilot, overrides=None):
    flown = pilot(overrides)
    command = flown.maneuver("mps", 4.0, 340)
    assert flown.fly(command, 1.5)[0]["phase"][-1] == Phase.STAGE2
    return flown, command


def assert_came_down(flown, rows, fault):
    control, truth = rows
    descent = np.flatnonzero(control["phase"] == Phase.FAILSAFE)
    assert (control["fault"][-1], control["phase"][-1]) == (fault, Phase.IDLE)
    assert abs(truth["rate"][descent[0] + 250, 2]) < 0.2
    assert truth["position"][descent[-1], 2] < 0.05
    assert not flown.world.truth["motors_on"]
    assert flown.world.truth["max_impact_speed_m_s"] < 1.5


@pytest.mark.parametrize("mass", [0.0264, 0.031, 0.0356])
@pytest.mark.parametrize(
    ("host", "poses", "fault"),
    [(False, False, Fault.HOST_SILENT), (False, True, Fault.HOST_SILENT), (True, False, Fault.POSE_SILENT)],
)
def test_silence_in_mid_spin_ends_in_a_gentle_descent(pilot, host, poses, fault, mass):
    flown, command = spinning(pilot, {"plant": {"mass": mass}})
    assert_came_down(flown, flown.fly(command if host else None, 4, poses), fault)


@pytest.mark.parametrize("turned_deg", [0, 90, 180])
def test_a_vehicle_out_of_trim_comes_down_nearly_straight_at_any_heading(pilot, turned_deg):
    flown = pilot()
    flown.world.plant["motor_gain"] = 1.09, 0.91, 0.91, 1.09  # as with the centre of mass 3 mm aft
    flown.fly(flown.HOVER, 10)
    flown.fly(flown.maneuver("mps", 2.0, 340), 1 + np.radians(turned_deg) / 2)
    control, truth = flown.fly(None, 4, poses=False)
    assert_came_down(flown, (control, truth), Fault.HOST_SILENT)
    assert np.hypot(*(truth["position"][-1] - truth["position"][0])[:2]) < 0.7


def held(flown, command, steps):
    """The inputs of one step again and again, with just enough noise that the accelerometer is not stuck."""
    inputs = np.repeat(select(flown.fly(command, 0.02)[0][:1], INPUT), steps)
    inputs["accel"] = 0, 0, 9.81
    inputs["accel"][::2, 0] = 1e-3
    return inputs


def test_a_wound_up_integral_cannot_tilt_a_failsafe_far(pilot):
    flown = pilot()
    state = flown.world.state.copy()
    inputs = held(flown, flown.HOVER, 5000)
    inputs["estimated_position"][:, 0] += 2
    inputs["pose_age"], inputs["gyro"] = 0.01, state["inertial"]["gyro_bias"]
    inputs["order_age"][-1] = 1
    outputs = np.zeros(len(inputs), OUTPUT)
    run_steps(flown.world.setups, np.array([state]), inputs, outputs)
    _, x, y, _ = outputs["reference"][-1]
    assert outputs["phase"][-1] == Phase.FAILSAFE
    assert 5 < np.degrees(2 * np.arcsin(np.hypot(x, y))) < 20 - 1  # short of maneuver.lean_deg


def test_a_short_gap_is_ridden_through(pilot):
    flown, command = spinning(pilot)
    flown.fly(None, 0.2, poses=False)
    assert flown.fly(command, 5)[0]["samples"][-1] == 1500


def test_passing_the_tilt_limit_ends_the_flight(pilot):
    flown, command = spinning(pilot, {"limits": {"tilt_deg": 10}})
    flown.world.plant["rate"][0] = 8.0
    assert_came_down(flown, flown.fly(command, 4), Fault.TILT)


def test_the_firmwares_level_out_ends_the_flight(pilot):
    flown, command = spinning(pilot)
    flown.world.permit(Permit.LEVEL_OUT)
    assert_came_down(flown, flown.fly(command, 4), Fault.FIRMWARE)


def test_an_estimator_gone_to_nan_is_survived_on_the_gyro(pilot):
    flown, command = spinning(pilot)
    flown.world.give_pose((np.nan,) * 3, (np.nan,) * 4)
    assert_came_down(flown, flown.fly(command, 4), Fault.NOT_FINITE)


def test_a_spin_that_never_reaches_psi0_times_out(pilot):
    flown = pilot()
    state = flown.world.state.copy()
    stuck = held(flown, flown.maneuver("mps", 2.0, 90), 2500)
    stuck["pose_age"], stuck["gyro"] = 0.01, 0.0
    outputs = np.zeros(len(stuck), OUTPUT)
    run_steps(flown.world.setups, np.array([state]), stuck, outputs)
    assert (outputs["phase"] == Phase.STAGE2).sum() * 0.002 == pytest.approx(np.pi / 4 + 3, abs=0.01)
    assert (outputs["fault"][-1], outputs["phase"][-1]) == (Fault.SPIN_TIMEOUT, Phase.FAILSAFE)


def test_a_repeated_command_cannot_restart_the_motors_but_a_new_flight_can(pilot):
    flown, command = spinning(pilot)
    flown.fly(None, 4)
    assert not flown.fly(command, 1)[0]["pwm"].any()
    flown.fly(Command(), 0.1)
    control, truth = flown.fly(flown.HOVER, 6)
    assert (control["fault"][-1], truth["position"][-1, 2]) == pytest.approx((Fault.NONE, 0.75), abs=0.05)


def test_there_is_no_take_off_without_poses(pilot):
    flown = pilot()
    flown.fly(Command(), 4)
    flown.fly(Command(), 0.5, poses=False)
    assert not flown.fly(flown.HOVER, 1, poses=False)[0]["pwm"].any()


def rerun(pilot, field, value):
    """The outputs when one input is spoilt from the middle of a spin onward."""
    flown, command = spinning(pilot)
    state = flown.world.state.copy()
    inputs = select(flown.fly(command, 0.1)[0], INPUT)
    inputs[field] = value
    outputs = np.zeros(len(inputs), OUTPUT)
    run_steps(flown.world.setups, np.array([state]), inputs, outputs)
    return outputs


@pytest.mark.parametrize(("field", "value"), [("permit", Permit.FORBIDDEN), ("gyro", np.nan)])
def test_the_motors_stop_at_once_when_flight_is_forbidden_or_the_gyro_fails(pilot, field, value):
    assert not rerun(pilot, field, value)["pwm"].any()


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
@pytest.mark.parametrize(
    "field",
    [name for name in INPUT.names if INPUT[name].base.kind == "f"],
)
def test_no_wild_input_reaches_a_motor(pilot, field, value):
    outputs = rerun(pilot, field, value)
    assert np.isfinite(outputs["delivered"]).all()
    assert 0 <= outputs["thrust"].min() <= outputs["thrust"].max() <= 0.4801


@pytest.mark.parametrize("floor", [0.3, -0.5])
def test_the_motors_stop_on_the_floor_wherever_it_is(pilot, floor):
    flown = pilot()
    flown.world.state["status"]["floor"] = -floor
    control, truth = flown.fly(None, 5, poses=False)
    assert_came_down(flown, (control, truth), Fault.HOST_SILENT)
    assert (truth["position"][control["phase"] == Phase.FAILSAFE, 2] < 0.005).sum() < 300


def test_poses_that_show_the_vehicle_aloft_veto_a_touchdown_and_the_backstop_fades_the_thrust(pilot):
    flown = pilot()
    flown.world.state["status"]["floor"] = -0.5  # as if it landed on a box
    control, _ = flown.fly(Command(Mode.LAND), 14)
    thrust = control["thrust"][control["phase"] == Phase.LANDING]
    assert control["phase"][-1] == Phase.IDLE
    assert thrust[-1] < 0.1 < thrust[-1000] < 0.17  # N; the weight is 0.3


def test_an_accelerometer_that_gives_no_number_is_replaced_by_the_thrust(pilot):
    flown = pilot()
    flown.world.record["sensors"]["accel"], flown.world.record["sensors"]["accel_stuck"] = np.nan, True
    control, truth = flown.fly(flown.HOVER, 7)
    assert control["phase"][-1] == Phase.IDLE
    assert truth["position"][control["phase"] == Phase.FAILSAFE, 2][-1] < 0.01
    assert flown.world.truth["max_impact_speed_m_s"] < 0.8


def test_every_fault_has_one_rank_and_a_cause_outranks_its_effects():
    assert sorted(PRIORITY) == list(Fault)
    assert graver(Fault.POSE_APART, Fault.SHAKING) == graver(Fault.SHAKING, Fault.NONE) == Fault.SHAKING
    assert graver(Fault.POSE_SILENT, Fault.HOST_SILENT) == Fault.HOST_SILENT
