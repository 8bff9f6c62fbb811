import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import make_reduction
from statsmodels.tsa.ar_model import AutoReg

from skbreaks import BreakAwareRegressor, DensityRegressor, make_lagged
from skbreaks.preprocessing import next_features
from skbreaks.sktime import BreakAwareForecaster
from tests.sktime.series import broken_series

y, X = broken_series()
both_strategies = pytest.mark.parametrize("strategy", ["direct", "recursive"])


@pytest.mark.parametrize("window", ["cv", "tradeoff"])
@pytest.mark.parametrize("fh_in_fit", [[1, 4], None])
def test_direct_is_one_regressor_for_each_horizon(window, fh_in_fit):
    forecaster = BreakAwareForecaster(lags=[1, 3], exog_lags=2, window=window).fit(y, X, fh_in_fit)
    forecasts, intervals = forecaster.predict([1, 4]), forecaster.predict_interval([1, 4])
    for step in (1, 4):
        options = {"lags": [1, 3], "exog_lags": 2, "horizon": step}
        model = DensityRegressor(BreakAwareRegressor(window=window, horizon=step))
        model.fit(*make_lagged(y, X, **options))
        row = next_features(y, X, **options)
        assert_allclose(forecasts[row.index], model.predict(row))
        assert_allclose(intervals.loc[row.index], model.predict_interval(row))


def test_direct_uses_exogenous_data_at_the_date_of_the_forecast():
    forecaster = BreakAwareForecaster(window="full").fit(y[:50], X[:50], fh=[3])
    model = LinearRegression().fit(np.c_[y[:47], X[3:50]], y[3:50])
    expected = model.predict([[y.iloc[49], X.iloc[52, 0]]])
    assert_allclose(forecaster.predict(X=X[52:53]), expected)


def test_recursive_equals_statsmodels_and_sktime():
    forecaster = BreakAwareForecaster(lags=[1, 2, 4], window="full", strategy="recursive")
    peer = AutoReg(y[:50], [1, 2, 4], exog=X[:50]).fit().predict(50, 59, exog_oos=X[50:])
    assert_allclose(
        forecaster.fit(y[:50], X[:50]).predict([1, 2, 10], X[50:]), peer.iloc[[0, 1, 9]]
    )
    reduction = make_reduction(LinearRegression(), window_length=2).fit(y)
    assert_allclose(forecaster.set_params(lags=2).fit(y).predict([2, 5]), reduction.predict([2, 5]))


def test_recursive_with_lagged_exogenous_data():
    forecaster = BreakAwareForecaster(window="full", strategy="recursive", exog_lags=1)
    peer = AutoReg(y[:50], 1, exog=X.shift().fillna(0)[:50]).fit()
    expected = peer.predict(50, 52, exog_oos=X[49:52])
    assert_allclose(forecaster.fit(y[:50], X[:50]).predict(1), expected.iloc[:1])
    assert_allclose(forecaster.predict([1, 2, 3], X[50:52]), expected)


def test_recursive_intervals_widen_as_an_autoregression_says():
    forecaster = BreakAwareForecaster(window="full", strategy="recursive").fit(y, fh=[1, 2, 6])
    density = DensityRegressor(BreakAwareRegressor(window="full")).fit(*make_lagged(y))
    slope = forecaster.regressors_[1].coef_[0]
    deviations = density.scale_ * np.sqrt(np.cumsum(slope ** (2 * np.arange(6))))[[0, 1, 5]]
    quantiles = forecaster.predict_quantiles(alpha=[0.05, 0.5, 0.9])
    scores = (quantiles.to_numpy() - forecaster.predict().to_numpy()[:, None]) / deviations[:, None]
    assert_allclose(scores[0], norm.ppf([0.05, 0.5, 0.9]), atol=1e-9)
    # The 5% quantile of 4,000 normal draws has a standard error of 0.033.
    assert_allclose(scores[1:], np.tile(scores[0], (2, 1)), atol=0.1)
    assert quantiles.equals(forecaster.predict_quantiles(alpha=[0.05, 0.5, 0.9]))


def test_an_update_without_parameters_moves_only_the_origin():
    forecaster = BreakAwareForecaster(window="pooled").fit(y[:50], fh=1)
    forecaster.update(y[50:], update_params=False)
    for step in (1, 2):
        model = BreakAwareRegressor(window="pooled", horizon=step)
        model.fit(*make_lagged(y[:50], horizon=step))
        assert_allclose(forecaster.predict([step]), model.predict(next_features(y, horizon=step)))


def test_an_absolute_horizon_comes_nearer_with_each_update():
    fh = ForecastingHorizon(y.index[[55]], is_relative=False)
    forecaster = BreakAwareForecaster().fit(y[:50], fh=fh).update(y[50:54])
    assert list(forecaster.regressors_) == [2]
    assert_allclose(forecaster.predict(), BreakAwareForecaster().fit(y[:54]).predict([2]))


def test_lagged_exogenous_data_after_the_cutoff_are_never_read():
    forecaster = BreakAwareForecaster(exog_lags=2).fit(y[:50], X, fh=[1, 3])
    expected = BreakAwareForecaster(exog_lags=2).fit(y[:50], X[:50], fh=[1, 3]).predict()
    assert_allclose(forecaster.predict(X=100 + X[50:]), expected)


@both_strategies
def test_categories_reach_a_pipeline(strategy):
    seasons = pd.DataFrame({"season": pd.Categorical(y.index.strftime("Q%q"))}, y.index)
    encode = make_column_transformer((OneHotEncoder(), ["season"]), remainder="passthrough")
    forecaster = BreakAwareForecaster(make_pipeline(encode, LinearRegression()), window="full")
    forecaster.set_params(strategy=strategy).fit(y[:50], seasons[:50], fh=[1, 2])
    dummies = pd.get_dummies(seasons, dtype=float)
    plain = BreakAwareForecaster(window="full", strategy=strategy).fit(y[:50], dummies[:50])
    assert_allclose(forecaster.predict(X=seasons[50:]), plain.predict([1, 2], dummies[50:]))


@both_strategies
@pytest.mark.parametrize("exog_lags", [None, 0, 1])
def test_arrays_give_the_same_forecasts(strategy, exog_lags):
    forecaster = BreakAwareForecaster(strategy=strategy, exog_lags=exog_lags)
    expected = forecaster.fit(y, X).predict([1, 2], X.shift(2, freq="Q")[-2:])
    ahead = pd.DataFrame(X.to_numpy()[-2:], [60, 61])
    assert_allclose(
        forecaster.fit(y.to_numpy(), X.to_numpy()).predict([1, 2], ahead).ravel(), expected
    )


def test_missing_exogenous_rows_are_named():
    forecaster = BreakAwareForecaster(strategy="recursive").fit(y[:50], X[:50])
    with pytest.raises(ValueError, match="needs its row for 2012Q3"):
        forecaster.predict([2], X[51:])
    with pytest.raises(ValueError, match=r"columns \['price'\] in fit"):
        forecaster.predict(1, X.add_prefix("old_"))
    with pytest.raises(ValueError, match="needs its row for 2012Q3"):
        forecaster.update(y[50:])


@pytest.mark.parametrize("name", ["strategy", "distribution", "window", "lags", "exog_lags"])
def test_bad_arguments(name):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        BreakAwareForecaster(**{name: "other"}).fit(y, X)
