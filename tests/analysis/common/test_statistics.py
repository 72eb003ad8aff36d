import numpy as np
import pytest
from scipy import stats

from flight.analysis.common.statistics import mean_saving


def test_the_saving_is_the_mean_over_pairs_and_not_that_of_summed_costs():
    saving = mean_saving([([1.0], [10.0]), ([100.0], [200.0])])
    assert saving.value == pytest.approx((0.9 + 0.5) / 2)


def test_one_run_in_any_group_leaves_no_interval():
    saving = mean_saving([([1.0, 1.1], [3.0, 3.2]), ([1.0, 1.2], [2.0])])
    assert (saving.low, saving.high) == (None, None)


def test_runs_without_scatter_give_an_interval_without_width():
    saving = mean_saving([([1.0, 1.0], [4.0, 4.0])])
    assert (saving.low, saving.value, saving.high) == (0.75, 0.75, 0.75)


def test_at_small_scatter_the_interval_is_welchs_on_the_logarithms():
    random = np.random.default_rng(1)
    costs, benchmark = random.normal(3e-5, 6e-7, 4), random.normal(1e-4, 1e-6, 9)
    welch = stats.ttest_ind(np.log(costs), np.log(benchmark), equal_var=False).confidence_interval()
    saving = mean_saving([(costs, benchmark)])
    assert (saving.low, saving.high) == pytest.approx(
        (1 - np.exp(welch.high), 1 - np.exp(welch.low)), abs=2e-4
    )


@pytest.mark.parametrize(("ratios", "repeats"), [([0.3], 10), ([0.3], 4), ([0.05, 0.2, 0.35, 1.0], 10)])
def test_the_interval_holds_the_true_saving_95_times_in_100(ratios, repeats):
    random, truth = np.random.default_rng(2), 1 - np.mean(ratios)
    savings = [
        mean_saving([(random.normal(r, 0.05 * r, repeats), random.normal(1, 0.15, repeats)) for r in ratios])
        for _ in range(1000)
    ]
    assert np.mean([saving.low <= truth <= saving.high for saving in savings]) == pytest.approx(
        0.95, abs=0.02
    )
