"""The attitude law on an ideal rigid body, integrated by SciPy from (1)."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flight.control.config import make_config
from flight.control.layout import LAW
from flight.control.names import Selector
from flight.onboard.mirror import recompute
from flight.params import params_from

FULL = {
    "vehicle": {"inertia": [[17e-6, 1e-6, 2e-6], [1e-6, 18e-6, -1e-6], [2e-6, -1e-6, 29e-6]]},
    "gains": {
        "kn": [[0.016, 0.002, 0], [0.002, 0.02, 0.001], [0, 0.001, 0.025]],
        "kw": [[0.0015, 0, 0.0002], [0, 0.0017, 0], [0.0002, 0, 0.0025]],
    },
    "mps": {"tilt_guard": False},
}


@pytest.fixture(scope="module")
def config():
    return make_config(params_from(FULL))


def law(config, selector, q_e, omega=(0, 0, 0), sigma=1, spin=0.0, change=0.0):
    row = np.zeros(1, LAW)
    row["error"], row["rate"], row["spin"], row["sigma_before"] = q_e, omega, spin, sigma
    row["spin_acceleration"] = change
    return recompute(config, row, selector)[0]


def about(axis, degrees):
    half = np.radians(degrees) / 2
    return np.array([np.cos(half), *np.sin(half) * np.array(axis)])


def hamilton(a, b):
    return np.array([a[0] * b[0] - a[1:] @ b[1:], *(a[0] * b[1:] + b[0] * a[1:] + np.cross(a[1:], b[1:]))])


def error_after(config, selector, q, omega, seconds, spin=3.0):
    """q_e and ω_e, the reference turning about z from the identity."""
    inertia = config["inertia"]

    def error(time, q):
        return hamilton(q * [1, -1, -1, -1], about([0, 0, 1], np.degrees(spin * time))) / np.linalg.norm(q)

    def slope(time, state):
        q, omega = state[:4], state[4:]
        torque = law(config, selector, error(time, q), omega, spin=spin)["torque"]
        turning = np.linalg.solve(inertia, torque - np.cross(omega, inertia @ omega))
        return [*hamilton(q, np.array([0, *omega])) / 2, *turning]

    end = solve_ivp(slope, (0, seconds), [*q, *omega], rtol=1e-5, atol=1e-7).y[:, -1]
    q_e = error(seconds, end[:4])
    return q_e, Rotation.from_quat(q_e, scalar_first=True).apply([0, 0, spin]) - end[4:]


@pytest.mark.parametrize("seed", range(4))
def test_proposition_1_the_positive_equilibrium_attracts(config, seed):
    random = np.random.default_rng(seed)
    q = random.normal(size=4)
    q_e, omega_e = error_after(config, Selector.CONTINUOUS, q / np.linalg.norm(q), random.normal(0, 5, 3), 3)
    assert q_e == pytest.approx([1, 0, 0, 0], abs=1e-3)
    assert omega_e == pytest.approx([0, 0, 0], abs=1e-2)


@pytest.mark.parametrize("axis", np.eye(3).tolist())
def test_proposition_2_the_negative_equilibrium_repels_until_sigma_changes(config, axis):
    near_negative = -about(axis, 0.1)
    left, _ = error_after(config, Selector.CONTINUOUS, near_negative, (0, 0, 3), 3)
    stayed, _ = error_after(config, Selector.HOLD_MINUS, near_negative, (0, 0, 3), 1)
    assert (left[0], stayed[0]) == pytest.approx((1, -1), abs=1e-4)


@pytest.mark.parametrize("change", [0.0, -40.0])
def test_the_torque_leaves_exactly_the_error_dynamics_of_equation_7(config, change):
    """Feed-forward and gyroscopic terms must cancel: ω_d is differentiated numerically here."""
    q_e, omega, spin, dt = about([0.6, 0, 0.8], 130), np.array([4.0, -7, 5]), 6.0, 1e-6
    attitude = Rotation.from_quat(q_e, scalar_first=True).inv()
    omega_d = attitude.inv().apply([0, 0, spin])
    later = (attitude * Rotation.from_rotvec(omega * dt)).inv().apply([0, 0, spin + change * dt])
    torque = law(config, Selector.HOLD_MINUS, q_e, omega, spin=spin, change=change)["torque"]
    left = config["inertia"] @ (later - omega_d) / dt - (torque - np.cross(omega, config["inertia"] @ omega))
    assert left == pytest.approx(config["kn"] @ q_e[1:] - config["kw"] @ (omega_d - omega), rel=1e-4)


@pytest.mark.parametrize(
    ("selector", "degrees", "rate", "before", "after"),
    [
        (Selector.CONTINUOUS, 350, 0, 1, 1),
        (Selector.BENCHMARK, 179, 9, -1, 1),
        (Selector.BENCHMARK, 181, 0, 1, -1),
        (Selector.HYSTERESIS, 202, 0, 1, 1),  # m_e = −0.191
        (Selector.HYSTERESIS, 204, 0, 1, -1),  # m_e = −0.208
        (Selector.HYSTERESIS, 158, 0, -1, -1),
        (Selector.HYSTERESIS, 156, 0, -1, 1),
        (Selector.MPS, 170, 2, 1, -1),
        (Selector.MPS, 190, -2, -1, 1),
        (Selector.MPS, 179, 0, -1, -1),  # |ΔΓ| < δ keeps either σ
        (Selector.MPS, 181, 0, 1, 1),
        (Selector.MPS_ROBUST, 90, 4, 1, -1),
        (Selector.MPS_ROBUST, 90, -1, 1, 1),
        (Selector.MPS_ROBUST, 359, 8, 1, -1),  # going on to 720° would be cheaper
        (Selector.MPS_ROBUST, 390, 6, -1, -1),  # and so would this, but the one turn is spent
        (Selector.MPS_ROBUST, 90, -1, -1, -1),  # it never comes back
        (Selector.MPS_ROBUST, 4, 6, 1, 1),  # too near the unstable equilibrium to stay level
    ],
)
def test_each_selector_picks_its_sigma(params, selector, degrees, rate, before, after):
    row = law(make_config(params), selector, about([0, 0, -1], degrees), (0, 0, rate), before)
    assert (row["sigma"], row["guarded"]) == (after, False)


def test_mps_robust_does_not_slip_a_turning_reference(params):
    lagging = {"q_e": about([0, 0, 1], 30), "omega": (0, 0, 2), "spin": 8.0}
    row = law(make_config(params), Selector.MPS_ROBUST, **lagging)
    assert row["delta_gamma"] > params.mps.delta
    assert row["sigma"] == 1


@pytest.mark.parametrize(("guard", "sigma"), [(True, 1), (False, -1)])
def test_the_tilt_guard_forbids_the_somersault_that_mps_prefers(guard, sigma):
    config = make_config(params_from({"mps": {"tilt_guard": guard}}))
    row = law(config, Selector.MPS, about([-1, 0, 0], 30), (6, 0, 0))
    assert row["delta_gamma"] > config["delta"]
    assert (row["sigma"], row["guarded"]) == (sigma, guard)


@pytest.mark.parametrize(("peak_tilt", "guarded"), [(44, False), (46, True)])
def test_the_tilt_guard_acts_at_the_tilt_that_the_long_way_would_reach(params, peak_tilt, guarded):
    axis = Rotation.from_euler("y", peak_tilt / 2, degrees=True).apply([0, 0, 1])
    assert Rotation.from_rotvec(np.pi * axis).as_matrix()[2, 2] == pytest.approx(
        np.cos(np.radians(peak_tilt))
    )
    assert law(make_config(params), Selector.HOLD_MINUS, about(axis, 60))["guarded"] == guarded
