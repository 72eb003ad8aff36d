"""The plant against public flights, by the method of scripts/check_flights.py."""

import pytest

from flight.params import params_from
from scripts.check_flights import MASS, read_flight, scores


@pytest.fixture(scope="module")
def scored(shared):
    params = params_from({"plant": {"mass": MASS}})
    flight = read_flight(shared / "flights/arpl_log16b.csv.gz", params)
    return lambda **changes: scores(params_from({"plant": {"mass": MASS} | changes}).plant, flight)


def test_the_plant_predicts_hard_alternating_yaw(scored):
    found = scored()
    assert found["yaw at 0.4 s"].r_squared >= 0.95
    assert found["vertical"].r_squared >= 0.9
    for signal in ("yaw at 0.4 s", "roll, 2 to 10 Hz", "pitch, 2 to 10 Hz"):
        assert 0.9 <= found[signal].gain <= 1.1, signal


@pytest.mark.parametrize(
    ("without", "signal"),
    [
        ({"coasting": 1000}, "vertical"),
        ({"flapping": 0}, "pitch at 0.1 s"),
        ({"true_thrust_curve": [-0.014831, 0.047245, -0.018474, 0.005961]}, "yaw at 0.4 s"),
        ({"yaw_damping": 0}, "yaw at 0.4 s"),
    ],
    ids=["coasting", "flapping", "true thrust curve", "yaw damping"],
)
def test_each_term_that_came_from_flights_is_needed(scored, without, signal):
    assert 1 - scored(**without)[signal].r_squared > 2 * (1 - scored()[signal].r_squared)
