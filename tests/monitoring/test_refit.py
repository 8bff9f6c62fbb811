import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.exceptions import ShortSampleWarning, WindowFitError
from skbreaks.forecasting._wrappers import used_rows
from skbreaks.model_selection import FixedSplit
from skbreaks.monitoring import ForecastMonitor, RefitOnAlarm, RegressionMonitor
from skbreaks.windows import Rolling
from tests.monitoring.streams import STORES, dated, noise
from tests.panels import make_panel

X = dated(noise(300, seed=1)).to_frame("x")
STABLE = X["x"] + noise(300)
Y = STABLE + 6 * (np.arange(300) >= 220)
QUICK = ForecastMonitor(max_periods=200)


def fit(estimator=None, X=X, y=Y, monitor=QUICK, **options):
    return RefitOnAlarm(estimator, monitor=monitor, **options).fit(X[:200], y[:200])


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@parametrize_with_checks(
    [RefitOnAlarm(LinearRegression(), monitor=ForecastMonitor(max_periods=50))]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_without_an_alarm_the_fit_stays():
    model = fit(LinearRegression()).partial_fit(X[200:], STABLE[200:])
    assert (model.refits_, model.monitor_.n_periods_) == ([], 100)
    assert_array_equal(model.predict(X), LinearRegression().fit(X[:200], Y[:200]).predict(X))


def test_a_refit_is_the_estimators_own_fit_on_the_rows_up_to_the_alarm():
    inner = BreakAwareRegressor(window=Rolling(10))
    model = fit(inner).partial_fit(X[200:], Y[200:])
    assert Y.index[220] <= model.refits_[0] <= Y.index[227]
    assert "bias since" in model.reasons_[0]
    last = model.refits_[-1]
    assert_allclose(model.predict(X), inner.fit(X[:last], Y[:last]).predict(X))
    assert used_rows(model, X[-1:]).starts == len(Y[:last]) - 10
    assert not model.monitor_.alarm_


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_rows_batches_and_a_stored_model_agree(store):
    whole = fit(BreakAwareRegressor(), history_size=60)
    parts = store(whole)
    whole.partial_fit(X[200:], Y[200:])
    for row in range(200, 300):
        parts.partial_fit(X[row : row + 1], Y[row : row + 1])
        parts = store(parts) if row == 202 else parts
    assert whole.refits_
    assert (parts.refits_, parts.reasons_) == (whole.refits_, whole.reasons_)
    assert parts.monitor_.statistic_ == pytest.approx(whole.monitor_.statistic_)
    assert_allclose(store(parts).predict(X), whole.predict(X))


def test_arrays_and_a_column_of_dates_give_the_same_refits():
    tree = make_pipeline(StandardScaler(), DecisionTreeRegressor(max_depth=2, random_state=0))
    expected = fit(tree).partial_fit(X[200:], Y[200:]).refits_
    x, y, frame = X.to_numpy(), Y.to_numpy(), pl.from_pandas(X.reset_index(names="day"))
    assert list(Y.index[fit(tree, x, y).partial_fit(x[200:], y[200:]).refits_]) == expected
    assert fit(tree, frame, y, time="day").partial_fit(frame[200:], y[200:]).refits_ == expected


@pytest.mark.parametrize("horizon", [1, 3])
def test_in_a_backtest_it_recovers_and_uses_no_future_outcome(horizon):
    inner, cv = BreakAwareRegressor(horizon=horizon), FixedSplit(200, horizon=horizon)
    model = RefitOnAlarm(inner, monitor=QUICK)
    run = backtest(model, X, Y, cv=cv, update=True)
    assert run.losses[-40:].mean() < 0.2 * backtest(inner, X, Y, cv=cv).losses[-40:].mean()
    first_moved = np.argmax(run.predictions != backtest(model, X, Y, cv=cv).predictions)
    date = run.predictions.index[first_moved]
    unknown = Y.index > date - pd.Timedelta(days=horizon)
    other = backtest(model, X, Y.mask(unknown, 99.0), cv=cv, update=True)
    assert_array_equal(other.predictions[:date], run.predictions[:date])


def test_lasting_larger_errors_become_the_usual_ones():
    y = dated(noise(700) * np.where(np.arange(700) < 200, 1, 5))
    model = RefitOnAlarm(None, history_size=100).fit(None, y[:200]).partial_fit(None, y[200:])
    assert len(model.refits_) > 1
    assert model.refits_[-1] - model.refits_[0] <= pd.Timedelta(days=50)


def test_a_watch_is_renewed_before_it_expires():
    model = fit(monitor=ForecastMonitor(max_periods=40)).partial_fit(X[200:], STABLE[200:])
    assert (model.refits_, model.monitor_.n_periods_) == ([], 20)


def test_with_few_training_rows_the_history_comes_from_partial_fit():
    with pytest.warns(ShortSampleWarning, match="no alarm is possible"):
        model = RefitOnAlarm(None, monitor=QUICK).partial_fit(X[100:140], Y[100:140])
    assert model.monitor_ is None
    assert Y.index[220] <= model.partial_fit(X[140:], Y[140:]).refits_[0] <= Y.index[240]


def test_rows_of_weight_zero_or_excluded_are_neither_watched_nor_fitted():
    weights, y = np.ones(100), Y + 50 * (np.arange(300) // 10 == 20)
    weights[:10] = 0
    model = fit().partial_fit(X[200:], y[200:], sample_weight=weights)
    kept = Y.index.delete(slice(200, 210))
    expected = fit().partial_fit(X.loc[kept[200:]], y[kept[200:]])
    assert model.refits_ == expected.refits_
    assert_allclose(model.predict(X), expected.predict(X))
    inner = BreakAwareRegressor(window="full", exclude=[(Y.index[200], Y.index[209])])
    assert fit(inner).partial_fit(X[200:], y[200:]).refits_ == expected.refits_


def test_a_panel_is_refitted_on_whole_periods_in_any_order():
    X, y = make_panel(n_periods=150, shift=4, holes=0.1)
    months = y.index.get_level_values("month")
    first, rest = (np.flatnonzero(rows)[::-1] for rows in (months < "2017-07", months >= "2017-07"))
    model = RefitOnAlarm(None, monitor=QUICK).fit(X.iloc[first], y.iloc[first])
    model.partial_fit(X.iloc[rest], y.iloc[rest])
    assert pd.Period("2018-05") <= model.refits_[0] <= pd.Period("2018-12")
    seen = months <= model.refits_[-1]
    assert_allclose(model.predict(X), LinearRegression().fit(X[seen], y[seen]).predict(X))


class FailsOnLongData(LinearRegression):
    def fit(self, X, y):
        if len(y) > 200:
            raise ValueError("too long")
        return super().fit(X, y)


def test_a_rejected_batch_or_a_failed_refit_changes_nothing():
    model = fit(FailsOnLongData())
    before = pickle.dumps(model)
    with pytest.raises(WindowFitError, match="too long"):
        model.partial_fit(X[200:], Y[200:])
    with pytest.raises(ValueError, match="already been seen"):
        model.partial_fit(X[199:], Y[199:])
    with pytest.raises(ValueError, match="one entry a row"):
        model.partial_fit(X[200:], Y[200:], groups=np.arange(100))
    assert pickle.dumps(model) == before


def test_another_kind_of_monitor_is_rejected():
    with pytest.raises(TypeError, match="must be a ForecastMonitor"):
        fit(monitor=RegressionMonitor())
