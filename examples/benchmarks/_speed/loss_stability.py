"""TLUD beside a plain loop of scikit-learn fits and ruptures searches; its parallel bootstrap."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import ruptures
from _data import regression
from _timing import Case
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skbreaks.evaluation import loss_stability_test

SEARCHES = {
    "Dynp": partial(ruptures.Dynp, model="l2", jump=1),
    "KernelCPD": partial(ruptures.KernelCPD, kernel="linear"),
}


stable = partial(regression, change=0)


def long_run_variance(residuals):
    n, rho = len(residuals), residuals[1:] @ residuals[:-1] / (residuals[:-1] @ residuals[:-1])
    bandwidth = 1.1447 * (n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    lags = range(1, int(bandwidth) + 1)
    covariances = sum((1 - lag / bandwidth) * residuals[lag:] @ residuals[:-lag] for lag in lags)
    return (residuals @ residuals + 2 * covariances) / n


def plain_loop(X, y, sizes, search):
    statistics = []
    for size in sizes:
        losses = (y - LinearRegression().fit(X[:size], y[:size]).predict(X)) ** 2
        fitted = SEARCHES[search](min_size=len(y) // 10).fit(losses)
        for n_breaks in range(5, 0, -1):  # the largest search stores the smaller ones
            regimes = np.split(losses, fitted.predict(n_breaks)[:-1])
            residuals = np.concatenate([regime - regime.mean() for regime in regimes])
            explained = len(y) * losses.var() - residuals @ residuals
            statistics.append(explained / n_breaks / long_run_variance(residuals))
    return max(statistics)


def one_statistic(n_rows, search, max_splits=None):
    X, y = stable(n_rows)
    ours = partial(loss_stability_test, None, X, y, method="asymptotic", max_splits=max_splits)
    result = ours()

    def peer():
        np.testing.assert_allclose(
            plain_loop(X, y, result.path.index + 1, search), result.statistic
        )

    work = f"One TLUD statistic, {n_rows} rows, {len(result.path)} splits"
    return Case(work, f"a loop of scikit-learn fits and ruptures `{search}`", ours, peer)


def parallel_bootstrap(name, estimator, n_rows, n_resamples):
    test = partial(loss_stability_test, estimator, *stable(n_rows), n_resamples=n_resamples)
    work = f"`loss_stability_test` of {name}, {n_rows} rows, `n_jobs=2`"
    return Case(work, "`n_jobs=1`", partial(test, n_jobs=2), test)


def cases(quick: bool) -> Iterable[Case]:
    n_rows = 50 if quick else 300
    yield one_statistic(n_rows, "Dynp", 2 if quick else 20)
    yield one_statistic(n_rows, "KernelCPD")
    yield parallel_bootstrap("least squares", None, n_rows, 4 if quick else 199)
    if not quick:
        yield parallel_bootstrap("a tree", DecisionTreeRegressor(min_samples_leaf=5), n_rows, 199)
