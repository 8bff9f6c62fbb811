"""Changing anything that is unknown at a forecast's origin leaves that forecast unchanged."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.catalog import DEFAULTS, STRATEGIES
from tests.designs import broken_regression

N, TRAIN = 72, 60
each_splitter = pytest.mark.parametrize("splitter", [FixedSplit, RollingSplit, RecursiveSplit])


def assert_no_leak(model, cv, seed, place):
    X, y = broken_regression(N, seed=seed)
    before = backtest(model, X, y, cv=cv, in_sample=False).predictions
    row = before.index[place % len(before)]
    origin, rng = row - cv.horizon, np.random.default_rng(seed)
    # Predictors are dated `horizon` before their row, so those up to the forecast row are known.
    X[row + 1 :] = rng.normal(1e6, 1e6, X[row + 1 :].shape)
    y[origin + 1 :] = rng.normal(1e6, 1e6, y[origin + 1 :].shape)
    after = backtest(model, X, y, cv=cv, in_sample=False).predictions
    assert_array_equal(after.loc[:row], before.loc[:row])


@pytest.mark.filterwarnings("ignore:.*slides as the window moves")
@each_splitter
@pytest.mark.parametrize("window", [None, *STRATEGIES], ids=repr)
@settings(max_examples=5)
@given(st.integers(1, 5), st.integers(1, 3), st.integers(0, 1000), st.integers(0, N))
def test_least_squares(window, splitter, horizon, test_size, seed, place):
    model = None if window is None else BreakAwareRegressor(window=window, horizon=horizon)
    assert_no_leak(model, splitter(TRAIN, horizon=horizon, test_size=test_size), seed, place)


@pytest.mark.parametrize("window", DEFAULTS, ids=repr)
def test_another_estimator(window):
    tree = DecisionTreeRegressor(max_depth=2, random_state=0)
    model = BreakAwareRegressor(tree, window=window, horizon=3, max_windows=3)
    assert_no_leak(model, RecursiveSplit(TRAIN, horizon=3, test_size=5), seed=0, place=5)


def test_the_check_catches_a_splitter_that_ignores_the_horizon():
    class Careless:
        horizon = 3
        split = staticmethod(RecursiveSplit(TRAIN).split)

    with pytest.raises(AssertionError):
        assert_no_leak(None, Careless(), seed=0, place=5)
