import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks.evaluation import backtest
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.forecasting._error_distributions import DISTRIBUTIONS
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows._fixed import Rolling
from skbreaks.windows._post_break import PostBreak
from skbreaks.windows._trade_off import TradeOff

TREE = DecisionTreeRegressor(random_state=0)


def regression(n_rows=60, n_features=2, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_features))
    return X, 1 + X.sum(axis=1) + rng.normal(size=n_rows)


@parametrize_with_checks([DensityRegressor(), DensityRegressor(Ridge(), distribution="empirical")])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_least_squares_uses_corrected_residuals():
    X, y = regression()
    plain = LinearRegression().fit(X, y)
    model = DensityRegressor().fit(np.c_[X, X[:, 0]], y)  # the copy is not a coefficient
    scale = np.sqrt(np.mean((y - plain.predict(X)) ** 2)) / (1 - 3 / 60)
    expected = norm(plain.predict(X), scale)
    assert model.predict_cdf(np.c_[X, X[:, 0]], y) == pytest.approx(expected.cdf(y))
    bounds = model.predict_interval(np.c_[X, X[:, 0]], 0.8)
    assert bounds == pytest.approx(np.transpose(expected.interval(0.8)))


def test_other_estimators_use_held_out_errors():
    X, y = regression()
    model = DensityRegressor(TREE).fit(X, y)
    assert model.errors_.to_numpy() == pytest.approx(y - cross_val_predict(TREE, X, y, cv=KFold()))
    assert model.train_predictions_ == pytest.approx(y)


@pytest.mark.parametrize("estimator", [None, Ridge(3.0), TREE])
def test_estimator_is_fitted_on_all_rows(estimator):
    X, y = regression()
    X = pd.DataFrame(X, columns=["a", "b"])
    expected = clone(estimator or LinearRegression()).fit(X, y).predict(X + 0.1)
    model = pickle.loads(pickle.dumps(DensityRegressor(estimator).fit(X, y)))
    assert model.estimator_.predict(X + 0.1) == pytest.approx(expected)
    assert model.predict(X + 0.1) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("estimator", "n_features", "distribution"),
    [(None, 30, "normal"), (None, 2, "t"), (None, 2, "empirical"), (TREE, 2, "normal")],
)
def test_intervals_cover_new_rows(estimator, n_features, distribution):
    covered = []
    for seed in range(40):
        X, y = regression(600, n_features, seed)
        model = DensityRegressor(estimator, distribution=distribution).fit(X[:150], y[:150])
        lower, upper = model.predict_interval(X[150:]).T
        covered.append(np.mean((lower < y[150:]) & (y[150:] < upper)))
    assert np.mean(covered) == pytest.approx(0.9, abs=4 * np.std(covered) / np.sqrt(40))


@pytest.mark.parametrize(
    "estimator",
    [
        BreakAwareRegressor(window=PostBreak([200])),
        BreakAwareRegressor(window=TradeOff([200])),
        BreakAwareRegressor(Ridge(), window=Rolling(200)),
        make_pipeline(StandardScaler(), BreakAwareRegressor(window=PostBreak([200]))),
    ],
)
def test_a_break_aware_estimator_takes_its_scale_from_the_recent_regime(estimator):
    X, y = regression(400)
    y[:200] = 5 * y[:200] + 20
    model = DensityRegressor(estimator).fit(X, y)
    assert model.errors_.index[0] == 200
    assert model.scale_ == pytest.approx(DensityRegressor().fit(X[200:], y[200:]).scale_, rel=0.03)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("cv", [FixedSplit(40), RollingSplit(40, test_size=3), RecursiveSplit(50)])
def test_backtest_equals_refits(distribution, cv):
    X, y = regression()
    model = DensityRegressor(distribution=distribution)
    fits = [(clone(model).fit(X[train], y[train]), test) for train, test in cv.split(X)]
    pits = np.concatenate([fit.predict_cdf(X[test], y[test]) for fit, test in fits])
    for estimator in (model, make_pipeline(StandardScaler(), model)):
        assert backtest(estimator, X, y, cv=cv).pit.to_numpy() == pytest.approx(pits, abs=1e-6)


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_a_pit_does_not_depend_on_later_rows(estimator):
    X, y = regression()
    pits = [
        backtest(DensityRegressor(estimator), X, target, cv=RollingSplit(40)).pit.loc[:49]
        for target in (y, np.r_[y[:50], 100 * y[50:]])
    ]
    pd.testing.assert_series_equal(*pits)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize(("unit", "level"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
def test_pits_do_not_depend_on_units(distribution, unit, level):
    X, y = regression()
    model, moved = DensityRegressor(distribution=distribution), y * unit + level
    expected = model.fit(X[:40], y[:40]).predict_cdf(X[40:], y[40:])
    pits = model.fit(X[:40], moved[:40]).predict_cdf(X[40:], moved[40:])
    assert pits == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("slope", [0.0, 2.0])
def test_a_perfect_fit_is_a_point(distribution, slope):
    X = np.arange(20.0)[:, None]
    model = DensityRegressor(distribution=distribution).fit(X, slope * X[:, 0])
    assert model.predict_interval([[30.0]])[0] == pytest.approx([30 * slope] * 2)
    assert model.predict_cdf([[0.0], [0.0]], [-1, 1]).tolist() == [0, 1]
    assert backtest(model, X, slope * X[:, 0], cv=RollingSplit(15)).pit.between(0, 1).all()


def test_more_columns_than_rows_is_not_taken_for_a_perfect_fit():
    assert DensityRegressor().fit(*regression(20, 30)).scale_ > 1


def test_intercept_alone():
    model = DensityRegressor().fit(None, [1.0, 3.0])
    assert model.predict_quantiles(None, 0.5).tolist() == [[2.0]]
    assert model.predict_cdf(None, [2.0, 4.0]) == pytest.approx(norm.cdf([0, 1]))


def test_rows_without_weight_do_not_count():
    X, y = regression()
    weights = 1e-3 * (np.arange(60) >= 20)
    expected = DensityRegressor().fit(X[20:], y[20:]).scale_
    assert DensityRegressor().fit(X, y, weights).scale_ == pytest.approx(expected)
    with config_context(enable_metadata_routing=True):
        inner = LinearRegression().set_fit_request(sample_weight=True)
        assert DensityRegressor(inner).fit(X, y, weights).scale_ == pytest.approx(expected)


def test_a_pipeline_receives_the_frame():
    X = pd.DataFrame({"kind": list("ab") * 30})
    y = np.tile([0, 10], 30) + np.random.default_rng(0).normal(size=60)
    inner = make_pipeline(make_column_transformer((OneHotEncoder(), ["kind"])), LinearRegression())
    assert DensityRegressor(inner).fit(X, y).scale_ == pytest.approx(1, abs=0.3)


def test_samples_are_seeded_and_centred_on_the_forecast():
    X, y = regression()
    model = DensityRegressor().fit(X, y)
    draws = model.sample(X[:3], 10_000, random_state=0)
    assert np.array_equal(draws, model.sample(X[:3], 10_000, random_state=0))
    assert draws.mean(axis=1) == pytest.approx(model.predict(X[:3]), abs=4 * model.scale_ / 100)


def test_bad_input():
    X, y = regression()
    model = DensityRegressor().fit(X, y)
    for call, message in [
        (lambda: DensityRegressor(distribution="cauchy").fit(X, y), "distribution must be"),
        (lambda: DensityRegressor(distribution="t", df=1).fit(X, y), "df must be"),
        (lambda: model.predict_interval(X, 90), "coverage must be"),
        (lambda: model.predict_quantiles(X, [0.5, 1.0]), "Each quantile"),
        (lambda: model.predict_cdf(X, y[:5]), "60 rows and y has 5"),
        (lambda: model.predict_cdf(X[:1], [np.nan]), "y contains NaN"),
        (lambda: model.predict_cdf(pd.DataFrame(X), pd.Series(y)[::-1]), "different indexes"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    for method, args in [("predict_cdf", (X, y)), ("predict_interval", (X,)), ("sample", (X,))]:
        with pytest.raises(NotFittedError):
            getattr(DensityRegressor(), method)(*args)
