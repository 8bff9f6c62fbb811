"""Whatever the wrapper, subclass or splitter, a backtest equals a loop of clone, fit, predict."""

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCombiner, backtest
from skbreaks.evaluation import breakdown_test
from skbreaks.metrics import LossRecorder
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows import Adaptive, FullSample, Selection
from tests.designs import broken_regression

X, Y = broken_regression(120)


def clipped(kind):
    class Clipped(kind):
        def predict(self, X):
            return np.maximum(super().predict(X), 0)

    return Clipped


def shifted(kind):
    class Shifted(kind):
        def fit(self, X, y):
            return super().fit(X, y + 1)

    return Shifted


def recent(kind):
    class Recent(kind):
        def select(self, history):
            return Selection(history.n_rows - 10)

    return Recent


class Doubles(RegressorMixin, BaseEstimator):
    """Forwards every attribute that it lacks, private ones too."""

    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X, y):
        self.fitted_ = clone(self.estimator).fit(X, y)
        return self

    def predict(self, X):
        return 2 * self.fitted_.predict(X)

    def __getattr__(self, name):
        if name.startswith("__") or name in ("estimator", "predict_cdf"):
            raise AttributeError(name)
        return getattr(self.estimator, name)


class Halved(RecursiveSplit):
    def split(self, X, y=None, groups=None):
        for train, test in super().split(X, y, groups):
            yield train[len(train) // 2 :], test


OURS = [BreakAwareRegressor, DensityRegressor]
CORES = [
    *(kind() for kind in (*OURS, LinearRegression, Ridge)),
    *(change(kind)() for change in (clipped, shifted) for kind in (*OURS, LinearRegression)),
    *(BreakAwareRegressor(window=w) for w in ("full", recent(Adaptive)(), recent(FullSample)())),
]
WRAPPERS = [
    lambda model: FrozenEstimator(clone(model).fit(X[:60], Y[:60])),
    lambda model: make_pipeline(StandardScaler(), model),
    lambda model: TransformedTargetRegressor(model, transformer=StandardScaler()),
    lambda model: GridSearchCV(model, {}, cv=TimeSeriesSplit(2)),
    lambda model: BreakAwareRegressor(model, window="full"),
    lambda model: ForecastCombiner([("a", model), ("b", Ridge())], weights="equal"),
    lambda model: LossRecorder(model, in_sample="plain"),
    Doubles,
]
SPLITTERS = [
    FixedSplit(100),
    RecursiveSplit(117),
    RecursiveSplit(90, horizon=2, test_size=15),
    RollingSplit(100, test_size=10),
    Halved(100, test_size=10),
    TimeSeriesSplit(2, test_size=5, gap=1, max_train_size=90),
]


def assert_equals_a_loop(model, cv):
    run = backtest(model, X, Y, cv=cv)
    fits = [(clone(model).fit(X[a], Y[a]), a, b) for a, b in list(cv.split(X, Y))]
    assert_allclose(run.predictions, np.concatenate([m.predict(X[b]) for m, _, b in fits]), 1e-7)
    losses = [np.full(len(b), np.mean((Y[a] - m.predict(X[a])) ** 2)) for m, a, b in fits]
    assert_allclose(run.in_sample_losses, np.concatenate(losses), 1e-7)


@pytest.mark.parametrize("model", CORES, ids=repr)
@pytest.mark.parametrize("cv", [SPLITTERS[1], SPLITTERS[4]], ids=repr)
def test_a_subclass_is_not_passed_over(model, cv):
    assert_equals_a_loop(model, cv)


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@settings(max_examples=40)
@given(
    st.sampled_from(CORES),
    st.lists(st.sampled_from(WRAPPERS), min_size=1, max_size=2),
    st.sampled_from(SPLITTERS),
)
def test_any_nesting_equals_a_loop(model, wrappers, cv):
    for wrap in wrappers:
        model = wrap(model)
    assert_equals_a_loop(model, cv)


@pytest.mark.parametrize("kind", OURS)
def test_a_frozen_model_is_not_refitted(kind):
    model = kind().fit(X[:60], Y[:60])
    run = backtest(FrozenEstimator(model), X, Y, cv=RecursiveSplit(110))
    assert_allclose(run.predictions, model.predict(X[110:]))


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_every_joblib_backend_gives_the_same(backend):
    cv = RecursiveSplit(80, test_size=20)
    want = backtest(Lasso(0.1), X, Y, cv=cv, in_sample="cross_fit")
    with joblib.parallel_config(backend=backend):
        got = backtest(Lasso(0.1), X, Y, cv=cv, in_sample="cross_fit", n_jobs=2)
    assert got.to_frame().equals(want.to_frame())


@pytest.mark.parametrize(
    "model", [DecisionTreeRegressor(random_state=0), BreakAwareRegressor(window="post_break")]
)
def test_cross_fitted_losses_are_those_of_the_breakdown_test(model):
    run = backtest(model, X, Y, cv=RecursiveSplit(90, test_size=15), in_sample="cross_fit")
    want = breakdown_test(run, in_sample="cross_fit").surprise_losses
    assert_allclose(run.surprise_losses, want)
    assert run.in_sample_losses.min() > 0
    with pytest.raises(ValueError, match="in_sample must be one of"):
        backtest(model, X, Y, cv=FixedSplit(90), in_sample="auto")


@pytest.mark.parametrize("model", [Lasso(0.1), LinearRegression(), BreakAwareRegressor()])
def test_fit_parameters_are_cut_to_each_window(model):
    weights, cv = np.arange(1.0, 121) / 60, RollingSplit(100, test_size=10)
    run = backtest(model, X, Y, cv=cv, params={"sample_weight": weights})
    want = [
        clone(model).fit(X[a], Y[a], sample_weight=weights[a]).predict(X[b]) for a, b in cv.split(X)
    ]
    assert_allclose(run.predictions, np.concatenate(want))


def test_rows_of_zero_weight_reach_the_estimator_as_in_a_fit_of_its_own():
    X = np.random.default_rng(0).normal(size=(80, 2))
    y, weights = X.sum(axis=1), np.arange(80) % 2.0
    model = HistGradientBoostingRegressor(max_iter=3, min_samples_leaf=10)
    run = backtest(model, X, y, cv=FixedSplit(60), params={"sample_weight": weights})
    assert_allclose(run.predictions, model.fit(X[:60], y[:60], weights[:60]).predict(X[60:]))
