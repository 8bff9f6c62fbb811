import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import WindowFitError
from skbreaks.sktime import BreakAwareForecaster, WindowedForecaster
from skbreaks.windows import CrossValidated, InverseLoss, Pooled, PostBreak, Rolling
from skbreaks.windows._api.names import NAMED
from tests.sktime.series import broken_series

y, X = broken_series(40)
MEAN = NaiveForecaster("mean")


@pytest.mark.parametrize(
    "window",
    ["full", "post_break", "tradeoff", Pooled(min_size=30), PostBreak(["2005Q1"])],
    ids=repr,
)
def test_a_mean_forecaster_equals_the_regressor_with_an_intercept_alone(window):
    forecaster = WindowedForecaster(MEAN, window=window, lags=0, max_windows=None).fit(y)
    model = BreakAwareRegressor(window=window).fit(None, y)
    assert_allclose(forecaster.predict(1), model.predict(None))
    assert_array_equal(forecaster.breaks_, model.breaks_)


@pytest.mark.parametrize("window", NAMED)
def test_every_strategy_weighs_windows_or_raises_for_its_row_weights(window):
    forecaster = WindowedForecaster(MEAN, window=window, max_windows=3)
    if window.endswith("_weights"):
        with pytest.raises(ValueError, match="weights on rows"):
            forecaster.fit(y)
        return
    forecaster.fit(y)
    means = [y[start:].mean() for start in forecaster.window_starts_]
    assert forecaster.window_weights_.sum() == pytest.approx(1)
    assert_allclose(forecaster.predict([1]), forecaster.window_weights_ @ means)


@pytest.mark.parametrize("horizon", [1, 3])
def test_validation_forecasts_each_row_from_its_origin(horizon):
    window = InverseLoss(min_size=31, validation_size=4)
    forecaster = WindowedForecaster(MEAN, window=window, max_windows=None).fit(y, fh=[horizon])
    model = BreakAwareRegressor(window=window, horizon=horizon).fit(None, y)
    assert_allclose(forecaster.window_weights_, model.window_weights_)


def test_a_forecaster_with_exogenous_data_that_needs_fh_in_fit():
    inner = make_reduction(LinearRegression(), "direct", window_length=1)
    window = CrossValidated(min_size=20, validation_size=5)
    forecaster = WindowedForecaster(inner, window=window, max_windows=2).fit(y[:38], X[:38], [1, 2])
    (start,) = forecaster.window_starts_
    expected = inner.fit(y[start:38], X[start:38], [1, 2]).predict(X=X[38:])
    assert_allclose(forecaster.predict(X=X[38:]), expected)


def test_quantiles_are_averaged_over_the_windows():
    forecaster = WindowedForecaster(MEAN, window=Pooled(min_size=37)).fit(y)
    each = [MEAN.clone().fit(y[start:]).predict_interval([1, 2]) for start in range(3)]
    assert_allclose(forecaster.predict_interval([1, 2]), np.mean(each, axis=0))


def test_an_update_without_parameters_keeps_the_windows():
    inner = BreakAwareForecaster(window="full")
    forecaster = WindowedForecaster(inner, window=Rolling(20)).fit(y[:30], fh=1)
    forecaster.update(y, update_params=False)
    expected = inner.fit(y[10:30], fh=1).update(y[30:], update_params=False).predict()
    assert_allclose(forecaster.predict(), expected)
    assert forecaster.window_forecasters_[0]._seen_y.index[0] == y.index[10]


def test_jobs_do_not_change_the_forecast():
    forecaster = WindowedForecaster(MEAN, window="weighted", max_windows=2)
    expected = forecaster.fit(y).predict(1)
    with parallel_config(backend="threading"):
        assert_allclose(forecaster.set_params(n_jobs=2).fit(y).predict(1), expected)


def test_what_cannot_work_is_named():
    with pytest.raises(WindowFitError, match=r"rows \[37, 40\), 2009Q2 to 2009Q4.*min_size"):
        WindowedForecaster(BreakAwareForecaster(lags=4), window=Rolling(3)).fit(y)
    with pytest.raises(TypeError, match="use BreakAwareForecaster"):
        WindowedForecaster(LinearRegression()).fit(y)
    with pytest.raises(ValueError, match="max_windows"):
        WindowedForecaster(MEAN, max_windows=0).fit(y)
