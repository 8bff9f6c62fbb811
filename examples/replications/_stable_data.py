"""Stable data, and the learners with which the sizes of the loss tests are measured."""

import numpy as np
from scipy.signal import lfilter
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

ERRORS = ("normal", "t", "arch")
LEARNERS = {
    "least squares": LinearRegression(),
    "tree": DecisionTreeRegressor(min_samples_leaf=5, random_state=0),
    "boosting": GradientBoostingRegressor(
        n_estimators=10, learning_rate=0.3, max_depth=2, random_state=0
    ),
    "neighbours": KNeighborsRegressor(n_neighbors=5),
}
BURN_IN = 100


def draw_errors(kind, n_rows, rng):
    """Errors of variance 1: normal, Student-t with 5 degrees of freedom, or ARCH(1) with 0.5."""
    if kind not in ERRORS:
        raise ValueError(f"kind must be one of {ERRORS}, got {kind!r}.")
    if kind == "t":
        return rng.standard_t(5, n_rows) * np.sqrt(3 / 5)
    errors = rng.standard_normal(n_rows)
    if kind == "arch":
        for t in range(1, n_rows):
            errors[t] *= np.sqrt(0.5 + 0.5 * errors[t - 1] ** 2)
    return errors


def stable_data(errors, n_rows, rng):
    """Draw ``(X, y)`` from y[t] = 0.5 y[t-1] + 0.5 x[t-1] + e[t], with x an AR(1) with 0.5.

    The columns of X are y[t-1] and x[t-1].
    """
    total = BURN_IN + n_rows
    lagged_x = lfilter([1.0], [1.0, -0.5], rng.standard_normal(total))
    y = lfilter([1.0], [1.0, -0.5], 0.5 * lagged_x + draw_errors(errors, total, rng))
    return np.column_stack([y[BURN_IN - 1 : -1], lagged_x[BURN_IN:]]), y[BURN_IN:]
