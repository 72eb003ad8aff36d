"""(9) against an independent table and against SciPy on the rigid body itself."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flight.control.config import make_config
from flight.control.geometry import ZERO
from flight.control.method.plan import predicted_costs
from flight.errors import InputError
from flight.params import params_from

FULL_INERTIA = [[17e-6, 1e-6, 2e-6], [1e-6, 16e-6, -1.5e-6], [2e-6, -1.5e-6, 29e-6]]
FULL_GAINS = {
    "kn": [[0.02, 0.004, 0.0], [0.004, 0.012, -0.002], [0.0, -0.002, 0.03]],
    "kw": [[0.001, 0.0, 0.0003], [0.0, 0.002, 0.0002], [0.0003, 0.0002, 0.0025]],
}
FULL_WEIGHTS = {
    "r": [[1.0, 0.4, 0.0], [0.4, 2.0, 0.3], [0.0, 0.3, 0.5]],
    "q": [[4e-6, 0.0, 1e-6], [0.0, 1e-6, 0.0], [1e-6, 0.0, 2e-6]],
}
CASES = {
    "paper": {},
    "full inertia": {"vehicle": {"inertia": FULL_INERTIA}},
    "all full": {"vehicle": {"inertia": FULL_INERTIA}, "gains": FULL_GAINS, "mps": FULL_WEIGHTS},
    "short": {"mps": {"horizon": 0.02}},
    "long": {"mps": {"horizon": 2.0}},
    "soft": {"gains": {"kn_over_j": 100}},
    "stiff": {"gains": {"kn_over_j": 2500}},
    "overdamped": {"gains": {"kw_over_j": 300}},
    "underdamped": {"gains": {"kw_over_j": 10}},
    "error only": {"mps": {"q": 1e-3}},
    "torque only": {"mps": {"q": 1e-12}},
}


def costs(config, *state):
    return predicted_costs(config, np.hstack(state, dtype=float)[None])[0]


def cross(a, b):
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def integrated(config, horizon, sigma, q_e, omega_e, rate_d, accel_d):
    """Euler's equation under the torque (10): the closed loop (7) is not assumed."""
    inertia, kn, kw, r, q = (config[name] for name in ("inertia", "kn", "kw", "r_weight", "q_weight"))
    inverse = np.linalg.inv(inertia)

    def to_body(q_e):
        return Rotation.from_quat(q_e, scalar_first=True).as_matrix()

    def change(time, y):
        m, n, omega, turned = y[0], y[1:4], y[4:7], to_body(y[:4])
        omega_d = turned @ (rate_d + accel_d * time)
        error, gyroscopic = omega_d - omega, cross(omega, inertia @ omega)
        forward = inertia @ (turned @ accel_d - cross(omega, omega_d))
        torque = sigma * kn @ n + kw @ error + forward + gyroscopic
        cost = 1e6 * (torque @ r @ torque + n @ q @ n)
        return [-error @ n / 2, *(m * error + cross(error, n)) / 2, *inverse @ (torque - gyroscopic), cost]

    start = [*q_e, *(to_body(q_e) @ rate_d - omega_e), 0.0]
    return solve_ivp(change, (0, horizon), start, "LSODA", rtol=1e-6, atol=1e-8).y[-1, -1] / 1e6


def test_every_reference_cost_is_met_within_a_third_of_a_percent(params, shared):
    config = make_config(params)
    rows = np.loadtxt(shared / "reference-costs.csv", delimiter=",", skiprows=1)
    assert len(rows) == 200
    np.testing.assert_allclose(
        [costs(config, row[:4], row[4:7], ZERO, ZERO) for row in rows], rows[:, 7:], 0.003
    )


@pytest.mark.parametrize("case", CASES)
def test_scipy_agrees_within_one_percent_for_a_moving_reference(case):
    params, rng = params_from(CASES[case]), np.random.default_rng(5)
    config = make_config(params)
    for index in range(6):
        q_e = rng.normal(size=4)
        q_e /= np.linalg.norm(q_e)
        state = (q_e, rng.uniform(-8, 8, 3), rng.uniform(-5, 5, 3), rng.uniform(-5, 5, 3) * (index % 2))
        expected = [integrated(config, params.mps.horizon, sigma, *state) for sigma in (1, -1)]
        np.testing.assert_allclose(costs(config, *state), expected, 0.01)


def test_a_small_error_costs_what_the_linear_loop_does():
    """At critical damping n_e = n·(1 + at)·exp(−at), and (9) has a closed form."""
    a, n, inertia = 20.0, 1e-3, 2e-5
    overrides = {"vehicle": {"inertia": inertia}, "gains": {"kn_over_j": 2 * a**2, "kw_over_j": 2 * a}}
    config = make_config(params_from(overrides | {"mps": {"horizon": 0.6}}))
    plus, _ = costs(config, (np.sqrt(1 - n**2), 0, 0, n), ZERO, ZERO, ZERO)
    assert plus == pytest.approx(n**2 * (inertia**2 * a**3 + 1e-6 * 1.25 / a), rel=0.01, abs=0)


def test_negating_the_error_swaps_the_costs(params):
    config, q_e = make_config(params), np.array([0.5, -0.5, 0.5, 0.5])
    rest = ((1, -2, 3), (0, 0, 4), (1, 0, 0))
    np.testing.assert_allclose(costs(config, -q_e, *rest), costs(config, q_e, *rest)[::-1], 1e-12)


def test_the_shortcuts_for_an_isotropic_loop_change_nothing_in_yaw(params):
    config = make_config(params)
    assert (config["isotropic"], config["panels"], config["order"]) == (1, 1, 7)
    state = ((0.6, 0, 0, 0.8), (0, 0, -3), (0, 0, 2), ZERO)
    quick = costs(config, *state)
    config["isotropic"] = 0
    np.testing.assert_allclose(costs(config, *state), quick, 1e-9)


def test_a_loop_that_cannot_be_followed_is_refused():
    with pytest.raises(InputError, match=r"mps\.horizon: 2 s cannot be predicted within 1 %"):
        make_config(params_from({"gains": {"kn_over_j": 1e5, "kw_over_j": 1}, "mps": {"horizon": 2}}))
