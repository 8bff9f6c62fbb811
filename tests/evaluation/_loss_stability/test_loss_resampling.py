import numpy as np
import pytest
from joblib import parallel_config
from scipy.signal import lfilter
from scipy.stats import binom
from sklearn.tree import DecisionTreeRegressor

from skbreaks.evaluation import loss_stability_test
from skbreaks.evaluation._common.resampling import shuffled_blocks


def autoregression(seed, shift=0.0):
    """The paper's DGP4, as the rows of its dynamic model."""
    y = np.random.default_rng(seed).normal(size=150) + shift * np.repeat([-1, 1, -1], 50)
    return y[:-1, None], y[1:]


@pytest.mark.parametrize("block_size", [1, 5, 7])
def test_a_resample_holds_every_row_once_in_blocks(block_size):
    rows = shuffled_blocks(40, block_size, np.random.default_rng(0))
    assert sorted(rows) == list(range(40))
    assert 0 < np.count_nonzero(np.diff(rows) % 40 != 1) < -(-40 // block_size)


def test_pvalue_and_critical_values_follow_from_the_draws():
    result = loss_stability_test(None, *autoregression(0), n_resamples=39, random_state=0)
    draws = np.sort(result.resampled_statistics)
    assert result.pvalue == (np.sum(draws >= result.statistic) + 1) / 40
    assert result.critical_values == {0.1: draws[-4], 0.05: draws[-2]}


@pytest.mark.parametrize("estimator", [None, DecisionTreeRegressor(max_depth=1, random_state=0)])
def test_the_seed_fixes_the_draws_whatever_n_jobs(estimator):
    def draws(**options):
        options = {"n_resamples": 4, "max_splits": 2, **options}
        return loss_stability_test(estimator, *autoregression(0), **options).resampled_statistics

    with parallel_config("threading"):
        assert draws(random_state=1).tolist() == draws(random_state=1, n_jobs=2).tolist()
    assert draws(random_state=1).tolist() != draws(random_state=2).tolist()


def test_blocks_grow_with_serial_correlation_and_horizon_but_not_with_a_shift():
    def block_size(y, **options):
        return loss_stability_test(None, None, y, n_resamples=1, max_splits=5, **options).block_size

    noise = np.random.default_rng(0).normal(size=1000)
    assert 10 <= block_size(noise) <= 15
    assert 10 <= block_size(noise + np.repeat([0, 10], 500)) <= 15
    assert block_size(noise, horizon=12) >= 21
    assert block_size(lfilter([1], [1, -0.8], noise)) >= 30
    assert block_size(noise, block_size=0.05) == 50


@pytest.mark.parametrize("statistic", ["tlud", "dsw", "sgr"])
def test_size_on_stable_data(statistic):
    draws, options = 200, {"statistic": statistic, "n_resamples": 9, "max_splits": 8}
    rejections = sum(
        loss_stability_test(None, *autoregression(seed), random_state=seed, **options).pvalue <= 0.1
        for seed in range(draws)
    )
    low, high = binom.interval(0.999, draws, 0.1)
    assert low <= rejections <= high


def test_tlud_keeps_its_power_against_a_large_temporary_shift():
    for seed in range(5):
        X, y = autoregression(seed, shift=10)
        result = loss_stability_test(None, X, y, n_resamples=39, random_state=seed)
        assert result.pvalue <= 0.05
        assert {49, 99} <= set(result.breaks)


def test_sgr_finds_one_enormous_shift():
    for y in np.random.default_rng(0).normal(size=(5, 150)) + np.repeat([0, 10], 75):
        options = {"statistic": "sgr", "n_resamples": 39, "random_state": 0}
        assert loss_stability_test(None, None, y, **options).pvalue <= 0.05


def test_stopping_early_keeps_the_first_draws():
    options = {"n_resamples": 59, "max_splits": 3, "random_state": 0}
    full = loss_stability_test(None, *autoregression(0), **options)
    early = loss_stability_test(None, *autoregression(0), stop_above=0.05, **options)
    draws = early.null_distribution
    assert np.sum(draws >= early.statistic) == 3
    assert draws.tolist() == full.null_distribution[: len(draws)].tolist()


@pytest.mark.parametrize(("date", "is_noted"), [(1000, False), (1900, True)])
def test_a_date_at_the_end_of_the_search_is_noted(date, is_noted):
    y = np.random.default_rng(0).normal(size=2000) + 5 * (np.arange(2000) >= date)
    result = loss_stability_test(None, None, y, n_resamples=19, max_splits=2, random_state=0)
    assert any("may have come later" in note for note in result.notes) == is_noted
