import json

import pytest

from flight import load_params
from flight.analysis.common.groups import group_runs
from flight.analysis.common.runs import Run
from flight.analysis.common.variants import Conditions, place


def flown(name, values=(), cost=1.0, *, selector=None, varied=False, own=False, backend="simulator"):
    values = dict(values)
    info = {"controller": name, "selector": selector or name, "backend": backend}
    info |= {
        "variant": json.dumps(values if varied else {}),
        "entry_params": json.dumps(values if own else {}),
    }
    return Conditions.of(info, load_params(values)), cost


def compared(*runs):
    """For each set, the number of runs and the saving of each series."""
    sets = {}
    for (run, cost), placed in zip(runs, place([run for run, _ in runs]), strict=True):
        one = Run(run.name, 2, 170, "completed", True, None, cost, variant=placed.variant)
        sets.setdefault(placed.set_key, []).append(one)
    return [
        {each.series: (len(each.runs), each.saving and each.saving.value) for each in group_runs(own)}
        for own in sets.values()
    ]


def test_a_key_tells_apart_only_the_runs_that_it_affects():
    runs = [
        flown(name, {"mps.horizon": horizon}, cost)
        for horizon in (0.8, 0.1)
        for name, cost in (("benchmark", 4), ("mps", 10 * horizon))
    ]
    (found,) = compared(*runs)
    assert list(found.items()) == [
        ("benchmark", (2, None)),
        ("mps (horizon 0.1)", (1, 0.75)),
        ("mps (horizon 0.8)", (1, -1)),
    ]
    assert compared(runs[0], runs[3]) == [{"benchmark": (1, None), "mps": (1, 0.75)}]


def test_a_saving_is_against_the_benchmark_with_the_same_gains():
    soft, stiff, other = ({"gains.kn_over_j": gain} for gain in (600, 1200, 900))
    runs = flown("benchmark", soft, 2), flown("benchmark", stiff, 4)
    (found,) = compared(*runs, flown("mps", soft), flown("mps", stiff), flown("mps", other))
    assert [saving for _, saving in found.values()] == [None, None, 0.5, None, 0.75]


@pytest.mark.parametrize(
    ("values", "saving"),
    [({"gains.kn_over_j": 1200}, 0.5), ({"mps.q": 1e-5}, None), ({"plant.motor_lag": 0.09}, None)],
)
def test_a_named_entry_is_compared_unless_its_weights_or_its_vehicle_are_different(values, saving):
    (found,) = compared(flown("benchmark", cost=2), flown("mine", values, selector="mps", own=True))
    assert list(found.values()) == [(1, None), (1, saving)]


def test_one_name_does_not_pool_different_values_or_different_controllers():
    short = flown("mine", {"mps.horizon": 0.1}, selector="mps", own=True)
    (found,) = compared(short, flown("mine", selector="mps"), flown("mine", selector="hysteresis"))
    assert [count for count, _ in found.values()] == [1, 1, 1]


def test_another_vehicle_is_another_set_unless_it_is_what_the_experiment_varies():
    for varied, names in ((False, [["mps"], ["mps"]]), (True, [["mps (mass 0.03)", "mps (mass 0.033)"]])):
        runs = [flown("mps", {"vehicle.mass": mass}, varied=varied) for mass in (0.03, 0.033)]
        assert list(map(list, compared(*runs))) == names


def test_a_new_calibration_is_pooled_unless_it_is_what_the_experiment_varies():
    for varied, count in ((False, 1), (True, 2)):
        runs = [flown("mps", {"mocap.latency": latency}, varied=varied) for latency in (0.01, 0.0101)]
        assert list(map(len, compared(*runs))) == [count]


@pytest.mark.parametrize("key", ["vehicle.propellers", "plant.propellers"])
def test_the_constants_that_come_with_varied_propellers_split_nothing_but_another_mass_does(key):
    runs = [flown("mps", {key: name}, varied=True) for name in ("original", "2.1+")]
    assert list(map(list, compared(*runs))) == [["mps (propellers 2.1+)", "mps (propellers original)"]]
    assert len(compared(*runs, flown("mps", {"vehicle.mass": 0.035}))) > 1
