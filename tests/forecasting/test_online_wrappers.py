"""What the ``partial_fit`` of ``DensityRegressor`` and of ``ForecastCombiner`` both promise."""

import io
import pickle

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, SGDRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreaks import (
    BreakAwareRegressor,
    DensityRegressor,
    ForecastCombiner,
    ForecastCorrector,
    backtest,
)
from skbreaks.model_selection import FixedSplit, RecursiveSplit
from tests._base.test_plain import through_skops
from tests.forecasting.test_updates import dated, updated
from tests.panels import make_panel

X, Y = dated(42)
LATER = X.shift(45, freq="D")
SGD = make_pipeline(StandardScaler(), SGDRegressor(random_state=0, max_iter=20, tol=None))
CORRECTED = ForecastCorrector(FrozenEstimator(LinearRegression().fit(X, Y + 3)))


def density(inner=None, **options):
    return DensityRegressor(inner, calibration="online", **options)


def combiner(inner=None, **options):
    members = [("first", inner or LinearRegression()), ("mean", DummyRegressor())]
    cv = RecursiveSplit(0.7, test_size=99, horizon=options.get("horizon", 1))
    return ForecastCombiner(members, **{"weights": "online", "cv": cv, **options})


each_wrapper = pytest.mark.parametrize("wrap", [density, combiner])


def answers(model, X=LATER):
    if isinstance(model, DensityRegressor):
        return model.predict_quantiles(X[:3], [0.001, 0.05, 0.5, 0.9])
    return np.r_[model.predict(X[:3]), model.weights_]


def through_joblib(model):
    joblib.dump(model, file := io.BytesIO())
    return joblib.load(io.BytesIO(file.getvalue()))


class Clock(RegressorMixin, BaseEstimator):
    """Forecasts minus the number of rows seen, and cannot learn from an outcome of 13."""

    def fit(self, X, y):
        self.seen_ = list(y)
        return self

    def partial_fit(self, X, y):
        self.seen_ += list(y)
        if 13 in self.seen_:
            raise ValueError("unlucky")
        return self

    def predict(self, X):
        return np.full(len(X), -float(len(self.seen_)))


@each_wrapper
@pytest.mark.parametrize(
    ("inner", "horizon"),
    [
        (DecisionTreeRegressor(random_state=0), 1),
        (SGD, 1),
        (CORRECTED, 3),
        (BreakAwareRegressor(horizon=3), 3),
        (BreakAwareRegressor(DecisionTreeRegressor(max_depth=2, random_state=0)), 1),
    ],
    ids=["fixed", "pipeline", "corrector", "least squares", "tree"],
)
def test_rows_batches_and_a_pickle_give_the_same_model(wrap, inner, horizon):
    start = wrap(inner, horizon=horizon).fit(X[:32], Y[:32])
    before, results = answers(start), []
    for size, store in ((10, False), (1, False), (4, True)):
        model = pickle.loads(pickle.dumps(start))
        for first in range(32, 42, size):
            model.partial_fit(X[first : first + size], Y[first : first + size])
            model = pickle.loads(pickle.dumps(model)) if store else model
        results.append(answers(model))
    assert_allclose(results[1:], [results[0]] * 2, rtol=1e-9, atol=1e-12)
    assert not np.allclose(results[0], before)


@each_wrapper
@pytest.mark.parametrize("store", [through_joblib, through_skops])
def test_a_stored_model_carries_on_with_its_dates(wrap, store):
    model = updated(wrap(BreakAwareRegressor(window="full"), horizon=3), X[:36], Y[:36], [32])
    stored = store(model)
    with pytest.raises(ValueError, match="already been seen"):
        stored.partial_fit(X[35:], Y[35:])
    later = (answers(each.partial_fit(X[36:], Y[36:])) for each in (stored, model))
    assert_allclose(*later, rtol=1e-9)


@each_wrapper
@pytest.mark.parametrize("horizon", [1, 3])
def test_no_outcome_is_used_before_it_is_known(wrap, horizon):
    def issued(y):
        model, cv = wrap(SGD, horizon=horizon), FixedSplit(30, horizon=horizon)
        run = backtest(model, X, y, cv=cv, update=True, in_sample=False)
        return run.predictions if run.pit is None else run.pit

    is_changed = issued(Y) != issued(Y.mask(Y.index == Y.index[34], Y + 1))
    assert not is_changed[: Y.index[33]].any()
    assert not is_changed[Y.index[35] : Y.index[33 + horizon]].any()
    assert is_changed[Y.index[34 + horizon]]


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_errors_are_those_of_forecasts_made_a_horizon_before(horizon):
    y = np.zeros(42)
    model = combiner(Clock(), horizon=horizon, weights="discounted", discount=1e-9)
    model.set_params(mean=DummyRegressor(strategy="constant", constant=-50.0))
    model.fit(X[:30], y[:30]).partial_fit(X[30:41], y[30:41]).partial_fit(X[41:], y[41:])
    # The last row is number 41, and its forecast rested on 42 - horizon rows.
    ratio = model.weights_["first"] / model.weights_["mean"]
    assert ratio == pytest.approx((50 / (42 - horizon)) ** 2)
    assert len(model.named_estimators_["first"].seen_) == 42


@each_wrapper
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ((X[36:], Y[36:].mask(Y.index[36:] == Y.index[40])), "y contains NaN"),
        ((X[36:].assign(a=[0, 0, 0, 0, 0, np.nan]), Y[36:]), "NaN"),
        ((X[35:], Y[35:]), "already been seen"),
        ((X[:35:-1], Y[:35:-1]), "order|newest"),
        ((X.iloc[[36, 37, 37]], Y.iloc[[36, 37, 37]]), "repeated"),
        ((X[36:][["b", "a"]], Y[36:]), "feature names"),
        ((X[36:].assign(c=1.0), Y[36:]), "feature names"),
        ((X[36:].reset_index(drop=True), Y[36:].to_numpy()), "need them too"),
        ((X[36:], Y[36:], -np.ones(6)), "negative"),
    ],
)
def test_a_bad_batch_changes_nothing(wrap, rows, message):
    model = updated(wrap(SGD, horizon=2), X[:36], Y[:36], [19])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(*rows)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    "first",
    [
        BreakAwareRegressor(),
        BreakAwareRegressor(window="full"),
        BreakAwareRegressor(DecisionTreeRegressor(max_depth=2, random_state=0)),
        CORRECTED,
        density(BreakAwareRegressor()),
        combiner(SGD),
    ],
    ids=["adaptive", "full", "tree", "corrector", "density", "combiner"],
)
def test_a_member_that_fails_leaves_the_others_as_they_were(first):
    members = [("first", first), ("second", Clock())]
    model = ForecastCombiner(members, weights="equal").fit(X[:38], Y[:38])
    model.partial_fit(X[38:39], Y[38:39])
    spare = pickle.loads(pickle.dumps(model))
    with pytest.raises(ValueError, match="unlucky"):
        model.partial_fit(X[39:], [5.0, 5.0, 13.0])
    later = (answers(each.partial_fit(X[39:], Y[39:])) for each in (model, spare))
    assert_allclose(*later, rtol=1e-9)


@each_wrapper
@pytest.mark.parametrize("inner", [None, SGD], ids=["fixed", "pipeline"])
def test_a_gap_is_allowed_and_equals_rows_of_weight_zero(wrap, inner):
    kept = ~np.isin(np.arange(42), [32, 33, 37])
    gap = updated(wrap(inner), X[kept], Y[kept], [32])
    absent = wrap(inner).fit(X[:32], Y[:32]).partial_fit(X[32:34], Y[32:34] + 99, [0, 0])
    absent.partial_fit(X[34:], Y[34:].where(kept[34:], 99), kept[34:] * 1.0)
    assert_allclose(answers(absent), answers(gap))


@each_wrapper
def test_an_episode_that_the_estimator_excludes_is_absent(wrap):
    inner = BreakAwareRegressor(window="full", exclude=[("2020-02-05", "2020-02-07")])
    wild = Y.mask((Y.index >= "2020-02-05") & (Y.index <= "2020-02-07"), 99)
    assert_allclose(*(answers(updated(wrap(inner), X, y, [32])) for y in (Y, wild)))


@each_wrapper
def test_nothing_is_refitted_and_a_frozen_model_stays_as_it_is(wrap, monkeypatch):
    inner = SGDRegressor(random_state=0, max_iter=20, tol=None).fit(X, Y)
    coef, model = inner.coef_.copy(), wrap(FrozenEstimator(inner)).fit(X[:32], Y[:32])
    before = answers(model)
    for kind in (SGDRegressor, DummyRegressor):
        monkeypatch.setattr(kind, "fit", None)
    assert not np.allclose(answers(model.partial_fit(X[32:], Y[32:])), before)
    assert_array_equal(inner.coef_, coef)


@each_wrapper
def test_a_panel_takes_one_step_a_period_in_any_order(wrap):
    X1, y1 = make_panel(n_series=1, n_periods=42, shift=2.0)
    X3, y3 = (pd.concat({i: one.droplevel("shop") for i in range(3)}) for one in (X1, y1))
    inner = FrozenEstimator(LinearRegression().fit(X1, y1))
    results = []
    for X, y in ((X1, y1), (X3.sample(frac=1, random_state=0), y3.sample(frac=1, random_state=0))):
        is_old = X.index.get_level_values("month") < "2012-09"
        model = wrap(inner).fit(X[is_old], y[is_old]).partial_fit(X[~is_old], y[~is_old])
        results.append(answers(model, X1))
        with pytest.raises(ValueError, match="already been seen"):
            model.partial_fit(X[-1:], y[-1:])
    assert_allclose(*results)


@each_wrapper
def test_dates_in_a_polars_column_and_bare_arrays_give_the_same(wrap):
    expected = answers(updated(wrap(BreakAwareRegressor(), horizon=2), X, Y, [32, 35]))
    frame = pl.DataFrame({"day": X.index.to_numpy(), **{k: X[k].to_numpy() for k in X}})
    for rows, time in ((frame, "day"), (X.to_numpy(), None)):
        model = wrap(BreakAwareRegressor(), horizon=2, time=time)
        assert_allclose(answers(updated(model, rows, Y.to_numpy(), [32, 35]), rows), expected)


@each_wrapper
def test_the_state_does_not_grow_or_share_the_users_rows(wrap):
    X, y = (each.to_numpy().copy() for each in dated(140))
    model = updated(wrap(SGD, horizon=3), X[:70], y[:70], [32])
    stored = pickle.dumps(model)
    X[:70], y[:70] = np.nan, np.nan
    assert pickle.dumps(model) == stored
    assert len(pickle.dumps(model.partial_fit(X[70:], y[70:]))) < len(stored) + 100
