"""Variants of a controller in one flight. Their values apply to the maneuver, and to nothing else."""

from functools import partial

import numpy as np
import pytest

from flight import load_runs, simulate
from flight.analysis.replay.verify import verify
from flight.control.names import Phase
from flight.mission.flying.diagnosis import Cause
from flight.mission.operator import Operator, Request
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.faults import Faults

KN, KW = "gains.kn_over_j", "gains.kw_over_j"
STAGES = [Phase.STAGE1, Phase.STAGE2, Phase.STAGE3]


def yaw_rate_gain(log, phases):
    """Kω/J about z, fitted to the commanded torque of (10) in these phases."""
    control = log.streams["control"]
    rows = np.isin(control["phase"], phases)
    causes = np.column_stack([control["sigma"] * control["error"][:, 3], -control["rate"][:, 2]])[rows]
    (_, gain), *_ = np.linalg.lstsq(causes, control["torque"][rows, 2], rcond=None)
    return gain / log.params.vehicle.inertia[2][2]


class AtSecondManeuver(Operator):
    """Calls `action` once, this many ticks after the second log was opened, and asks for what it gives."""

    def __init__(self, ticks, action):
        self._left, self._action, self._request = ticks, action, Request.NONE

    def show(self, progress):
        if progress.maneuver.index == 1:
            if self._left == 0:
                self._request = self._action() or Request.NONE
            self._left -= 1

    def request(self):
        return self._request


def test_each_maneuver_has_its_own_gains_while_hover_and_landing_keep_the_base(one_flight):
    flown = one_flight(vary={KW: [70, 90, 110]}, repeats=2)
    assert (flown.ending.reason, flown.landed_gently) == (None, True)
    assert flown.ending.airborne_s < 6 * 6 + 6  # the last term is for take-off and landing
    logs = flown.logs
    for log, gain in zip(logs, 2 * [70, 90, 110], strict=True):
        assert log.params.gains.kw_over_j == gain
        assert yaw_rate_gain(log, [Phase.STAGE1, Phase.STAGE3]) == pytest.approx(gain, rel=1e-3)
        assert yaw_rate_gain(log, [Phase.HOVER, Phase.LANDING]) == pytest.approx(90, rel=1e-3)
        assert verify(log).first is None
        assert log.streams["mirror"]["agrees"].all()


def test_a_failsafe_in_mid_maneuver_has_the_base_gains(one_flight):
    flown = one_flight("link-cut@stage2", vary={KW: [70]})
    (log,) = flown.logs
    assert flown.landed_gently
    assert yaw_rate_gain(log, [Phase.FAILSAFE]) == pytest.approx(90, rel=1e-3)
    assert verify(log).first is None


def test_a_variant_costs_what_a_separate_run_with_its_values_does(tmp_path):
    options = {"controllers": ["benchmark"], "omega0": 3, "psi0_deg": 120, "repeats": 3}
    study = load_runs(simulate(**options, vary={KN: [600, 1200]}, out=tmp_path / "study"))
    apart = load_runs(simulate(**options, params={KN: 600}, out=tmp_path / "apart"))["gamma_exp"]
    same, other = (study[study[KN] == gain]["gamma_exp"] for gain in (600, 1200))
    scatter = np.hypot(same.std(), apart.std())
    assert abs(same.mean() - apart.mean()) < 2 * scatter < abs(other.mean() - apart.mean()) / 3


@pytest.mark.parametrize("ticks", [0, 3])
@pytest.mark.parametrize("cause", [Cause.LINK, Cause.OPERATOR])
def test_a_link_cut_or_a_landing_during_the_change_ends_as_usual_and_the_study_resumes(
    one_flight, params, cause, ticks
):
    rig, options = simulated_rig(params, 1), {"vary": {KW: [70, 110]}}
    cut = partial(rig.drone.faults.waiting.extend, Faults(["link-cut@0"]).waiting)
    operator = AtSecondManeuver(ticks, cut if cause is Cause.LINK else lambda: Request.LAND)
    flown = one_flight(rig=rig, operator=operator, **options)
    assert (flown.ending.cause, flown.landed_gently) == (cause, True)
    log = flown.logs[1]
    assert not np.isin(log.streams["control"]["phase"], STAGES).any()
    assert yaw_rate_gain(log, [Phase.LANDING, Phase.FAILSAFE]) == pytest.approx(90, rel=1e-3)
    assert verify(log).first is None
    resumed = one_flight(**options).logs
    assert [(log.path.name[:4], log.info["outcome"]) for log in resumed] == [
        ("0001", "completed"),
        ("0003", "completed"),
    ]


def test_no_maneuver_begins_on_values_that_the_vehicle_has_not_confirmed(one_flight, params, altered):
    rig = altered(simulated_rig(params, 1), table_changed=lambda: False)
    flown = one_flight(rig=rig, vary={KW: [70]})
    assert (flown.ending.cause, flown.landed_gently) == (Cause.TIMEOUT, True)
    assert "did not confirm the parameters of mps (gains.kw_over_j=70) within 5 s" in flown.ending.reason
    assert not np.isin(flown.logs[0].streams["control"]["phase"], STAGES).any()


def test_each_value_of_a_plant_key_has_a_flight_of_its_own_on_the_same_draws(tmp_path):
    """`bounce` does nothing before the landing, so the costs are equal only if all else is."""
    vary = {"plant.bounce": [0.1, 0.2], KW: [70, 110]}
    logs = simulate(controllers=["mps"], omega0=4, psi0_deg=90, vary=vary, out=tmp_path)
    costs = load_runs(logs).pivot(index=KW, columns="plant.bounce", values="gamma_exp")
    assert costs[0.1].tolist() == pytest.approx(costs[0.2].tolist(), rel=1e-6)
