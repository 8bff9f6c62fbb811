"""The default fit of a large panel, beside plain least squares and beside a smaller panel."""

import tracemalloc
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
from _timing import Case, Figure
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, make_lagged

N_FEATURES = 10


def panel(n_series, n_periods):
    """Rows stacked by series, as they are usually stored, so that the fit has to sort them."""
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=n_periods)
    index = pd.MultiIndex.from_product([range(n_series), days], names=["series", "date"])
    X = pd.DataFrame(rng.normal(size=(len(index), N_FEATURES)), index)
    return X, X.sum(axis=1) + rng.normal(size=len(X))


def fit(X, y):
    return BreakAwareRegressor().fit(X, y)


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cases(quick: bool) -> Iterable[Case | Figure]:
    n_series, n_periods = (20, 50) if quick else (1_000, 1_000)
    X, y = panel(n_series, n_periods)
    size = f"{n_series:,} series by {n_periods:,} periods"
    work, ours = f"Default fit, {size}, {N_FEATURES} columns", partial(fit, X, y)
    plain = partial(LinearRegression().fit, X, y)
    yield Case(work, "one `LinearRegression` fit", ours, plain, at_most=True)
    fewer = partial(fit, *panel(n_series // 10, n_periods))
    yield Case(work, "itself at a tenth of the series", ours, fewer, at_most=True)
    ratio = peak_memory(ours) / (8 * len(X) * (N_FEATURES + 1))
    yield Figure(work, f"{ratio:.1f} times the data's memory at the peak")

    def shift():
        return [y.groupby("series").shift(lag) for lag in range(1, 8)]

    lagged = partial(make_lagged, y, lags=7)
    yield Case(f"`make_lagged`, {size}, 7 lags", "`groupby().shift()`", lagged, shift, at_most=True)
