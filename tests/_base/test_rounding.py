"""The rounding of float32 columns is not a predictor."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks import BaiPerron, BreakAwareRegressor, backtest
from skbreaks._base.sample import check_sample
from skbreaks.detection import chow_test, sup_wald_test
from skbreaks.model_selection import RollingSplit
from skbreaks.windows import Rolling

RNG = np.random.default_rng(0)
RATE, INFLATION, NOISE = 40 + RNG.normal(size=200), 38 + RNG.normal(size=200), RNG.normal(size=200)
Y = RATE - INFLATION / 2 + NOISE + 3 * (np.arange(200) >= 120)


def columns(rate):
    return pd.DataFrame({"rate": rate, "inflation": INFLATION, "real": rate - INFLATION})


EXACT = columns(RATE)
CONTAINERS = {
    "frame": lambda X: X.astype("float32"),
    "array": lambda X: X.to_numpy("float32"),
    "nullable": lambda X: X.astype("Float32"),
    "mixed": lambda X: X.astype({"rate": "float32"}),
    "polars": lambda X: pl.DataFrame({name: X[name].to_numpy("float32") for name in X}),
}
each_container = pytest.mark.parametrize("rounded", CONTAINERS.values(), ids=CONTAINERS)


@each_container
@pytest.mark.parametrize("window", ["full", "adaptive", "post_break", "tradeoff", "pretest", "cv"])
def test_forecasts_are_those_of_the_exact_columns(rounded, window):
    want = BreakAwareRegressor(window=window).fit(EXACT, Y)
    got = BreakAwareRegressor(window=window).fit(rounded(EXACT), Y)
    assert_allclose(got.predict(rounded(EXACT)), want.predict(EXACT), atol=1e-3)


@each_container
def test_tests_count_the_same_coefficients(rounded):
    assert_array_equal(BaiPerron().fit(rounded(EXACT), Y).breaks_, [120])
    for test in (sup_wald_test, lambda X, y: chow_test(X, y, 100)):
        got, want = test(rounded(EXACT), Y), test(EXACT, Y)
        assert got.statistic == pytest.approx(want.statistic, rel=1e-4)
        assert got.critical_values == pytest.approx(want.critical_values)


def test_columns_that_repeat_each_other_in_one_window_alone():
    X = columns(np.where(np.arange(200) < 120, RATE, 0.25)).assign(rate=RATE)
    want = BreakAwareRegressor(window=Rolling(50)).fit(X, Y).coef_
    got = BreakAwareRegressor(window=Rolling(50)).fit(X.astype("float32"), Y).coef_
    assert_allclose(got, want, atol=1e-4)
    runs = [backtest(None, each, Y, cv=RollingSplit(50)) for each in (X.astype("float32"), X)]
    assert_allclose(runs[0].predictions[-25:], runs[1].predictions[-25:], atol=1e-3)


def test_a_small_real_difference_is_kept():
    X = EXACT.assign(real=EXACT["real"] + 1e-3 * NOISE).astype("float32")
    assert_array_equal(check_sample(X, Y).numeric, X.to_numpy("float64"))
