import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_validate,
)
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCombiner, backtest, make_lagged
from skbreaks.evaluation import breakdown_test
from skbreaks.exceptions import HorizonWarning
from skbreaks.metrics import (
    LossRecorder,
    make_breakdown_scorer,
    make_surprise_scorer,
    select_stable,
)
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows import Rolling
from tests.designs import broken_regression
from tests.evaluation._breakdown.reference import hac

X, y = broken_regression(90, size=0.5)
SCORING = {
    "accuracy": "neg_mean_squared_error",
    "surprise": make_surprise_scorer(),
    "breakdown": make_breakdown_scorer(),
}


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(2),
        FixedSplit(60, test_size=20),
        RollingSplit(40, test_size=30),
        RecursiveSplit(88),
    ],
    ids=repr,
)
def test_scores_equal_a_loop(cv):
    model = KNeighborsRegressor()
    scoring = {
        "surprise": make_surprise_scorer("absolute_error"),
        "breakdown": make_breakdown_scorer("absolute_error", lags=2),
    }
    scores = cross_validate(LossRecorder(model), X, y, cv=cv, scoring=scoring, error_score="raise")
    for fold, (train, test) in enumerate(cv.split(X)):
        inside = np.abs(y[train] - cross_val_predict(model, X[train], y[train], cv=KFold(5)))
        outside = np.abs(y[test] - clone(model).fit(X[train], y[train]).predict(X[test]))
        centred = np.r_[inside, outside] - np.r_[inside, outside].mean()
        variance = hac(centred, centred, 2) / len(centred) * (1 / len(train) + 1 / len(test))
        surprise = outside.mean() - inside.mean()
        assert scores["test_surprise"][fold] == pytest.approx(-surprise)
        assert scores["test_breakdown"][fold] == pytest.approx(-surprise / np.sqrt(variance))


@pytest.mark.parametrize("window", ["full", "pooled", "post_break", Rolling(30)], ids=str)
def test_our_regressor_keeps_its_own_losses_and_agrees_with_the_test(window):
    aware = BreakAwareRegressor(window=window, horizon=2)
    made = backtest(aware, X, y, cv=FixedSplit(70, horizon=2))
    expected = -breakdown_test(made, in_sample="cross_fit").surprise_losses.mean()
    for model in (
        aware,
        DensityRegressor(aware),
        LossRecorder(aware, horizon=2),
        make_pipeline(StandardScaler(), aware),
        make_pipeline(StandardScaler(), LossRecorder(aware, horizon=2)),
        LossRecorder(make_pipeline(StandardScaler(), aware), horizon=2),
    ):
        fitted = pickle.loads(pickle.dumps(clone(model).fit(X[:70], y[:70])))
        assert SCORING["surprise"](fitted, X[71:], y[71:]) == pytest.approx(expected)


def test_our_other_regressors_need_no_recorder():
    members = [("linear", LinearRegression()), ("neighbours", KNeighborsRegressor())]
    for model in (DensityRegressor(members[1][1]), ForecastCombiner(members, weights="equal")):
        own, recorded = (
            SCORING["breakdown"](each.fit(X[:60], y[:60]), X[60:], y[60:])
            for each in (model, LossRecorder(model))
        )
        assert own == pytest.approx(recorded)


def test_a_parallel_search_over_a_pipeline_equals_a_serial_one():
    frame = pd.DataFrame(X, columns=["a", "b"]).assign(season=np.resize(list("xyz"), 90))
    encode = make_column_transformer((OneHotEncoder(), ["season"]), remainder="passthrough")
    model = make_pipeline(encode, LossRecorder(KNeighborsRegressor()))
    grid = {"lossrecorder__estimator__n_neighbors": [1, 5]}
    options = {"scoring": SCORING, "refit": select_stable("accuracy", alpha=1e-6)}
    serial, parallel = (
        GridSearchCV(model, grid, cv=TimeSeriesSplit(2), n_jobs=jobs, **options).fit(frame, y)
        for jobs in (1, 2)
    )
    for name in SCORING:
        assert_allclose(*(s.cv_results_[f"mean_test_{name}"] for s in (serial, parallel)))
    assert np.isfinite(parallel.cv_results_["mean_test_breakdown"]).all()
    assert parallel.best_index_ == np.argmax(serial.cv_results_["mean_test_accuracy"])
    restored = pickle.loads(pickle.dumps(parallel))
    score = SCORING["surprise"]
    assert score(restored, frame, y) == score(serial.best_estimator_, frame, y)


@pytest.mark.parametrize("n_test", [1, 50])
def test_a_stable_model_scores_mean_zero_and_variance_one(n_test):
    rng, draws, scores = np.random.default_rng(0), 300, []
    for _ in range(draws):
        series = rng.normal(size=100 + n_test)
        model = LossRecorder().fit(None, series[:100])
        scores.append(SCORING["breakdown"](model, None, series[100:]))
    assert abs(np.mean(scores)) < 3 / np.sqrt(draws)
    assert abs(np.var(scores) - 1) < 3 * np.std(np.square(scores)) / np.sqrt(draws)


def test_plain_losses_are_the_fitted_ones():
    model = LossRecorder(KNeighborsRegressor(1), in_sample="plain").fit(X, y)
    assert_allclose(model.train_predictions_, y)


def test_a_perfect_fit_scores_zero():
    line = X.sum(axis=1) + 0.1
    model = LossRecorder().fit(X[:60], line[:60])
    assert SCORING["breakdown"](model, X[60:], line[60:]) == 0


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_every_fit(routing):
    weights = np.linspace(0.1, 2, 90)
    expected = cross_val_predict(LinearRegression(), X, y, params={"sample_weight": weights})
    with config_context(enable_metadata_routing=routing):
        inner = LinearRegression()
        if routing:
            inner.set_fit_request(sample_weight=True)
        model = LossRecorder(inner).fit(X, y, sample_weight=weights)
    assert_allclose(model.train_predictions_, expected)
    assert_allclose(model.predict(X), LinearRegression().fit(X, y, weights).predict(X))


def test_the_recorder_is_a_scikit_learn_regressor():
    check_estimator(LossRecorder())


def test_errors_name_their_cause():
    with pytest.raises(TypeError, match=r"LossRecorder\(LinearRegression"):
        SCORING["breakdown"](LinearRegression().fit(X, y), X, y)
    with pytest.raises(ValueError, match="loss must be"):
        make_surprise_scorer("mse")
    with pytest.warns(HorizonWarning, match="LossRecorder has horizon=1"):
        LossRecorder().fit(*make_lagged(pd.Series(y), horizon=3))
