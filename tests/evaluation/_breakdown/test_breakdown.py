import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor, DensityRegressor, backtest
from skbreaks.evaluation import Backtest
from skbreaks.evaluation._backtesting.schemes import SCHEMES, scheme_folds
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.breakdown import breakdown_test
from skbreaks.evaluation._breakdown.linear import leverages
from skbreaks.evaluation._common.linear import orthonormal
from skbreaks.metrics import Linex
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows import Rolling
from tests.designs import DEFICIENT, broken_regression
from tests.evaluation._breakdown.reference import Reference, hac

X, y = broken_regression(70, size=0.5)
DESIGNS = [(scheme, m, tau) for scheme in SCHEMES for m in (25, 45) for tau in (1, 3)]


def run(scheme, m, tau=1, estimator=None, X=X, y=y, **options):
    return backtest(estimator, X, y, cv=SCHEMES[scheme](m, horizon=tau), **options)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("variance", ["general", "stationary"])
@pytest.mark.parametrize(("scheme", "m", "tau"), DESIGNS)
def test_equals_the_papers_formulas(scheme, m, tau, variance, corrected):
    result = breakdown_test(
        run(scheme, m, tau), variance=variance, overfit_correction=corrected, lags=3
    )
    expected = Reference(X, y, scheme, m, tau).statistic(variance, 3, corrected)
    assert result.statistic == pytest.approx(expected, rel=1e-9)
    assert result.statistic == pytest.approx(result.surprise_losses.mean() / result.standard_error)
    assert result.in_sample == "plain"


@pytest.mark.parametrize(("scheme", "m", "tau"), DESIGNS)
def test_estimation_variance_equals_theorem_2b(scheme, m, tau):
    reference = Reference(
        X, y, scheme, m, tau, lambda e: np.expm1(e / 2) - e / 2, lambda e: np.expm1(e / 2) / 2
    )
    made = run(scheme, m, tau, loss=Linex(0.5))
    for variance in ("estimation", "general"):
        result = breakdown_test(made, variance=variance, in_sample="plain", lags=2)
        assert result.statistic == pytest.approx(reference.statistic(variance, 2), rel=1e-6)


@pytest.mark.parametrize(
    ("scheme", "n", "variance_factor", "covariance_factor"),
    [
        ("fixed", 3000, 2.5, 1),
        ("rolling", 1000, 1 - 0.25 / 3, 0.75),
        ("rolling", 4000, 1 / 3, 0.25),
        ("recursive", 2000, 1, np.log(2)),
    ],
)
def test_factors_tend_to_the_printed_limits(scheme, n, variance_factor, covariance_factor):
    windows = Windows.of(scheme_folds(scheme, 2000, n, 1))
    assert windows.variance_factor == pytest.approx(variance_factor, abs=1e-3)
    assert windows.covariance_factor == pytest.approx(covariance_factor, abs=1e-3)


@pytest.mark.parametrize(
    "cv",
    [
        FixedSplit(40, horizon=3),
        RollingSplit(25, horizon=2, test_size=12),
        RecursiveSplit(30, test_size=4, step=14),
        TimeSeriesSplit(2, gap=1),
    ],
    ids=repr,
)
def test_cross_fitting_equals_a_loop(cv):
    model = KNeighborsRegressor(3)
    made = backtest(model, X, y, cv=cv)
    totals, weights, row_losses, surprises = np.zeros(70), np.zeros(70), {}, []
    splits = [
        (np.arange(a, b), np.arange(c, d))
        for a, b, c, d in zip(*vars(made._folds).values(), strict=True)
    ]
    for train, test in splits:
        inside = []
        for fold in np.array_split(train, 5):
            far = [row for row in train if np.abs(row - fold).min() >= made.horizon]
            inside.extend((y[fold] - clone(model).fit(X[far], y[far]).predict(X[fold])) ** 2)
        outside = made.losses.loc[test].to_numpy()
        surprises.extend(outside - np.mean(inside))
        totals[train] -= np.multiply(inside, len(test) / len(train))
        totals[test] += outside
        weights[train] -= len(test) / len(train)
        weights[test] += 1
        row_losses = dict(zip(train, inside, strict=True)) | row_losses
    terms = totals - weights * np.mean(list((row_losses | made.losses.to_dict()).values()))
    result = breakdown_test(made, lags=2)
    assert result.in_sample == "cross_fit"
    assert_allclose(result.surprise_losses, surprises)
    assert result.statistic == pytest.approx(sum(surprises) / np.sqrt(hac(terms, terms, 2)))


def rejections(draws, make, **options):
    rng = np.random.default_rng(0)
    return np.mean([breakdown_test(make(rng), **options).pvalue < 0.05 for _ in range(draws)])


def stable(estimator, cv, shift=0.0):
    def make(rng):
        X = rng.normal(size=(200, 2))
        y = X.sum(axis=1) + rng.normal(size=200) + shift * (np.arange(200) >= 100)
        return backtest(estimator, X, y, cv=cv)

    return make


def margin(draws):
    return 3 * np.sqrt(0.05 * 0.95 / draws)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_size_and_power_with_least_squares(scheme):
    assert abs(rejections(400, stable(None, SCHEMES[scheme](100))) - 0.05) < margin(400)
    assert rejections(30, stable(None, SCHEMES[scheme](100), shift=3)) > 0.8


def test_cross_fitting_removes_a_flexible_learners_false_alarms():
    make = stable(KNeighborsRegressor(2), FixedSplit(100))
    assert rejections(80, make) < 0.05 + margin(80)
    assert rejections(20, make, in_sample="plain") > 0.8


def test_auto_uses_leverages_or_cross_fits_where_the_correction_is_not_enough():
    wide, asymptotic = np.random.default_rng(0).normal(size=(70, 25)), {"method": "asymptotic"}
    assert breakdown_test(run("fixed", 40)).overfit_correction > 0
    assert breakdown_test(run("fixed", 40, X=wide), **asymptotic).in_sample == "cross_fit"
    assert breakdown_test(run("fixed", 40, estimator=Ridge())).in_sample == "cross_fit"
    design = np.c_[np.ones(70), np.arange(70.0)]
    result = breakdown_test(run("fixed", 25, X=design[:, 1:]), lags=0, **asymptotic)
    leverage = np.sum(design[25:] @ np.linalg.inv(design[:25].T @ design[:25]) * design[25:], 1)
    variance = np.linalg.lstsq(design[:25], y[:25], rcond=None)[1][0] / 23
    assert result.overfit_correction == pytest.approx(
        variance * (2 / 25 + leverage.mean()), rel=0.1
    )


@pytest.mark.parametrize(("n_rows", "tolerance"), [(100, 1e-9), (1500, 0.03)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_total_leverage_equals_a_loop(scheme, n_rows, tolerance):
    design = np.c_[np.ones(n_rows), np.random.default_rng(0).normal(size=(n_rows, 2))]
    windows = Windows.of(scheme_folds(scheme, 40, n_rows - 41, 2))
    expected = sum(
        design[row] @ np.linalg.solve(design[start:stop].T @ design[start:stop], design[row])
        for row, start, stop in zip(windows.rows, windows.starts, windows.stops, strict=True)
    )
    assert leverages(orthonormal(design)[0], windows).sum() == pytest.approx(
        expected, rel=tolerance
    )


@pytest.mark.parametrize("in_sample", ["plain", "cross_fit"])
def test_a_break_aware_regressor_is_judged_on_the_rows_that_it_uses(in_sample):
    expected = breakdown_test(run("rolling", 30, X=X[15:], y=y[15:]), in_sample=in_sample)
    aware = BreakAwareRegressor(window=Rolling(30))
    for model in (aware, make_pipeline(StandardScaler(), aware)):
        result = breakdown_test(run("recursive", 45, estimator=model), in_sample=in_sample)
        assert_allclose(result.in_sample_losses, expected.in_sample_losses)
    result = breakdown_test(run("recursive", 45, estimator=aware), in_sample="cross_fit")
    alone = breakdown_test(run("rolling", 30, X=X[15:], y=y[15:]), in_sample="cross_fit")
    assert result.statistic == pytest.approx(alone.statistic)


def test_a_discarded_regime_does_not_hide_a_later_breakdown():
    noise = np.random.default_rng(0).normal(size=240)
    series = np.repeat([20, 0, 0], 80) + noise * np.repeat([1, 1, 2], 80)
    model = BreakAwareRegressor(window="post_break")
    result = breakdown_test(backtest(model, None, series, cv=FixedSplit(160)))
    assert result.in_sample_losses.iloc[0] == pytest.approx(series[80:160].var(), rel=0.1)
    assert result.pvalue < 0.01


def test_a_density_wrapper_changes_nothing():
    aware, scale = BreakAwareRegressor(window=Rolling(30)), StandardScaler()
    for bare, wrapped in (
        (None, DensityRegressor()),
        (aware, DensityRegressor(aware)),
        (make_pipeline(scale, aware), make_pipeline(scale, DensityRegressor(aware))),
    ):
        one, other = (breakdown_test(run("fixed", 45, estimator=m)) for m in (bare, wrapped))
        assert one.statistic == pytest.approx(other.statistic)


def test_the_full_window_is_its_inner_estimator():
    full = run("rolling", 40, estimator=BreakAwareRegressor(window="full"))
    expected = breakdown_test(run("rolling", 40)).statistic
    assert breakdown_test(full).statistic == pytest.approx(expected)


@pytest.mark.parametrize("variance", ["general", "stationary", "estimation"])
def test_units_levels_and_redundant_columns_do_not_matter(variance):
    def statistic(X, y):
        return breakdown_test(run("recursive", 40, X=X, y=y), variance=variance).statistic

    expected = pytest.approx(statistic(X, y), rel=1e-4)
    assert statistic(X * [1e-8, 1] + [0, 1e9], y * 1e-8) == expected
    assert statistic(X, y + 1e9) == expected
    for name in ("duplicate", "constant", "sum"):
        assert statistic(DEFICIENT[name](X), y * 1e8) == expected


def test_alternatives():
    made = run("fixed", 40)
    greater, less, both = (
        breakdown_test(made, alternative=side) for side in ("greater", "less", "two-sided")
    )
    assert greater.pvalue == pytest.approx(stats.norm.sf(greater.statistic))
    assert less.pvalue == pytest.approx(1 - greater.pvalue)
    assert both.pvalue == pytest.approx(2 * min(less.pvalue, greater.pvalue))
    critical = [result.critical_values[0.05] for result in (greater, less, both)]
    assert_allclose(critical, [1.645, -1.645, 1.960], atol=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_forecasts_made_elsewhere(scheme):
    made = run(scheme, 30, 2)
    given = Backtest.from_forecasts(
        made.actual,
        made.predictions,
        horizon=2,
        in_sample_losses=made.in_sample_losses,
        scheme=scheme,
        train_size=30,
    )
    expected = breakdown_test(made, variance="stationary", overfit_correction=False)
    result = breakdown_test(given, variance="stationary")
    assert (result.statistic, result.in_sample) == (pytest.approx(expected.statistic), "given")
    with pytest.raises(ValueError, match="Pass variance='stationary'"):
        breakdown_test(given)


def test_a_backtest_without_in_sample_losses_and_parallel_fits():
    for model in (None, KNeighborsRegressor()):
        cv = RollingSplit(40, test_size=10)
        expected = breakdown_test(backtest(model, X, y, cv=cv), in_sample="plain")
        bare = backtest(model, X, y, cv=cv, in_sample=False)
        with parallel_config("threading"):
            result = breakdown_test(bare, in_sample="plain", n_jobs=2)
        assert result.statistic == pytest.approx(expected.statistic)


def test_labels_views_and_pickling():
    series = pd.Series(y, pd.period_range("2000Q1", periods=70, freq="Q"))
    result = breakdown_test(backtest(None, X, series, cv=FixedSplit("2009Q4")))
    assert result.surprise_losses.index.equals(series.index[40:])
    assert "30, from 2010Q1 to 2017Q2" in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


GAPPED = [(np.arange(30), np.arange(30, 45)), (np.arange(30), np.arange(50, 70))]
MONTHS = pd.date_range("2000", periods=71, freq="MS").delete(30)
ALTERNATING = np.resize([-1.0, 1.0], 70)
ZERO = DummyRegressor(strategy="constant", constant=0)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: run("fixed", 65), {}, "Too few forecasts: there are 5"),
        (lambda: run("fixed", 50, 6), {}, "horizon=6 needs at least 18"),
        (lambda: run("fixed", 40, y=np.ones(70)), {}, "losses are constant"),
        (lambda: run("fixed", 40, y=X.sum(axis=1) + 1e9), {}, "losses are constant"),
        (lambda: run("fixed", 40, estimator=ZERO, y=ALTERNATING), {}, "losses are constant"),
        (lambda: backtest(None, X, y, cv=GAPPED), {}, "gap in the forecasts, between 44 and 50"),
        (lambda: Backtest.from_forecasts(pd.Series(y, MONTHS), y / 2), {}, "gap.*2002-06-01"),
        (lambda: Backtest.from_forecasts(y, y / 2), {}, "Pass scheme and train_size"),
        (
            lambda: Backtest.from_forecasts(y, y / 2, scheme="fixed"),
            {},
            "both scheme and train_size",
        ),
        (lambda: Backtest.from_forecasts(y, y / 2, train_size=9), {}, "both scheme and train_size"),
        (
            lambda: Backtest.from_forecasts(y, y / 2, scheme="fixed", train_size=9),
            {},
            "needs in-sample losses",
        ),
        (
            lambda: run("fixed", 40, loss="absolute_error"),
            {"overfit_correction": True},
            "loss is not 'squared_error'",
        ),
        (
            lambda: run("fixed", 40, estimator=Ridge()),
            {"overfit_correction": True},
            "not ordinary least squares",
        ),
        (
            lambda: run("fixed", 40),
            {"overfit_correction": True, "in_sample": "cross_fit"},
            "not overfitted",
        ),
        (lambda: run("fixed", 40, estimator=Ridge()), {"variance": "estimation"}, "derivatives"),
        (lambda: run("fixed", 40), {"lags": 30}, "less than the number of forecasts"),
        (lambda: run("fixed", 40), {"n_folds": 1}, "n_folds must be"),
        (lambda: y, {}, "must be a Backtest"),
    ],
)
def test_errors_name_their_cause(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        breakdown_test(make(), **options)


def test_too_much_refitting_raises_quickly():
    made = backtest(None, None, np.resize(y, 60_000), cv=RecursiveSplit(100))
    assert np.isfinite(breakdown_test(made).statistic)
    with pytest.raises(ValueError, match=r"past the limit.*test_size"):
        breakdown_test(made, in_sample="cross_fit")
