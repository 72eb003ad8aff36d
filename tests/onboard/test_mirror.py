import numpy as np
import pytest

from flight.control.config import make_config, make_setup
from flight.control.layout import LAW, select
from flight.control.names import NUMBERED, Phase, Selector
from flight.onboard import protocol
from flight.onboard.mirror import check_law, check_steps, recompute


def quantised(config, rows):
    step = config["torque_step"]
    return protocol.decode_samples(protocol.encode_samples(rows, step), step, LAW)


@pytest.fixture(scope="module")
def config(params):
    return make_config(params)


@pytest.fixture(scope="module")
def flown(pilot):
    """The state before a maneuver, and its control rows."""
    vehicle = pilot()
    return vehicle.world.state.copy(), vehicle.fly(vehicle.maneuver("mps", 4.0, 90), 4.5)[0]


@pytest.mark.parametrize("selector", list(NUMBERED))
def test_quantisation_alone_is_never_a_mismatch(config, selector):
    random, rows = np.random.default_rng(0), np.zeros(3000, LAW)
    error = random.normal(size=(3000, 4)) * random.choice([0.02, 1], (3000, 1)) ** np.array([0, 1, 1, 0])
    rows["error"] = error / np.linalg.norm(error, axis=1, keepdims=True)
    rows["rate"], rows["spin"] = random.normal(0, 5, (3000, 3)), random.choice([0, 0, 3.3, -12.1], 3000)
    rows["spin_acceleration"] = random.normal(0, 50, 3000) * (rows["spin"] != 0)
    rows["selector"], rows["sigma_before"] = selector, random.choice([-1, 1], 3000)
    verdict = check_law(config, quantised(config, recompute(config, rows)))
    assert verdict.first is None
    assert 0 < verdict.max_torque_error < 2e-5


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("torque", lambda torque: torque + np.array([0, 0, 1.5e-5])),
        ("torque", lambda torque: torque * np.nan),
        ("delta_gamma", lambda delta_gamma: delta_gamma + 2e-8),
        ("sigma", np.negative),
        ("guarded", np.logical_not),
    ],
)
def test_one_altered_value_is_found_and_named(config, flown, field, change):
    rows = quantised(config, flown[1][flown[1]["phase"] == Phase.STAGE3])
    rows[field][40] = change(rows[field][40])
    verdict = check_law(config, rows)
    assert (verdict.mismatches, verdict.first.index, verdict.first.field) == (1, 40, field)
    assert verdict.sigma_mismatches == (field == "sigma")


def test_an_altered_torque_of_another_law_is_found_too(config, flown):
    rows = select(flown[1][flown[1]["phase"] == Phase.STAGE3], LAW)
    rows = quantised(config, recompute(config, rows, Selector.MPS_FAST))
    rows["torque"][[40, 400, 900], [0, 2, 2]] += 1.5e-5
    assert np.flatnonzero(~check_law(config, rows).agrees).tolist() == [40, 400, 900]


def test_a_near_tie_at_delta_is_reported_as_a_tie_and_the_vehicle_is_followed(config):
    rows = np.zeros(4001, LAW)
    rows["error"], rows["selector"], rows["sigma_before"] = (0.5, 0, 0, -(0.75**0.5)), Selector.MPS, 1
    rows["rate"][:, 2] = np.linspace(0, 1, 4001)
    vehicle = recompute(config, rows)
    edge = np.flatnonzero(np.diff(vehicle["sigma"]))[0]
    rounded = vehicle[edge : edge + 2].copy()
    rounded["rate"] = rounded["rate"][
        ::-1
    ].copy()  # each lands on the other's side, a quarter of a count away
    verdict = check_law(config, rounded)
    assert (verdict.ties, verdict.mismatches) == (2, 0)
    assert verdict.max_torque_error < 1e-6


def test_the_whole_step_is_mirrored_exactly_and_the_slightest_change_shows(config, flown):
    state, rows = flown[0], flown[1].copy()
    assert check_steps(make_setup(config), state, rows).max_torque_error == 0
    rows["torque"][900, 0] += 1e-8
    assert check_steps(make_setup(config), state, rows).mismatches == 1
    rows["gyro"][700, 1] += 1e-3
    assert check_steps(make_setup(config), state, rows).first.index == 700
