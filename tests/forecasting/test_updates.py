import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.forecasting import _updates
from skbreaks.model_selection import FixedSplit, RecursiveSplit
from skbreaks.windows import Adaptive, ExponentialWeights
from skbreaks.windows._adaptive import least_squares
from tests._base.test_plain import through_skops
from tests.designs import DEFICIENT, broken_regression
from tests.panels import make_panel

TREE = DecisionTreeRegressor(max_depth=3, random_state=0)
EXACT = [
    BreakAwareRegressor(),
    BreakAwareRegressor(Ridge(3.0), horizon=3),
    BreakAwareRegressor(LinearRegression(fit_intercept=False), window=Adaptive(min_size=20)),
    BreakAwareRegressor(window=Adaptive(min_size=0.3)),
    BreakAwareRegressor(window="full"),
    BreakAwareRegressor(Ridge(3.0), window=ExponentialWeights(7)),
    BreakAwareRegressor(window=ExponentialWeights(0.2)),
]


def dated(n=80):
    X, y = broken_regression(n)
    days = pd.date_range("2020", periods=n)
    return pd.DataFrame(X, days, ["a", "b"]), pd.Series(y, days, name="y")


def updated(model, X, y, edges, weights=None, between=lambda model: model):
    model = clone(model)
    for rows in map(slice, [0, *edges], [*edges, None]):
        given = None if weights is None else weights[rows]
        model = between(model.partial_fit(X[rows], y[rows], given))
    return model


def assert_same(ours, theirs, X):
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-9, atol=1e-9)
    assert_allclose(ours.row_weights_, theirs.row_weights_, atol=1e-12)
    assert_allclose(ours.train_predictions_, theirs.train_predictions_, rtol=1e-9, atol=1e-9)
    pd.testing.assert_frame_equal(ours.explain(X), theirs.explain(X))


@pytest.mark.parametrize("model", EXACT, ids=repr)
@pytest.mark.parametrize("seed", range(3))
def test_any_batches_equal_one_fit(model, seed):
    rng, (X, y) = np.random.default_rng(seed), dated()
    edges = np.unique(rng.integers(30, 80, 4**seed))
    weights = rng.choice([0.0, 0.5, 2.0], 80) if seed else None
    weights = weights if weights is None else np.where(np.arange(80) < 30, 1.0, weights)
    assert_same(updated(model, X, y, edges, weights), clone(model).fit(X, y, weights), X)


@pytest.mark.parametrize("design", DEFICIENT)
@pytest.mark.parametrize("window", ["adaptive", "full", ExponentialWeights(10)], ids=str)
def test_single_rows_equal_one_fit_with_unidentified_columns(design, window):
    (X, y), model = broken_regression(), BreakAwareRegressor(window=window)
    X = DEFICIENT[design](X)
    assert_allclose(updated(model, X, y, range(40, 80)).coef_, model.fit(X, y).coef_, atol=1e-9)


@pytest.mark.parametrize("model", [EXACT[0], EXACT[1], EXACT[5]], ids=repr)
def test_a_panel_is_updated_by_whole_periods_and_skips_an_episode(model):
    X, y = make_panel(shift=2.0, holes=0.4)
    X, y = X.sort_index(level="month"), y.sort_index(level="month")
    model = clone(model).set_params(exclude=[("2013-06", "2013-08")])
    edges = np.flatnonzero(np.diff(X.index.get_level_values("month").asi8))[35:] + 1
    assert_same(updated(model, X, y, edges), model.fit(X, y), X)
    with pytest.raises(ValueError, match="already been seen"):
        model.partial_fit(X[-1:], y[-1:])


def test_a_panel_without_series_stays_one_after_a_period_of_one_row():
    X, y = (each.droplevel("shop").sort_index() for each in make_panel())
    X, y = X[np.arange(240) // 4 != 50].iloc[:-3], y[np.arange(240) // 4 != 50].iloc[:-3]
    model = BreakAwareRegressor().fit(X[:-1], y[:-1]).partial_fit(X[-1:], y[-1:])
    later = X[:2].set_axis(X.index[:2] + 100), y[:2].set_axis(X.index[:2] + 100)
    assert len(model.partial_fit(*later).row_weights_) == len(y) + 2


@pytest.mark.parametrize("estimator", [None, TREE], ids=repr)
@pytest.mark.parametrize("store", [lambda m: pickle.loads(pickle.dumps(m)), through_skops])
def test_rows_batches_and_storing_give_the_same_model(estimator, store):
    (X, y), model = dated(200), BreakAwareRegressor(estimator)
    whole = updated(model, X, y, [160])
    assert_same(updated(model, X, y, range(160, 200)), whole, X)
    assert_same(updated(model, X, y, [160, 180], between=store), whole, X)
    assert not np.allclose(whole.predict(X), clone(model).fit(X[:160], y[:160]).predict(X))


def test_long_streams_are_kept_in_blocks(monkeypatch):
    monkeypatch.setattr(_updates, "_MOST_BATCHES", 4)
    monkeypatch.setattr(least_squares, "_BLOCK", 7)
    (X, y), model = dated(), BreakAwareRegressor()
    assert_same(updated(model, X, y, range(30, 80)), model.fit(X, y), X)


def test_an_update_does_not_join_the_rows_seen(monkeypatch):
    X, y = dated()
    model = BreakAwareRegressor().fit(X[:50], y[:50])
    monkeypatch.setattr(_updates, "join_samples", None)
    for t in range(50, 80):
        model.partial_fit(X[t : t + 1], y[t : t + 1]).predict(X[:1])
    assert_array_equal(model.coef_, BreakAwareRegressor().fit(X, y).coef_)


def test_other_estimators_are_reweighted_and_not_refitted():
    X, y = dated(400)
    model = BreakAwareRegressor(TREE).fit(X[:255], y[:255])
    models, weights = model.estimators_, model.window_weights_
    model.partial_fit(X[255:], y[255:])
    assert all(a is b for a, b in zip(models, model.estimators_, strict=True))
    assert model.window_weights_[0] < weights[0]


@pytest.mark.parametrize("horizon", [1, 3])
def test_updates_in_a_backtest_equal_refits_and_so_use_no_later_outcome(horizon):
    (X, y), model = dated(), BreakAwareRegressor(horizon=horizon)
    ours = backtest(model, X, y, cv=FixedSplit(40, horizon=horizon), update=True)
    refitted = backtest(model, X, y, cv=RecursiveSplit(40, horizon=horizon))
    assert_allclose(ours.predictions, refitted.predictions, rtol=1e-10)


BAD_BATCHES = pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X, y.where(y.index != y.index[2])), "y contains NaN"),
        (lambda X, y: (X.assign(b=np.inf), y), "infinity in column 'b'"),
        (lambda X, y: (X.shift(-1, "D"), y.shift(-1, "D")), "already been seen"),
        (lambda X, y: (X[::-1], y[::-1]), "order|newest"),
        (lambda X, y: (X.iloc[[0, 1, 1]], y.iloc[[0, 1, 1]]), "repeated"),
        (lambda X, y: (X[["b", "a"]], y), "feature names"),
        (lambda X, y: (X.reset_index(drop=True), y.to_numpy()), "need them too"),
        (lambda X, y: (X[:1].set_axis(["03/04/2021"]), [1.0]), "two readings"),
        (lambda X, y: (X, y, -np.ones(len(y))), "negative"),
        (lambda X, y: (X, y, np.zeros(3)), "entries"),
    ],
)


@BAD_BATCHES
@pytest.mark.parametrize("model", [EXACT[0], EXACT[4], BreakAwareRegressor(TREE)], ids=repr)
def test_a_bad_batch_is_named_and_changes_nothing(model, spoil, message):
    X, y = dated()
    model = updated(model, X[:70], y[:70], [60])
    before = pickle.loads(pickle.dumps(model))
    with pytest.raises(ValueError, match=message):
        model.partial_fit(*spoil(X[70:], y[70:]))
    after_a_gap = X[75:], y[75:]
    assert_same(model.partial_fit(*after_a_gap), before.partial_fit(*after_a_gap), X)


@pytest.mark.parametrize("size", [30, 1e9])
def test_one_wild_outcome_does_not_wreck_later_forecasts(size):
    X, y = broken_regression(200, at=0.3)
    wild = np.where(np.arange(200) == 150, size, y)
    clean, spoiled = (
        backtest(BreakAwareRegressor(), X, each, cv=FixedSplit(140), update=True).predictions
        for each in (y, wild)
    )
    assert np.mean((clean - spoiled) ** 2) < 0.1  # of the noise


def test_later_edits_of_a_batch_do_not_reach_the_model():
    X, y = broken_regression()
    model = BreakAwareRegressor().fit(X[:60], y[:60]).partial_fit(X[60:], y[60:])
    expected = model.predict(X)
    X[:] = 0
    assert_allclose(model.train_predictions_, expected)


@pytest.mark.parametrize(
    "model", [BreakAwareRegressor(window="pooled"), BreakAwareRegressor(TREE, window="full")]
)
def test_the_method_is_absent_where_it_cannot_be_offered(model):
    assert not hasattr(model, "partial_fit")
