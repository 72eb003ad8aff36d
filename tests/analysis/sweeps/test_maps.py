import numpy as np
from matplotlib.figure import Figure

from flight.analysis.sweeps.hindsight import REFERENCES, judge
from flight.analysis.sweeps.maps import _draw_row
from flight.control.names import Selector

FIGURES = ("gamma_exp", "gamma_delivered", "net_yaw_deg", "settling_s", "max_tilt_deg")


def test_nothing_is_saved_over_a_benchmark_that_was_aborted():
    scores = np.ones((2, 1, 4), [("completed", "?"), *((name, "f8") for name in FIGURES)])
    scores["gamma_exp"][..., 1] = 4
    scores["completed"][1, 0, 1] = False
    mps, *_ = judge(scores, [Selector.MPS, *REFERENCES], np.ones(2), 0.1)
    meshes = _draw_row(Figure().subplots(1, 5), mps, np.ones(1), np.array([90.0, 170.0]))
    assert meshes[1].get_array().tolist() == [[75, None]]
