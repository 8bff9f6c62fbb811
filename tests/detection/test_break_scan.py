import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks._base.sample import check_sample
from skbreaks._numerics.statistics import one_break
from skbreaks.detection._break_design import break_design, breaking_columns, candidate_dates
from skbreaks.detection._break_scan import COVARIANCES, scan_breaks, scan_changes
from tests.designs import DEFICIENT, broken_regression
from tests.detection.reference import fit_with_break, forecast_wald, with_intercept

BREAKING = [("all", [0, 1, 2]), ("intercept", [0]), ([1], [2]), (["intercept", 0], [0, 1])]


def scan(X, y, cov="classic", breaking="all", fit_intercept=True, how=scan_breaks, **options):
    design = break_design(check_sample(X, y), breaking, fit_intercept)
    return how(design, candidate_dates(design, 0.15), cov, **options)


def path(X, y, row, cov="classic"):
    changes = scan(X, y, cov, how=scan_changes)
    return changes.dates, next(changes.forecast_wald(np.r_[1.0, row][None]))[0]


@pytest.mark.parametrize("cov", COVARIANCES)
@pytest.mark.parametrize(("breaking", "columns"), BREAKING)
def test_equals_a_regression_at_each_date(cov, breaking, columns):
    X, y = broken_regression(50, size=0.5)
    X, lags = X + 3, 3 * (cov == "hac")
    Z, gradient = with_intercept(X), np.array([1.0, 0.3, -2.0])
    result = scan(X, y, cov, breaking, lags=lags)
    fits = [fit_with_break(Z, y, date, columns, cov, lags) for date in result.dates]
    wald = [fit.change @ np.linalg.solve(fit.covariance, fit.change) for fit in fits]
    assert_allclose(result.wald, wald, rtol=1e-7)
    assert_allclose(result.ssr, [fit.ssr for fit in fits])

    changes = scan(X, y, cov, breaking, how=scan_changes, lags=lags)
    assert_allclose(changes.joint_wald(), wald, rtol=1e-7)
    expected = forecast_wald(Z, y, result.dates, gradient, columns, cov, lags)
    assert_allclose(next(changes.forecast_wald(gradient[None]))[0], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("cov", "theirs"),
    [
        ("hc0", {"cov_type": "HC0"}),
        ("hc3", {"cov_type": "HC3"}),
        ("hac", {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}}),
    ],
)
def test_equals_statsmodels_without_an_intercept(cov, theirs):
    X, y = broken_regression(60)
    result = scan(X, y, cov, fit_intercept=False, lags=4)
    after = np.arange(60)[:, None] >= result.dates[9]
    fit = sm.OLS(y, np.c_[X, X * after]).fit(**theirs)
    assert result.wald[9] == pytest.approx(fit.wald_test(np.eye(4)[2:], scalar=True).statistic)


def test_equals_strucchange(shared_file):
    data = pd.read_csv(shared_file("reference/durab_design.csv"))
    theirs = json.loads(shared_file("reference/durab.json").read_text())["Fstats"]
    result = scan(data[["lag"]], data["y"])
    assert_array_equal(result.dates[[0, -1]], [theirs["from"], theirs["to"]])
    assert_allclose(result.wald, theirs["sequence"], rtol=1e-8)


@pytest.mark.parametrize("cov", ["classic", "hc3"])
def test_batches_do_not_change_the_result(monkeypatch, cov):
    X, y = broken_regression()
    whole = scan(X, y, cov)
    monkeypatch.setattr(one_break, "_NUMBERS_PER_BATCH", 7 * 49)
    assert_allclose(scan(X, y, cov), whole)


@pytest.mark.parametrize("kind", DEFICIENT)
def test_counts_only_identified_changes(kind):
    X, y = broken_regression(90)
    X = DEFICIENT[kind](X)
    Z = with_intercept(X)
    result = scan(X, y)
    fits = [fit_with_break(Z, y, date) for date in result.dates]
    ssr, rank = np.array([(fit.ssr, fit.rank) for fit in fits]).T
    unbroken = np.sum((y - Z @ np.linalg.lstsq(Z, y, rcond=None)[0]) ** 2)
    assert_array_equal(result.df, rank - np.linalg.matrix_rank(Z))
    assert_allclose(result.wald, (unbroken - ssr) / (ssr / (90 - rank)))
    for cov in COVARIANCES:
        assert_allclose(scan(X[:, ::-1], y, cov).wald, scan(X, y, cov).wald, rtol=1e-7)


@pytest.mark.parametrize("kind", DEFICIENT)
@pytest.mark.parametrize("row", [0, -1])
def test_a_forecast_is_tested_where_both_regimes_identify_it(kind, row):
    X, y = broken_regression(90)
    X = DEFICIENT[kind](X)
    Z, rank = with_intercept(X), np.linalg.matrix_rank
    dates, wald = path(X, y, X[row])
    known = np.array(
        [all(rank(np.r_[part, Z[[row]]]) == rank(part) for part in (Z[:b], Z[b:])) for b in dates]
    )
    assert_array_equal(~np.isnan(wald), known)
    assert_allclose(wald[known], forecast_wald(Z, y, dates[known], Z[row]), rtol=1e-6)


@pytest.mark.parametrize("cov", COVARIANCES)
@pytest.mark.parametrize("kind", ["plain", "late dummy", "all levels"])
def test_units_do_not_matter(cov, kind):
    X, y = broken_regression()
    X = DEFICIENT[kind](X)
    scale, level = np.resize([1e-8, 1e8, 1.0], X.shape[1]), np.resize([0, 5e9, 1e9], X.shape[1])
    moved = X * scale + level
    for target in (y * 1e-8, y * 1e8, y + 1e9):
        assert_allclose(scan(moved, target, cov).wald, scan(X, y, cov).wald, rtol=1e-4)
        assert_allclose(
            path(moved, target, moved[-1], cov), path(X, y, X[-1], cov), rtol=1e-4, atol=1e-5
        )


@pytest.mark.parametrize("cov", COVARIANCES)
def test_exact_fits(cov):
    X, _ = broken_regression()
    for y in (np.zeros(80), np.full(80, 0.1), 1e6 + X @ [0.1, 0.7]):
        assert not scan(X, y, cov).wald.any()
    step = scan(X, X[:, 0] + (np.arange(80) >= 37), cov)
    assert step.dates[np.argmax(step.wald)] == 37
    assert 1e12 < step.wald.max() < np.inf


@pytest.mark.parametrize("cov", ["hc0", "hc3"])
def test_a_row_that_is_fitted_exactly_still_counts_as_noisy(cov):
    y = np.random.default_rng(0).normal(size=200)
    y[[10, 190]] = -1.0, 1.0
    impulse = np.isin(np.arange(200), [10, 190])[:, None]
    assert_allclose(path(impulse, y, [1.0], cov)[1], 2**2 / 2, rtol=0.15)


def test_breaking_columns_by_name_or_position():
    frame = pd.DataFrame({"a": [1.0], "text": ["x"], "b": [2.0]})
    sample = check_sample(frame, [1.0], numeric=False)
    assert_array_equal(breaking_columns(sample, "b"), [2])
    assert_array_equal(breaking_columns(sample, [2, "intercept"]), [0, 2])
    assert_array_equal(breaking_columns(sample, "all", False), [1, 2])
    for bad, words in [("c", "not among"), (["text"], "not numeric"), ([], "no coefficient")]:
        with pytest.raises(ValueError, match=words):
            breaking_columns(sample, bad)
    with pytest.raises(ValueError, match="needs fit_intercept"):
        breaking_columns(sample, "intercept", False)


def test_bad_arguments_raise():
    with pytest.raises(ValueError, match=r"on 7 row.*at least 8"):
        scan(*broken_regression(7))
    with pytest.raises(ValueError, match=r"past the limit.*classic"):
        scan(*broken_regression(200_000), "hc3")
