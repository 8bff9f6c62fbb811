"""Every public entry point that takes predictors and a target, as a function of the two.

Each returns a float array that does not depend on the units or the order of the columns, or on the
units of the target.
"""

from functools import partial

import numpy as np

from skbreaks import BaiPerron, BreakAwareRegressor, backtest
from skbreaks.model_selection import RecursiveSplit, RollingSplit
from tests.catalog import DEFAULTS


def standardised(forecasts, y):
    y = np.asarray(y, dtype=float).ravel()
    return (np.ravel(forecasts) - y.mean()) / (np.ptp(y) or 1.0)


def forecast(model, X, y):
    return standardised(model.fit(X, y).predict(X)[-5:], y)


def backtested(cv, X, y):
    return standardised(backtest(None, X, y, cv=cv).predictions, y)


def dated(X, y):
    return np.r_[0.0, BaiPerron().fit(X, y).breaks_]


FORECASTS = {
    **{type(w).__name__: partial(forecast, BreakAwareRegressor(window=w)) for w in DEFAULTS},
    "backtest, recursive": partial(backtested, RecursiveSplit(0.7)),
    "backtest, rolling": partial(backtested, RollingSplit(0.7)),
}
ENTRY_POINTS = {**FORECASTS, "BaiPerron": dated}
