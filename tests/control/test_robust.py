import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flight.control.config import make_config
from flight.control.geometry import Quaternion
from flight.control.method.mps_robust import cost_to_go
from flight.control.tables import Config
from flight.params import params_from


@pytest.mark.parametrize("gains", [{}, {"kn_over_j": 300, "kw_over_j": 40}])
@pytest.mark.parametrize(("omega0", "psi0_deg"), [(1, 20), (0.1, 170), (2, 170), (4, 90), (8, 60), (-3, 100)])
@pytest.mark.parametrize("sigma", [1.0, -1.0])
def test_the_cost_to_go_is_the_whole_integral_of_the_saturated_loop(gains, omega0, psi0_deg, sigma):
    config = make_config(params_from({"gains": gains}))
    inertia, most = config["inertia"][2, 2], config["yaw_authority"]

    def slope(_, state):
        n = np.sin(state[0] / 2)
        torque = sigma * config["kn"][2, 2] * n + config["kw"][2, 2] * state[1]
        return [state[1], -np.clip(torque / inertia, -most, most) - 1.5 * state[1], torque**2 + 1e-6 * n**2]

    error = -np.radians(psi0_deg)
    exact = solve_ivp(slope, (0, 8), [error, -omega0, 0], "LSODA", rtol=1e-7, atol=1e-13).y[2, -1]
    q_e = Quaternion(np.cos(error / 2), 0.0, 0.0, np.sin(error / 2))
    assert cost_to_go(Config(config), sigma, q_e, -float(omega0)) == pytest.approx(exact, rel=0.03)
