"""What holds for every test of constant coefficients."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import stats
from scipy.signal import lfilter

from skbreaks.detection._chow import chow_test
from skbreaks.detection._cusum import cusum_test
from skbreaks.detection._multiple_breaks import multiple_break_test
from skbreaks.detection._qll import qll_test
from skbreaks.detection._sup_wald import sup_wald_test
from skbreaks.exceptions import HorizonWarning
from skbreaks.preprocessing import make_lagged

TESTS = {
    "sup": sup_wald_test,
    "ave": partial(sup_wald_test, aggregate="ave"),
    "exp": partial(sup_wald_test, aggregate="exp"),
    "chow": partial(chow_test, break_at=0.5),
    "multiple": partial(multiple_break_test, max_breaks=2, alpha=0.5),
    "cusum": cusum_test,
    "recursive": partial(cusum_test, residuals="recursive"),
    "qll": qll_test,
}
every_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
every_cov = pytest.mark.parametrize("cov", ["classic", "hc0", "hc3", "hac"])


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(size=80), np.arange(80.0)]
    return X, X[:, 0] + rng.normal(size=80)


@every_test
@every_cov
def test_units_order_and_redundant_columns_change_nothing(test, cov, data):
    X, y = data
    run = partial(test, cov=cov, method="asymptotic")
    expected = run(X, y)
    for changed in (
        run(X * [1e-6, 86400] + [0, 1.7e9], y * 1e-8),
        run(X[:, ::-1], y * 1e8 + 1e12),
        run(np.c_[X, X[:, 0], np.full(80, 3.0)], y),
    ):
        assert changed.statistic == pytest.approx(expected.statistic, rel=1e-6)
        assert changed.pvalue == pytest.approx(expected.pvalue, rel=1e-4)


@every_test
@every_cov
def test_no_break_is_invented_without_noise(test, cov, data):
    X, _ = data
    for y in (np.zeros(80), np.full(80, 0.1), X @ [0.3, 0.7] + 1e3):
        result = test(X, y, cov=cov, n_resamples=3)
        assert (result.statistic, result.pvalue) == (0, 1)


@every_test
@every_cov
def test_a_noiseless_step_is_found(test, cov):
    result = test(None, 0.1 + (np.arange(80) >= 40), cov=cov, method="asymptotic")
    assert np.isfinite(result.statistic)
    assert result.pvalue < 0.01


@every_test
def test_too_few_rows_raise(test):
    X, y = np.split(np.random.default_rng(1).normal(size=(6, 9)), [8], axis=1)
    with pytest.raises(ValueError, match=r"rows?\b"):
        test(X, y)


@every_test
def test_overlapping_errors_need_hac(test):
    X, y = make_lagged(pd.Series(np.random.default_rng(2).normal(size=60)), horizon=4)
    with pytest.warns(HorizonWarning, match="Pass cov='hac'"):
        test(X, y)
    test(X, y, cov="hac", method="asymptotic")


@every_test
def test_the_bootstrap_is_reproducible_and_pickles(test, data):
    run = partial(test, *data, cov="hac", n_resamples=9)
    first = pickle.loads(pickle.dumps(run()))
    with parallel_config("threading"):
        np.testing.assert_array_equal(run(n_jobs=2).resamples, first.resamples)
    assert not np.array_equal(run(random_state=1).resamples, first.resamples)
    assert "bootstrap, 9 resamples" in repr(first)


@every_test
@pytest.mark.parametrize("name", ["cov", "method", "n_resamples", "fit_intercept"])
def test_a_bad_option_is_named(test, name, data):
    with pytest.raises(ValueError, match=f"{name} must be"):
        test(*data, **{name: "other"})


def within_noise(count, draws, level):
    return stats.binomtest(int(count), draws, level).pvalue > 0.001


@pytest.mark.parametrize("name", ["sup", "ave", "exp", "chow", "multiple", "qll"])
def test_size_with_many_coefficients_on_few_rows(name):
    samples = np.random.default_rng(3).normal(size=(300, 60, 5))
    pvalues = np.array([TESTS[name](rows[:, 1:], rows[:, 0]).pvalue for rows in samples])
    assert within_noise(np.sum(pvalues <= 0.1), 300, 0.1)


@pytest.mark.parametrize("name", ["sup", "qll"])
def test_a_sample_and_its_resample_are_exchangeable_under_serial_correlation(name):
    rng = np.random.default_rng(4)
    samples = lfilter([1.0], [1.0, -0.5], rng.normal(size=(200, 150)))
    results = [TESTS[name](None, y, cov="hac", n_resamples=1, random_state=rng) for y in samples]
    assert within_noise(sum(result.pvalue < 1 for result in results), 200, 0.5)


@every_test
def test_power(test):
    samples = np.random.default_rng(5).normal(size=(20, 100)) + 1.5 * (np.arange(100) >= 50)
    assert sum(test(None, y).pvalue <= 0.05 for y in samples) >= 18
