import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import KFold, TimeSeriesSplit
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.evaluation import Backtest
from skbreaks.exceptions import HorizonWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.catalog import DEFAULTS
from tests.designs import broken_regression

X, y = broken_regression(70)
SPLITTERS = [
    FixedSplit(58, horizon=2),
    RollingSplit(58, horizon=3, test_size=4),
    RollingSplit(60, min_train_size=56, step=3),
    RecursiveSplit(62),
    TimeSeriesSplit(3, test_size=4, gap=1),
]


def assert_equals_a_loop(estimator, cv, loss="squared_error", power=2):
    result = backtest(estimator, X, y, cv=cv, loss=loss)
    expected = []
    for train, test in cv.split(X):
        model = clone(estimator).fit(X[train], y[train])
        in_sample = np.mean(np.abs(y[train] - model.predict(X[train])) ** power)
        for row, forecast in zip(test, model.predict(X[test]), strict=True):
            error = y[row] - forecast
            out = abs(error) ** power
            expected.append([row, y[row], forecast, error, out, in_sample, out - in_sample])
    assert_allclose(result.to_frame().reset_index(), expected, atol=1e-9)


@pytest.mark.parametrize("cv", SPLITTERS, ids=repr)
@pytest.mark.parametrize(
    "estimator", [LinearRegression(), Ridge(), DecisionTreeRegressor(random_state=0)], ids=repr
)
def test_equals_a_loop_of_refits(estimator, cv):
    assert_equals_a_loop(estimator, cv)
    assert_equals_a_loop(estimator, cv, "absolute_error", 1)


@pytest.mark.parametrize("cv", SPLITTERS[1::2], ids=repr)
@pytest.mark.parametrize("window", DEFAULTS, ids=repr)
def test_each_strategy_equals_a_loop_of_refits(window, cv):
    assert_equals_a_loop(BreakAwareRegressor(window=window, horizon=cv.horizon), cv)


def test_the_fixed_scheme_fits_once():
    fits = []

    class Counted(LinearRegression):
        def fit(self, X, y):
            fits.append(len(y))
            return super().fit(X, y)

    assert len(backtest(Counted(), X, y, cv=FixedSplit(50)).predictions) == 20
    assert fits == [50]


def test_labels_views_and_pickling():
    series = pd.Series(y, pd.period_range("2000Q1", periods=70, freq="Q"))
    result = backtest(BreakAwareRegressor(window="pooled"), None, series, cv=FixedSplit("2009Q4"))
    assert result.predictions.index.equals(series.index[40:])
    assert "30, from 2010Q1 to 2017Q2" in repr(result)
    assert "30, from 2010Q1 to 2017Q2" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())


def test_a_shorter_horizon_than_the_lags_warns():
    lagged = make_lagged(pd.Series(y), horizon=4)
    with pytest.warns(HorizonWarning, match="horizon=4"):
        backtest(None, *lagged, cv=TimeSeriesSplit(2))
    with pytest.warns(HorizonWarning, match="BreakAwareRegressor has horizon=1"):
        backtest(BreakAwareRegressor(), *lagged, cv=FixedSplit(40, horizon=4))


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        (KFold(3), "future could leak"),
        (RecursiveSplit(50, test_size=3, step=1), "overlap"),
        (5, "must be a splitter"),
        ([], "no folds"),
    ],
)
def test_bad_splitters(cv, message):
    with pytest.raises((ValueError, TypeError), match=message):
        backtest(None, X, y, cv=cv)


def test_from_forecasts_rebuilds_a_backtest():
    made = backtest(None, X, y, cv=RecursiveSplit(50))
    again = Backtest.from_forecasts(
        made.actual, made.predictions.to_numpy(), in_sample_losses=made.in_sample_losses
    )
    assert_array_equal(again.to_frame(), made.to_frame())
    assert again.losses.index.equals(made.losses.index)
    assert Backtest.from_forecasts(made.actual, made.predictions).surprise_losses is None


@pytest.mark.parametrize(
    ("predictions", "message"),
    [
        ([1.0], "predictions has 1 rows, but actual has 2"),
        ([1.0, np.nan], "predictions contains NaN, first at row 1"),
        (pd.Series([1.0, 2.0], [5, 6]), "actual and predictions have different indexes"),
    ],
)
def test_from_forecasts_checks_its_input(predictions, message):
    with pytest.raises(ValueError, match=message):
        Backtest.from_forecasts(pd.Series([1.0, 2.0]), predictions)


def test_many_origins_take_memory_in_proportion():
    """An index array for each of these folds would take 40 GB."""
    X, y = broken_regression(100_100)
    backtest(None, X[:200], y[:200], cv=RecursiveSplit(100))  # compile outside the trace
    tracemalloc.start()
    result = backtest(None, X, y, cv=RecursiveSplit(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.predictions) == 100_000
    assert peak < 1000 * 100_000
