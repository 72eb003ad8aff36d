import numpy as np
import pytest

from flight.control.names import PERIOD, Phase
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.forecast import forecast
from flight.mission.observation import TICK
from flight.mission.operator import Operator
from flight.mission.simulation import simulate_campaign
from flight.params import params_from
from flight.references.timed import Step


class Listener(Operator):
    def __init__(self):
        self.forecasts = []

    def foresee(self, forecast):
        self.forecasts.append(forecast)

    def confirm(self, question):
        return bool(self.forecasts)


def motors_on(logs):
    return sum(np.count_nonzero(log.streams["control"]["phase"] != Phase.IDLE) for log in logs) * PERIOD


def test_the_air_time_is_the_time_with_the_motors_on_even_if_the_vehicle_is_not_heard(one_flight):
    flown = one_flight("link-cut@stage2")
    assert flown.ending.airborne_s == pytest.approx(motors_on(flown.logs), abs=1.5)


@pytest.mark.parametrize("plan", [{}, {"height": 1.5, "descent_speed": 0.3}])
def test_the_forecast_holds_for_a_single_maneuver_which_is_mostly_take_off_and_landing(one_flight, plan):
    operator = Listener()
    flown = one_flight(params={"maneuver": plan}, operator=operator)
    assert operator.forecasts[0].seconds == pytest.approx(flown.ending.airborne_s, abs=0.5)
    assert flown.ending.airborne_s == pytest.approx(motors_on(flown.logs), abs=TICK + 0.01)


def test_the_forecast_is_what_the_simulator_then_flies_battery_by_battery(tmp_path):
    params = params_from({"limits": {"battery_takeoff": 4.0, "battery_land": 3.6, "battery_reserve": 0.185}})
    campaign, operator = (
        Campaign(load_experiment("paper", repeats=1), params, "simulator", tmp_path),
        Listener(),
    )
    air_times, expected = simulate_campaign(campaign, operator).air_times, operator.forecasts[0]
    assert len(air_times) == len(expected.flights) > 1
    assert sum(air_times) == pytest.approx(expected.seconds, rel=0.1)
    assert f"on {len(air_times)} batteries" in str(expected)


def test_a_reference_does_not_begin_on_a_battery_that_cannot_finish_it(one_flight):
    """The first leaves about 6 s of hover, which is more than the reserve."""
    small, operator = {"simulator": {"battery_capacity": 0.0145}}, Listener()
    flown = one_flight(params=small, reference=Step(angle_deg=10, duration=10), repeats=2, operator=operator)
    assert (flown.ending.for_battery, [log.info["outcome"] for log in flown.logs]) == (True, ["completed"])
    assert [count for count, _ in operator.forecasts[0].flights] == [1, 1]
    assert any("s more, and mps at step 10°, 10 s needs 13 s" in event.text for event in flown.logs[0].events)


def test_nor_does_the_first_of_a_flight(one_flight):
    weak = {"limits": {"battery_land": 3.3}, "simulator": {"battery_charge": 0.3}}
    flown = one_flight(params=weak, reference=Step(angle_deg=10, duration=60))
    assert flown.refusal.startswith("preflight refused: battery: at 3.71 V")
    assert not flown.rig.truth["ever_flew"]


def test_a_battery_that_is_half_spent_lasts_for_fewer_maneuvers(params):
    maneuvers = load_experiment("paper").maneuvers()
    (full, _), (half, _) = (forecast(maneuvers, params, volts).flights[0] for volts in (4.2, 3.79))
    assert 0.3 < half / full < 0.5
