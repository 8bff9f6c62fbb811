import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import lfilter

from skbreaks import BreakAwareRegressor, make_lagged
from skbreaks.detection import forecast_break_test
from skbreaks.windows import Combined, PreTest

STEPS = 5


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.5], rng.normal(size=200) + 1.5 * (np.arange(200) >= 130))
    return make_lagged(
        pd.Series(y, name="y"), pd.DataFrame({"x": rng.normal(size=200)}), lags=[1, 3]
    )


def iterate(predict, X, y):
    path = list(y)
    for _ in range(STEPS):
        row = X.tail(1).assign(y_lag1=path[-1], y_lag3=path[-3])
        path.append(predict(row)[0])
    return path[-1]


def forecast(coef, X, y):
    return iterate(lambda row: coef[0] + row.to_numpy() @ coef[1:], X, y)


def fit(X, y, start=0):
    return np.linalg.lstsq(np.c_[np.ones(len(y)), X][start:], y[start:], rcond=None)[0]


def test_equals_a_numerical_gradient_and_iterated_fits(data):
    result = forecast_break_test(*data, steps=STEPS)
    gradient = approx_fprime(fit(*data), forecast, 1e-7, *data)
    assert result.statistic == pytest.approx(
        forecast_break_test(*data, gradient=gradient).statistic, rel=1e-5
    )
    for name, start in (("full", 0), ("post_break", result.break_index)):
        assert result.forecasts[name] == pytest.approx(forecast(fit(*data, start), *data))


def test_x_next_sets_the_first_row(data):
    X, y = data
    row = X.tail(1).assign(y_lag1=y.iloc[-1], y_lag3=y.iloc[-3], x_lag1=9.0)
    result = forecast_break_test(X, y, row, steps=STEPS)
    assert result.forecasts["full"] == pytest.approx(forecast(fit(X, y), row, y))


def test_iterating_a_pre_test_gives_the_test_s_forecast(data):
    result = forecast_break_test(*data, steps=STEPS)
    assert result.pvalue < 0.05
    model = BreakAwareRegressor(window=PreTest(steps=STEPS)).fit(*data)
    assert iterate(model.predict, *data) == pytest.approx(result.forecasts["post_break"])
    assert model.explain(data[0])["pvalue"].to_numpy() == pytest.approx(result.pvalue)
    combined = BreakAwareRegressor(window=Combined(steps=STEPS)).fit(*data)
    assert combined.window_weights_[0] == pytest.approx(1 / (1 + result.statistic))


def test_a_strategy_searches_the_test_s_dates(data):
    X, y = data
    model = BreakAwareRegressor(window=PreTest(max_dates=5)).fit(X, y)
    result = forecast_break_test(X, y, X[-1:], max_dates=5)
    assert model.explain(X[-1:])["statistic"].item() == pytest.approx(result.statistic)


@pytest.mark.parametrize(
    ("scale", "options", "message"),
    [
        (2, {}, "no column of X is a lag"),
        (1, {"horizon": 2}, "direct"),
        (1, {"gradient": 1}, "sets"),
    ],
)
def test_what_cannot_be_iterated_raises(data, scale, options, message):
    with pytest.raises(ValueError, match=message):
        forecast_break_test(data[0] * scale, data[1], steps=STEPS, **options)
