"""Tables with more columns than rows, up to the limit and past it."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor
from skbreaks._numerics import adaptive
from tests.entry_points import MAKERS

RNG = np.random.default_rng(0)
X, y = RNG.normal(size=(60, 20_000)), RNG.normal(size=60)


@pytest.mark.parametrize(
    "name",
    ["Adaptive", "PostBreak", "PreTest", "backtest, rolling", "sup_wald_test", "BaiPerron"],
)
def test_past_the_limit_the_error_comes_before_any_large_array(name):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"20,000 columns, past the limit of 1,000.*full"):
            MAKERS[name](X, y)
        assert tracemalloc.get_traced_memory()[1] < 10 * X.nbytes
    finally:
        tracemalloc.stop()


def test_the_workarounds_work():
    few = X[:, :3000]
    full = BreakAwareRegressor(window="full").fit(few, y)
    assert_allclose(full.coef_, LinearRegression().fit(few, y).coef_, atol=1e-12)
    refitted = BreakAwareRegressor(make_pipeline(StandardScaler(), Ridge())).fit(few, y)
    assert_allclose(refitted.predict(few), y, atol=0.5)


def test_the_default_takes_the_shortest_slopes_by_either_route(monkeypatch):
    repeated = np.c_[X[:, :10], X[:, :10] @ RNG.normal(size=(10, 50))]
    target = y + 5 * (np.arange(60) >= 45)
    through_lapack = BreakAwareRegressor().fit(repeated, target).coef_
    monkeypatch.setattr(adaptive, "WIDE", 1000)
    assert_allclose(BreakAwareRegressor().fit(repeated, target).coef_, through_lapack, atol=1e-10)
