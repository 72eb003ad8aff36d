import numpy as np
import pytest

from flight.control.batch import run_steps
from flight.control.layout import INPUT, OUTPUT, select
from flight.control.names import PERIOD, Fault, Phase
from flight.control.safety.takeoff import VERDICT_TICK


@pytest.mark.parametrize("centre", [(0.003, 0.0), (-0.001, 0.002)])
def test_the_trim_finds_the_centre_of_mass_while_the_vehicle_rises_straight(pilot, centre):
    flown = pilot({"plant": {"centre_of_mass": [*centre, 0.0], "motor_gain": [1, 1, 1, 1]}})
    rows = flown.taking_off
    assert rows["imbalance"][500] == pytest.approx(centre, abs=3e-4)  # after a second
    assert rows["imbalance"][-750:].mean(axis=0) == pytest.approx(centre, abs=1e-4)
    assert np.hypot(*rows["pose_position"][:, :2].T).max() < 0.2
    assert np.abs(rows["torque"][-250:, :2].mean(axis=0)).max() < 2e-5  # of 9e-4 without it


def test_the_trim_is_frozen_through_stages_2_and_3(pilot):
    flown = pilot()
    control, _ = flown.fly(flown.maneuver("mps", 4.0, 90), 5)
    spinning = np.isin(control["phase"], (Phase.STAGE2, Phase.STAGE3))
    assert len(np.unique(control["imbalance"][spinning], axis=0)) == 1
    assert len(np.unique(control["imbalance"][~spinning], axis=0)) > 100


def test_a_vehicle_that_tips_over_its_feet_stops_at_once(pilot):
    flown = pilot(hover=False)
    state = flown.world.state.copy()
    inputs = select(flown.fly(flown.HOVER, 0.1)[0], INPUT)
    inputs["gyro"][:, 0] = 5.0
    outputs = np.zeros(len(inputs), OUTPUT)
    run_steps(flown.world.setups, np.array([state]), inputs, outputs)
    assert (outputs["fault"][-1], outputs["phase"][-1]) == (Fault.TIPPING, Phase.IDLE)
    assert (outputs["phase"] != Phase.IDLE).sum() * 0.002 * 5.0 == pytest.approx(np.radians(20), abs=0.03)


def test_a_vehicle_that_sinks_comes_down_before_it_falls(pilot):
    flown = pilot()
    flown.world.plant["motor_gain"] = 0.6
    flown.world.state["forces"]["weight"] /= 0.6  # as if they had faded too slowly to miss the lift
    control, _ = flown.fly(flown.HOVER, 3)
    assert (control["fault"][-1], control["phase"][-1]) == (Fault.SINKING, Phase.IDLE)


def test_a_vehicle_that_is_low_at_the_verdict_is_given_time_to_climb(pilot):
    flown = pilot(hover=False)
    flown.fly(flown.HOVER, VERDICT_TICK * PERIOD - 0.2)
    flown.world.plant["held_force"] = (0.0, 0.0, -0.08)  # a downdraught
    assert flown.fly(flown.HOVER, 0.4)[0]["position"][-1, 2] < 0.15
    flown.world.plant["held_force"] = 0.0
    control, _ = flown.fly(flown.HOVER, 2)
    assert (control["fault"][-1], control["phase"][-1]) == (Fault.NONE, Phase.HOVER)
