"""The public functions against strucchange, sandwich and forecast. R kept every tenth of a path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

from skbreaks import BaiPerron
from skbreaks.detection import chow_test, cusum_test, multiple_break_test, sup_wald_test
from skbreaks.evaluation import Backtest, compare_forecasts
from tests.against_r.answers import ROUNDING, answers, regression
from tests.against_r.inputs import ERRORS, REGRESSIONS

each_regression = pytest.mark.parametrize("name", REGRESSIONS)

# R takes a p-value as one less a probability, so a tiny one is off by a few units of 1e-16.
CANCELLATION = 1e-15


def terms_that_r_omits(x):
    """The rest of the series for a recursive CUSUM's p-value, which R cuts short.

    It is 0.0075 for the stable input, and under 1e-12 wherever the p-value is below 0.1.
    """
    k = np.arange(3, 20)
    terms = np.exp(-4 * (k * x) ** 2) * (ndtr((3 - 2 * k) * x) - ndtr(-(3 + 2 * k) * x))
    return 2 * (np.exp(-16 * x**2) * ndtr(-7 * x) - (-1.0) ** k @ terms)


@pytest.mark.parametrize("name", REGRESSIONS | ERRORS)
def test_r_read_these_inputs(name):
    assert_allclose(((REGRESSIONS | ERRORS)[name] ** 2).sum(), answers(name)["input"], ROUNDING)


@each_regression
def test_dating_equals_breakpoints(name):
    X, y, r = regression(name)
    dating = BaiPerron().fit(X, y)
    assert [dating.breaks_for(count).tolist() for count in range(1, 6)] == r["breaks"]
    assert_allclose(dating.ssr_, r["rss"], ROUNDING)
    assert_allclose(dating.bic_, r["bic"], ROUNDING)
    assert dating.breaks_.tolist() == r["chosen"]
    assert_allclose(np.c_[dating.intercept_, dating.coef_], r["coef"], ROUNDING)


@each_regression
@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("confint", {"n_breaks": 2}),
        ("confint_90", {"n_breaks": 1, "level": 0.9}),
        ("confint_homogeneous", {"n_breaks": 2, "homogeneous": True}),
    ],
)
def test_date_intervals_equal_confint(name, key, options):
    X, y, r = regression(name)
    found = BaiPerron().fit(X, y).confidence_intervals(**options)[["lower", "break", "upper"]]
    assert_array_equal(found, np.clip(r[key], 1, len(y) - 1))  # R's can run past the sample


@each_regression
@pytest.mark.parametrize("cov", ["classic", "hc0", "hc3", "hac"])
@pytest.mark.parametrize(("row", "aggregate"), list(enumerate(["sup", "ave", "exp"])))
def test_sup_wald_equals_fstats(name, cov, row, aggregate):
    X, y, r = regression(name)
    lags = 4 if cov == "hac" else "auto"
    result = sup_wald_test(X, y, aggregate=aggregate, cov=cov, lags=lags, method="asymptotic")
    first, last = r["f_dates"]
    statistic, pvalue = r[f"f_tests_{cov}"][row]
    assert result.path.index.equals(y.index[first : last + 1])
    assert_allclose(result.path.iloc[::10], r[f"f_path_{cov}"], ROUNDING)
    assert_allclose(result.statistic, statistic, ROUNDING)
    assert result.break_index == r["likeliest"]
    if aggregate == "exp" and statistic > 20:  # R's p-value turns round here, and climbs to 1
        assert result.pvalue_is_bound
    else:  # R's is Hansen's (1997) curve, which he fitted to within about 0.003
        assert result.pvalue == pytest.approx(pvalue, abs=0.003)


@each_regression
@pytest.mark.parametrize(("key", "method"), [("chow", "auto"), ("chow_asymptotic", "asymptotic")])
def test_chow_equals_sctest(name, key, method):
    X, y, r = regression(name)
    result = chow_test(X, y, 40, method=method)
    scale = result.df if method == "asymptotic" else 1  # R then reports the Wald statistic
    assert_allclose(result.statistic * scale, r[key][0], ROUNDING)
    assert_allclose(result.pvalue, r[key][1], ROUNDING, CANCELLATION)


@each_regression
@pytest.mark.parametrize("residuals", ["ols", "recursive"])
def test_cusum_equals_efp(name, residuals):
    X, y, r = regression(name)
    result = cusum_test(X, y, residuals=residuals)
    statistic, pvalue = r[f"cusum_{residuals}"]
    assert_allclose(result.statistic, statistic, ROUNDING)
    # The sums have unit scale and pass through zero, so their error is absolute.
    assert_allclose(result.process.iloc[::10], r[f"cusum_path_{residuals}"], 0, ROUNDING)
    if residuals == "recursive":
        assert_allclose(result.residuals.iloc[::10], r["recresid"], ROUNDING)
        pvalue += terms_that_r_omits(statistic)
    assert_allclose(result.pvalue, pvalue, ROUNDING, CANCELLATION)


@each_regression
def test_sup_f_follows_from_the_sums_of_squares_of_breakpoints(name):
    X, y, r = regression(name)
    result = multiple_break_test(X, y, method="asymptotic")
    rss, counts = np.array(r["rss"]), np.arange(1, 6)
    expected = (rss[0] / rss[1:] - 1) * (len(y) - (counts + 1) * len(r["coef"][0])) / counts
    assert_allclose(result.table["statistic"].iloc[:5], expected, ROUNDING)
    assert_allclose(result.statistic, expected.max(), ROUNDING)


@pytest.mark.parametrize("name", ["nile", "real_rate"])
@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("sup_f_regime", {"cov": "regime"}),
        ("sup_f_hac", {"cov": "hac", "prewhiten": False}),
        ("sup_f_prewhitened", {"cov": "hac"}),
    ],
)
def test_robust_sup_f_follows_from_the_variances_of_sandwich(name, key, options):
    X, y, r = regression(name)
    table = multiple_break_test(X, y, method="asymptotic", **options).table
    assert_allclose(table["statistic"].iloc[:5], r[key], ROUNDING)


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize(("power", "loss"), [(1, "absolute_error"), (2, "squared_error")])
@pytest.mark.parametrize(("weights", "kernel"), [("acf", "uniform"), ("bartlett", "bartlett")])
@pytest.mark.parametrize("side", ["two.sided", "less", "greater"])
def test_comparison_equals_dm_test(horizon, power, loss, weights, kernel, side):
    name = f"errors_h{horizon}"
    runs = {
        column: Backtest.from_forecasts(0 * errors, -errors, horizon=horizon, loss=loss)
        for column, errors in ERRORS[name].items()
    }
    table = compare_forecasts(
        runs, benchmark="e2", alternative=side.replace(".", "-"), kernel=kernel
    )
    expected = answers(name)[f"dm_{power}_{weights}_{side}"]
    assert_allclose(table.loc["e1", ["statistic", "pvalue"]], expected, ROUNDING)
