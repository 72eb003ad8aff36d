"""The law and the selector of `mps-fast`, against closed forms and in flight."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from flight.control.config import make_config
from flight.control.layout import LAW
from flight.control.method.mps_fast import min_time, yaw_error
from flight.control.names import Phase, Selector
from flight.onboard.mirror import recompute
from flight.params import load_params, params_from
from flight.references.pair import Pair
from flight.sim.sweep import sweep
from scripts.bench_selectors import other_vehicles, random_pairs

FAST = Selector.MPS_FAST
VEHICLES = other_vehicles(load_params())
J = [16.57e-6, 16.66e-6, 29.26e-6]


def law(params, errors, rate=(0, 0, 0), sigma=1, selector=FAST):
    rows = np.zeros(len(errors), LAW)
    rows["error"], rows["rate"], rows["sigma_before"], rows["selector"] = errors, rate, sigma, selector
    return recompute(make_config(params), rows)


def turned(degrees):
    """The error of a vehicle that has turned this far to the left."""
    half = np.radians(np.atleast_1d(degrees)) / 2
    return np.column_stack([np.cos(half), 0 * half, 0 * half, -np.sin(half)])


def test_the_yaw_error_is_the_arctangent_over_both_turns():
    for angle in np.linspace(-6.28, 6.28, 315):
        assert yaw_error(np.cos(angle / 2), np.sin(angle / 2)) == pytest.approx(angle, abs=3e-4)


@pytest.mark.parametrize(("error", "w"), [(2, 0), (2, 5), (2, -5), (0.1, -8), (-4, 3), (0, 6)])
def test_the_least_time_is_that_of_a_linear_program(error, w):
    def reachable(time, steps=200):
        left = time * (1 - (np.arange(steps) + 0.5) / steps)
        effect = np.array([left, np.ones(steps)]) * time / steps
        return linprog(np.zeros(steps), A_eq=effect, b_eq=[-error - w * time, -w], bounds=(-40, 40)).success

    time = min_time(error, w, 40.0)
    assert (reachable(0.995 * time), reachable(1.005 * time)) == (False, True)


def test_roll_and_pitch_see_the_same_tilt_at_any_yaw_error_and_either_sigma(params):
    lean = np.array([0.1, -0.2, 0])
    twists = Rotation.from_rotvec(np.outer(np.linspace(-6, 6, 25), [0, 0, 1]))
    errors = (Rotation.from_rotvec(lean) * twists).as_quat(scalar_first=True)
    n_e = Rotation.from_rotvec(lean).as_quat()[:2]
    for sigma in (1, -1):
        torque = law(params, errors, sigma=sigma)["torque"]
        assert torque[:, :2] == pytest.approx(np.tile(900 * n_e * J[:2], (25, 1)), rel=1e-4)


def test_without_an_allowance_it_commands_no_more_than_a_hovering_vehicle_has():
    torque = law(params_from({"mps": {"fast_height_budget": 0}}), turned([90, -90]))["torque"][:, 2]
    assert torque == pytest.approx(np.array([-1, 1]) * 4 * 0.007 * (0.12 - 0.031 * 9.81 / 4))


@pytest.mark.parametrize(
    ("degrees", "rate", "before", "after"),
    [
        (90, 4, 1, 1),  # where `mps` goes round
        (150, 3, 1, -1),
        (179, 0, 1, 1),  # within the margin
        (359, 14, 1, -1),  # going on to 720° would be sooner
        (390, 14, -1, -1),  # and so would this, but the one turn is spent
    ],
)
def test_it_takes_the_sooner_way_and_at_most_one_turn(params, degrees, rate, before, after):
    assert law(params, turned(degrees), (0, 0, rate), before)["sigma"][0] == after


def test_stages_1_and_2_are_the_benchmarks_to_the_last_bit(pilot):
    def lead_in(controller):
        vehicle = pilot()
        rows = vehicle.fly(vehicle.maneuver(controller, 6.0, 120), 2.0)[0]
        assert rows["selector"][-1] == Selector.named(controller)
        return rows[rows["phase"] != Phase.STAGE3]["pwm"].tolist()

    assert lead_in("mps-fast") == lead_in("benchmark-fast") == lead_in("benchmark")


def test_at_the_papers_pairs_it_is_sooner_and_cheaper(params):
    pairs = [Pair(omega0=a, psi0_deg=b) for a, b in [(4, 90), (3, 120), (3, 150), (2, 170), (2, 210)]]
    scores = sweep(params, pairs, [FAST, Selector.BENCHMARK, Selector.MPS], repeats=4).scores
    time, cost, delivered = (scores[key].mean(1).T for key in ("settling_s", "gamma_exp", "gamma_delivered"))
    assert (time[0] <= 0.7 * time[1:].min(axis=0)).all()
    assert (cost[0] < cost[2] / 4).all()
    assert (delivered[0] <= 1.3 * delivered[1]).all()


def test_in_random_cells_it_is_never_later_and_stays_level(params):
    ours, *others = sweep(params, random_pairs(60), [FAST, Selector.BENCHMARK, Selector.MPS]).scores[:, 0].T
    assert (ours["settling_s"] <= np.fmin(*(each["settling_s"] for each in others)) + 0.02).all()
    assert np.abs(ours["net_yaw_deg"]).max() < 365
    assert ours["overshoot_deg"].max() < 5
    assert ours["max_tilt_deg"].max() < 6
    assert ours["max_altitude_error_m"].max() < 0.1


# Without rotor inertia the yaw torque lags as the motors do, and a law that is not told of it rings.
RINGING = "no rotor inertia, not stated"


@pytest.mark.parametrize("name", VEHICLES)
def test_on_other_vehicles_it_settles_with_one_switch_and_comes_to_rest(pilot, name):
    vehicle = pilot(VEHICLES[name])
    rows = vehicle.fly(vehicle.maneuver("mps-fast", 3.0, 150), 6.0)[0]
    last_second = rows[rows["phase"] == Phase.STAGE3][1000:]
    rings = last_second["torque"][:, 2].std() > 0.1 * vehicle.world.config["fast_torque"]
    assert rings == (name == RINGING)
    if not rings:
        scores = sweep(params_from(VEHICLES[name]), random_pairs(20), [FAST]).scores
        assert scores["settling_s"].max() < 1.5
        assert scores["switches"].max() == 1
        assert scores["max_altitude_error_m"].max() < 0.1
