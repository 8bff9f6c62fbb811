"""Updated least squares beside the refits that it replaces."""

from collections.abc import Iterable

import numpy as np
from _data import regression
from _timing import Case
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_validate
from statsmodels.regression.rolling import RollingOLS

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.model_selection import ExpandingSplit, RollingSplit


def cross_validated(n_rows, n_features):
    X, y = regression(n_rows, n_features)
    model = BreakAwareRegressor(window="cv")
    starts, rows = model.fit(X, y).window_losses_.index, range(n_rows - n_rows // 4, n_rows)

    def refits():
        for start in starts:
            for t in rows:
                LinearRegression().fit(X[start:t], y[start:t]).predict(X[t : t + 1])

    work = f"`CrossValidated`, {n_rows} rows, {n_features} columns"
    return Case(work, "the refits that it replaces", lambda: model.fit(X, y), refits)


def backtests(n_rows, n_features):
    X, y = regression(n_rows, n_features)
    design, size = np.c_[np.ones(n_rows), X], n_rows // 5
    for name, cv in (("expanding", ExpandingSplit(size)), ("rolling", RollingSplit(size))):
        work = f"`backtest`, {n_rows - size} {name} origins, {n_features} columns"
        window = size if name == "rolling" else n_rows

        def ours(cv=cv):
            backtest(LinearRegression(), X, y, cv=cv)

        def scikit_learn(cv=cv):
            cross_validate(LinearRegression(), X, y, cv=cv, scoring="neg_mean_squared_error")

        def statsmodels(window=window):
            RollingOLS(y, design, window, min_nobs=size, expanding=True).fit(params_only=True)

        yield Case(work, "`cross_validate`", ours, scikit_learn)
        yield Case(work, "statsmodels `RollingOLS`", ours, statsmodels)


def cases(quick: bool) -> Iterable[Case]:
    yield cross_validated(40 if quick else 500, 2)
    yield from backtests(50 if quick else 1000, 2)
    if not quick:
        yield cross_validated(300, 50)
        yield from backtests(1000, 50)
