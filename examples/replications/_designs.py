"""Stable data on which forecast tests are measured, and the same data with a change.

Each design takes a generator and ``change``, and returns ``(X, y)``. The change comes at
mid-sample: ``"noise"`` doubles the deviation of the shocks, and ``"level"`` adds twice their
deviation to them.
"""

from functools import partial

import numpy as np
import pandas as pd
from _stable_data import draw_errors
from scipy.signal import lfilter

BURN_IN = 200


def shocks(rng, change, n_rows, errors="normal"):
    """Errors for the burn-in and the rows."""
    values = draw_errors(errors, BURN_IN + n_rows, rng)
    late = slice(BURN_IN + n_rows // 2, None)
    values[late] = values[late] * (2 if change == "noise" else 1) + 2 * (change == "level")
    return values


def autoregressive(root, innovations):
    return lfilter([1.0], [1.0, -root], innovations)


def dynamic(rng, change, n_rows=200, errors="normal"):
    x = autoregressive(0.5, rng.normal(size=BURN_IN + n_rows))
    y = autoregressive(0.5, 0.5 * x + shocks(rng, change, n_rows, errors))
    return np.column_stack([y[BURN_IN - 1 : -1], x[BURN_IN:]]), y[BURN_IN:]


def autoregression(rng, change, root, errors="normal", horizon=1, n_rows=200):
    y = autoregressive(root, shocks(rng, change, n_rows, errors))
    return y[BURN_IN - horizon : -horizon, None], y[BURN_IN:]


def change_on_level(rng, change):
    X, y = autoregression(rng, change, 0.98)
    return X, y - X[:, 0]


def valuation_ratio(rng, change, n_rows=200):
    """Stambaugh's design: the shocks of y and of its predictor have a correlation of -0.9."""
    errors = shocks(rng, change, n_rows)
    x = autoregressive(0.98, -0.9 * errors + 0.436 * rng.normal(size=len(errors)))
    return x[BURN_IN - 1 : -1, None], errors[BURN_IN:]


def outside_predictor(rng, change, curve=0.0, n_rows=200):
    x = autoregressive(0.98, rng.normal(size=BURN_IN + n_rows))[BURN_IN:]
    return x[:, None], 0.5 * x + curve * x**2 + shocks(rng, change, n_rows)[BURN_IN:]


def trend(rng, change, n_rows=200):
    time = np.arange(float(n_rows))
    return time[:, None], 0.02 * time + shocks(rng, change, n_rows)[BURN_IN:]


def many_columns(rng, change, n_rows=200):
    X = rng.normal(size=(n_rows, 20))
    return X, 0.3 * X.sum(axis=1) + shocks(rng, change, n_rows)[BURN_IN:]


def daily(rng, change, years=3, seasonal_noise=0.0):
    """Demand with weekday and yearly cycles, on calendar dummies, temperature and two lags."""
    n_rows = round(365.25 * years)
    first = pd.Timestamp("2015-01-01") + pd.Timedelta(days=int(rng.integers(365)))
    days = pd.date_range(first, periods=BURN_IN + n_rows)
    angle = 2 * np.pi * days.day_of_year.to_numpy() / 365.25
    heat = 8 * np.sin(angle) + autoregressive(0.6, rng.normal(0, 2.5, len(days)))
    weekly = np.array([1, 1, 1, 1, 0.5, -2, -2.5])[days.day_of_week]
    noise = shocks(rng, change, n_rows) * (1 + seasonal_noise * np.sin(angle))
    y = pd.Series(weekly + 1.5 * np.cos(angle) + 0.15 * heat + autoregressive(0.3, noise), days)
    calendar = pd.DataFrame({"day": days.day_of_week, "month": days.month}, days).astype("category")
    X = pd.get_dummies(calendar, drop_first=True, dtype=float)
    return X.assign(heat=heat, lag1=y.shift(1), lag7=y.shift(7))[BURN_IN:], y[BURN_IN:]


def panel(rng, change, n_periods=120, n_series=20):
    """Half of each error's variance is a shock that all the series share in that period."""
    common = shocks(rng, change, n_periods)[BURN_IN:, None]
    x, own = rng.normal(size=(2, n_periods, n_series))
    months = pd.date_range("2000", periods=n_periods, freq="MS")
    index = pd.MultiIndex.from_product([months, range(n_series)], names=["month", "series"])
    return pd.DataFrame({"x": x.ravel()}, index), pd.Series((x + common + own).ravel(), index)


DESIGNS = {
    "normal": dynamic,
    "Student-t": partial(dynamic, errors="t"),
    "ARCH": partial(dynamic, errors="arch"),
    "20 columns": many_columns,
    "AR(1), 0.9": partial(autoregression, root=0.9),
    "AR(1), 0.98": partial(autoregression, root=0.98),
    "random walk": partial(autoregression, root=1.0),
    "horizon 4": partial(autoregression, root=0.8, horizon=4),
    "horizon 12": partial(autoregression, root=0.8, horizon=12, n_rows=400),
    "trend": trend,
    "persistent predictor": outside_predictor,
    "curved": partial(outside_predictor, curve=0.1),
    "change on level": change_on_level,
    "valuation ratio": valuation_ratio,
    "daily": daily,
    "daily, seasonal noise": partial(daily, seasonal_noise=0.4),
    "daily, 18 months": partial(daily, years=1.5),
    "panel": panel,
}


def horizon_of(design):
    return getattr(DESIGNS[design], "keywords", {}).get("horizon", 1)
