"""BreakAwareRegressor as a scikit-learn citizen, under every strategy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BreakAwareRegressor, windows
from skbreaks.model_selection import RecursiveSplit
from skbreaks.windows import Pooled, PostBreak, Rolling, WindowStrategy
from tests.catalog import DEFAULTS, STRATEGIES
from tests.designs import broken_regression

MSE = "neg_mean_squared_error"
WAIVED = {
    "check_sample_weight_equivalence_on_dense_data": (
        "It shuffles the rows, and equates a weight with repeated rows; both move a window in time."
    )
}


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@parametrize_with_checks(
    [BreakAwareRegressor(window=window) for window in DEFAULTS],
    expected_failed_checks=lambda model: {} if type(model.window) is windows.FullSample else WAIVED,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_catalog_holds_every_strategy():
    public = [getattr(windows, name) for name in windows.__all__]
    strategies = {kind for kind in public if issubclass(kind, WindowStrategy)} - {WindowStrategy}
    assert {type(window) for window in DEFAULTS} == strategies


def messy_frame():
    X, y = broken_regression(90)
    frame = pd.DataFrame(X, pd.period_range("2000Q1", periods=90, freq="Q"), ["a", "b"])
    frame["season"] = pd.Categorical(frame.index.strftime("Q%q"))
    frame.iloc[[3, 70, 88], 0] = np.nan
    return frame, pd.Series(y, frame.index)


@pytest.mark.parametrize("window", STRATEGIES, ids=repr)
def test_clone_pickle_and_explain(window):
    X, y = messy_frame()
    X = X[["a", "b"]].fillna(0)
    model = BreakAwareRegressor(window=window).fit(X, y)
    state, forecasts, explained = pickle.dumps(model), model.predict(X), model.explain(X)
    assert pickle.dumps(model) == state
    assert_array_equal(pickle.loads(state).predict(X), forecasts)
    assert_array_equal(clone(model).fit(X, y).predict(X), forecasts)
    assert_array_equal(model.train_predictions_, forecasts)
    assert explained.index.equals(X.index)
    assert_array_equal(explained["start_label"], X.index[explained["start"]])
    assert explained["n_effective"].between(1, len(X)).all()


class Counted(RegressorMixin, BaseEstimator):
    fits = 0

    def fit(self, X, y, sample_weight=None):
        Counted.fits += 1
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


@pytest.mark.parametrize("window", DEFAULTS, ids=repr)
def test_other_estimators_get_about_a_hundred_fits(window):
    X, y = broken_regression(700)
    Counted.fits = 0
    BreakAwareRegressor(Counted(), window=window).fit(X, y).predict(X[-5:])
    assert 1 <= Counted.fits <= 110


@pytest.mark.parametrize("window", DEFAULTS, ids=repr)
def test_boosting_gets_categories_and_nan(window):
    X, y = messy_frame()
    boosting = HistGradientBoostingRegressor(max_iter=2, min_samples_leaf=3)
    model = BreakAwareRegressor(boosting, window=window, max_windows=2).fit(X, y)
    assert np.isfinite(model.predict(X[-4:])).all()
    assert len(model.explain(X[-4:])) == 4


@pytest.mark.parametrize(
    "estimator",
    [LinearRegression(), Ridge(), HistGradientBoostingRegressor(max_iter=8, min_samples_leaf=3)],
    ids=repr,
)
def test_grid_search_finds_that_old_rows_mislead(estimator):
    X, y = messy_frame()
    if not isinstance(estimator, HistGradientBoostingRegressor):
        X = X[["a", "b"]].fillna(0)
    pipeline, cv = make_pipeline(BreakAwareRegressor(estimator)), RecursiveSplit(76, test_size=7)
    grid = {"breakawareregressor__window": ["full", Rolling(22)]}
    search = GridSearchCV(pipeline, grid, cv=cv, scoring=MSE).fit(X, y)
    assert search.best_index_ == 1
    scores = cross_validate(search.best_estimator_, X, y, cv=cv, scoring=MSE)["test_score"]
    assert scores.mean() == pytest.approx(search.best_score_)


@pytest.mark.parametrize("window", ["pooled", Pooled()])
def test_nested_parameters(window):
    model = BreakAwareRegressor(window=window).set_params(window__min_size=30)
    assert model.get_params()["window__min_size"] == 30
    assert model.fit(*broken_regression(80)).window_starts_[-1] == 49


@pytest.mark.parametrize(
    "estimator",
    [None, make_pipeline(StandardScaler(), LinearRegression()), TransformedTargetRegressor()],
)
def test_sample_weight_is_cut_to_the_window(estimator):
    X, y = broken_regression()
    weights = np.linspace(0.1, 3, 80)
    model = BreakAwareRegressor(estimator, window=Rolling(50)).fit(X, y, sample_weight=weights)
    assert_allclose(
        model.predict(X), LinearRegression().fit(X[30:], y[30:], weights[30:]).predict(X)
    )


def test_an_estimator_that_takes_no_weights_says_so():
    model = BreakAwareRegressor(make_pipeline(KNeighborsRegressor()), window="full")
    with pytest.raises(ValueError, match=r"KNeighborsRegressor\.fit takes no sample_weight"):
        model.fit(*broken_regression(), sample_weight=np.ones(80))


@pytest.mark.parametrize("inner", [Ridge(), Lasso(0.01)], ids=repr)
def test_routed_metadata_is_cut_to_the_window(inner):
    X, y = broken_regression()
    weights = np.linspace(0.1, 3, 80)
    expected = clone(inner).fit(X[30:], y[30:], weights[30:]).predict(X)
    with config_context(enable_metadata_routing=True):
        inner = clone(inner).set_fit_request(sample_weight="alias")
        pipeline = make_pipeline(BreakAwareRegressor(inner, window=Rolling(50)))
        assert_allclose(pipeline.fit(X, y, alias=weights).predict(X), expected)


def test_coefficients_are_those_of_the_forecast():
    X, y = broken_regression()
    for estimator in (None, Lasso(0.1)):
        model = BreakAwareRegressor(estimator, window="pooled").fit(X, y)
        assert_allclose(X @ model.coef_ + model.intercept_, model.predict(X))
    assert not hasattr(BreakAwareRegressor(KNeighborsRegressor(), window="full").fit(X, y), "coef_")


def test_explain_gives_no_label_where_there_is_no_break():
    y = messy_frame()[1]
    assert (
        BreakAwareRegressor(window=PostBreak([]))
        .fit(None, y)
        .explain(None)["break_label"]
        .isna()
        .all()
    )


def test_score_on_one_row_says_what_to_pass():
    X, y = broken_regression()
    with pytest.raises(ValueError, match=f"scoring='{MSE}'"):
        BreakAwareRegressor().fit(X, y).score(X[:1], y[:1])


@pytest.mark.parametrize("options", [{"horizon": 0}, {"max_windows": "all"}, {"estimator": "ols"}])
def test_bad_arguments(options):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(options))}"):
        BreakAwareRegressor(**options).fit(*broken_regression())


@pytest.mark.parametrize(
    ("estimator", "window", "n_rows"),
    [(None, "cv", 2_000_000), (Lasso(), "cv", 5_000), (Lasso(), "pooled", 100_000)],
)
def test_an_exact_search_that_cannot_finish_raises(estimator, window, n_rows):
    rows = np.arange(float(n_rows))
    with pytest.raises(ValueError, match=r"past the limit.*max_windows"):
        BreakAwareRegressor(estimator, window=window, max_windows=None).fit(rows[:, None], rows)


@pytest.mark.parametrize("estimator", [None, Lasso()])
def test_weights_must_have_the_index_of_the_rows(estimator):
    y = messy_frame()[1]
    with pytest.raises(ValueError, match="y and sample_weight have different indexes"):
        BreakAwareRegressor(estimator).fit(np.c_[y], y, sample_weight=y.abs()[::-1])
