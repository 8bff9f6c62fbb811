"""skforecast and mlforecast, which hold pandas below 3: run with ``tox -e integrations``."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, make_lagged
from skbreaks.exceptions import RowOrderWarning
from skbreaks.preprocessing import next_features

mlforecast = pytest.importorskip("mlforecast")
recursive = pytest.importorskip("skforecast.recursive")

DAYS = pd.date_range("2023-01-01", periods=150, name="ds")
# Four series whose common level rises by 5 on day 120.
NOISE = np.random.default_rng(0).normal(size=(150, 4))
WIDE = pd.DataFrame(NOISE + 5.0 * (np.arange(150) >= 120)[:, None], DAYS, list("abcd"))
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")


def date(dates):
    return dates


def own_forecasts(model, horizon=1):
    arguments = {"series": "unique_id", "time": "ds", "lags": 2, "horizon": horizon}
    data = LONG["y"], LONG[["unique_id", "ds"]]
    return model.fit(*make_lagged(*data, **arguments)).predict(next_features(*data, **arguments))


def skforecast_forecasts(model, wide=WIDE):
    forecaster = recursive.ForecasterRecursiveMultiSeries(model, lags=2, encoding=None)
    forecaster.transformer_series = None
    forecaster.fit(wide)
    return forecaster.predict(7).pivot(columns="level", values="pred")


def mlforecast_forecasts(model, **options):
    forecaster = mlforecast.MLForecast({"m": model}, "D", lags=[1, 2], date_features=[date])
    forecasts = forecaster.fit(LONG, **options).predict(7)
    return forecasts.pivot(index="ds", columns="unique_id", values="m")


def test_both_give_the_forecasts_of_our_own_lags():
    expected = own_forecasts(BreakAwareRegressor())
    assert_allclose(skforecast_forecasts(BreakAwareRegressor()).iloc[0], expected, rtol=1e-6)
    assert_allclose(mlforecast_forecasts(BreakAwareRegressor(time="date")).iloc[0], expected, 1e-6)


def test_the_forecasts_stay_at_the_new_level():
    plain = skforecast_forecasts(LinearRegression()).iloc[-1]
    aware = skforecast_forecasts(BreakAwareRegressor()).iloc[-1]
    assert (abs(aware - 5) < abs(plain - 5)).all()


def test_the_order_of_the_series_does_not_matter():
    tree = DecisionTreeRegressor(max_depth=3, random_state=0)
    model = BreakAwareRegressor(tree, max_windows=3)
    assert_allclose(skforecast_forecasts(model, WIDE.iloc[:, ::-1]), skforecast_forecasts(model))


def test_a_direct_forecaster_with_the_longest_horizon():
    direct = mlforecast_forecasts(BreakAwareRegressor(time="date", horizon=7), max_horizon=7)
    assert_allclose(direct.iloc[-1], own_forecasts(BreakAwareRegressor(horizon=7), 7), rtol=1e-6)


def test_stacked_series_without_dates_get_a_warning():
    with pytest.warns(RowOrderWarning, match="If they are a panel"):
        skforecast_forecasts(BreakAwareRegressor(), WIDE.reset_index(drop=True))


def test_the_manuals_code_runs():
    page = (Path(__file__).parents[2] / "docs" / "panels.md").read_text(encoding="utf-8")
    namespace = {}
    for language, code in re.findall(r"^```(python|py)\n(.*?)^```", page, re.M | re.S):
        exec(code, namespace)
        if language == "py":
            forecasts = namespace["forecasts"].iloc[:, -1]
            assert len(forecasts) == 36
            assert forecasts.between(19, 25).all()  # the mean was 32, and is now 22
