import numpy as np
import pytest

from skbreaks._numerics.long_run import long_run_variance
from skbreaks.detection._cusum import cusum_test
from tests.detection.partitions import STRUCCHANGE, load_reference


@pytest.mark.parametrize("name", STRUCCHANGE)
@pytest.mark.parametrize(("residuals", "key"), [("ols", "OLS_CUSUM"), ("recursive", "Rec_CUSUM")])
def test_equals_strucchange(shared_file, name, residuals, key):
    X, y, outputs = load_reference(shared_file, name)
    result = cusum_test(X, y, residuals=residuals)
    assert result.statistic == pytest.approx(outputs[key]["statistic"], rel=1e-7)
    assert result.pvalue == pytest.approx(outputs[key]["p_value"], rel=1e-5)
    np.testing.assert_allclose(result.process, outputs[key]["process"][1:], atol=1e-7)
    np.testing.assert_allclose(result.path, result.process.abs() / result.boundary)
    if residuals == "recursive":
        np.testing.assert_allclose(result.residuals, outputs["recresid"]["values"], atol=1e-8)
        assert result.residuals.index.equals(y.index[outputs["k"] :])


def test_critical_values_are_the_published_ones():
    y = np.random.default_rng(0).normal(size=30)
    # Ploberger and Krämer (1992); Brown, Durbin and Evans (1975).
    assert cusum_test(None, y).critical_values[0.05] == pytest.approx(1.358, abs=1e-3)
    found = cusum_test(None, y, residuals="recursive").critical_values
    assert found == pytest.approx({0.1: 0.850, 0.05: 0.948, 0.01: 1.143}, abs=1e-3)


def test_hac_scales_by_the_long_run_deviation():
    y = np.random.default_rng(1).normal(size=50).cumsum()
    expected = np.abs(np.cumsum(y - y.mean())).max() / np.sqrt(50 * long_run_variance(y, lags=4))
    result = cusum_test(None, y, cov="hac", lags=4, method="asymptotic")
    assert result.statistic == pytest.approx(expected)


def test_a_row_that_identifies_a_late_dummy_has_no_recursive_residual():
    y = np.random.default_rng(2).normal(size=40)
    result = cusum_test(np.arange(40)[:, None] >= 25, y, residuals="recursive")
    assert set(range(40)) - set(result.residuals.index) == {0, 25}
    assert (result.residuals**2).sum() == pytest.approx(25 * y[:25].var() + 15 * y[25:].var())


def test_ols_residuals_need_an_intercept_or_the_bootstrap():
    X, y = np.split(np.random.default_rng(3).normal(size=(40, 2)), 2, axis=1)
    assert cusum_test(X, y, fit_intercept=False, n_resamples=9).method == "bootstrap"
    with pytest.raises(ValueError, match="no standard limit"):
        cusum_test(X, y, fit_intercept=False, method="asymptotic")
    own_constant = cusum_test(np.c_[X, np.ones(40)], y, fit_intercept=False)
    assert own_constant.pvalue == pytest.approx(cusum_test(X, y).pvalue)
