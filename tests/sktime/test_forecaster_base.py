"""What both forecasters must do inside sktime's own tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.transformations.series.boxcox import LogTransformer

from skbreaks.model_selection import RecursiveSplit
from skbreaks.sktime import BreakAwareForecaster, WindowedForecaster, as_sktime_splitter
from tests.sktime.series import broken_series, panel

y, X = broken_series(40)


@pytest.fixture(
    params=[
        BreakAwareForecaster(),
        BreakAwareForecaster(strategy="recursive", exog_lags=1),
        WindowedForecaster(NaiveForecaster("mean"), window="post_break"),
    ],
    ids=["direct", "recursive", "windowed"],
)
def forecaster(request):
    return request.param.clone()


def test_an_update_equals_a_fit_on_all_the_data(forecaster):
    expected = forecaster.clone().fit(y[:38], X[:38]).predict([1, 2], X[38:])
    forecaster.fit(y[:30] + (np.arange(30) == 29), X[:30]).update(y[29:38], X[29:38])
    assert_allclose(pickle.loads(pickle.dumps(forecaster)).predict([1, 2], X[38:]), expected)


def test_data_after_the_cutoff_are_never_used(forecaster):
    expected = forecaster.clone().fit(y[:32]).predict([1, 2])
    forecaster.fit(y + 100 * (np.arange(40) >= 32)).update(y[30:32])
    pd.testing.assert_series_equal(forecaster.predict([1, 2]), expected)


@pytest.mark.parametrize("strategy", ["refit", "update"])
def test_evaluate_on_a_panel_equals_each_series_alone(forecaster, strategy):
    ys, Xs = panel()
    cv = as_sktime_splitter(RecursiveSplit(36, test_size=2))
    options = {"scoring": MeanSquaredError(), "error_score": "raise", "return_data": True}
    last = evaluate(forecaster, cv, ys, Xs, strategy, **options)["y_pred"].iloc[-1]
    alone = forecaster.fit(ys.loc["west"][:38], Xs.loc["west"][:38])
    assert_allclose(last.loc["west"], alone.predict([1, 2], Xs.loc["west"][38:]))


@pytest.mark.parametrize("data", [y, panel()[0]], ids=["series", "panel"])
def test_a_search_over_the_window_of_a_transformed_target(forecaster, data):
    pipeline = TransformedTargetForecaster([("log", LogTransformer()), ("model", forecaster)])
    search = ForecastingGridSearchCV(
        pipeline,
        as_sktime_splitter(RecursiveSplit(39)),
        {"model__window": ["full", "post_break"]},
        error_score="raise",
    )
    forecasts = search.fit(np.exp(data / 10), fh=1).predict()
    assert search.cv_results_["mean_test_MeanAbsolutePercentageError"].nunique() == 2
    forecaster.set_params(window=search.best_params_["model__window"])
    assert_allclose(np.log(forecasts), forecaster.fit(data / 10).predict(1))


def test_a_missing_period_is_named(forecaster):
    with pytest.raises(ValueError, match="period 2001Q2 is missing"):
        forecaster.fit(y.drop(y.index[5]))
    with pytest.raises(ValueError, match="period 2007Q3 is missing"):
        forecaster.fit(y[:30]).update(y[31:])
    with pytest.raises(ValueError, match="rises by 5 a row"):
        forecaster.fit(y.set_axis(range(1800, 2000, 5)))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-01", periods=40, freq="D", tz="Europe/Paris"),
        pd.bdate_range("2020", periods=40),
        pd.DatetimeIndex(list(pd.date_range("2020", periods=40, freq="MS"))),
        pd.Index(np.arange(1980, 2020)),
    ],
    ids=["zone", "business days", "no frequency", "years"],
)
def test_the_kind_of_index_does_not_matter(forecaster, index):
    expected = forecaster.fit(y[:37]).predict([1, 3])
    forecasts = (
        forecaster.fit(y.set_axis(index)[:35]).update(y.set_axis(index)[35:37]).predict([1, 3])
    )
    assert_allclose(forecasts, expected)
    assert list(forecasts.index) == list(index[[37, 39]])


def without_freq(dates):
    return pd.DatetimeIndex(dates, freq=None)


@pytest.mark.filterwarnings("ignore:Converting to Period")
@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2021-01-04", periods=33).to_period("D"),
        pd.period_range("2000-01", periods=99, freq="M")[::3],
        pd.date_range(end="2022-03-27 04:00", periods=33, freq="h", tz="Europe/Madrid"),
        pd.date_range(end="2022-10-30 03:00", periods=33, freq="h", tz="Europe/Madrid"),
        without_freq(pd.date_range("2010", periods=33, freq="MS") + pd.Timedelta(days=14)),
    ],
    ids=["weekdays", "every third month", "spring", "autumn", "mid-month"],
)
def test_steps_are_counted_on_the_calendar_of_the_lags(index):
    ramp = pd.Series(np.arange(33.0), index)
    model = BreakAwareForecaster(window="full").fit(ramp.iloc[:30])
    freq = index.freq or "D"  # sktime itself needs one for dates
    for fh in ([1, 3], ForecastingHorizon(index[[30, 32]], is_relative=False, freq=freq)):
        forecasts = model.predict(fh)
        assert forecasts.index.equals(index[[30, 32]])
        assert np.allclose(forecasts, [30, 32])


def test_a_date_off_the_calendar_is_named():
    days = pd.bdate_range("2021-01-04", periods=30).to_period("D")
    model = BreakAwareForecaster(window="full").fit(pd.Series(np.arange(30.0), days))
    with pytest.raises(ValueError, match=r"fh asks for 2021-02-13.*next one is 2021-02-15"):
        model.predict(ForecastingHorizon(days[-1:] + 1, is_relative=False))


@pytest.mark.parametrize("rows", [[30, 32], range(30, 33), range(30, 70), range(70)])
def test_future_exogenous_rows_may_be_an_array(rows):
    X = np.random.default_rng(0).normal(size=(70, 1))
    model = BreakAwareForecaster(window="full").fit(2 * X[:30, 0], X[:30], fh=[1, 3])
    assert np.allclose(model.predict(X=X[rows]), 2 * X[[30, 32]])
