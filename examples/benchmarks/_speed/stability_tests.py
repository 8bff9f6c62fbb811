"""The scan over all break dates beside a pair of statsmodels fits at each."""

from collections.abc import Iterable

import numpy as np
from _timing import Case
from statsmodels.regression.linear_model import OLS

from skbreaks.detection import sup_wald_test


def regression(n_rows, n_features):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n_rows, n_features)), rng.normal(size=n_rows)


def sup_wald_by_refits(X, y, trim=0.15):
    design, edge = np.c_[np.ones(len(y)), X], int(trim * len(y))
    ssr = min(
        OLS(y[:date], design[:date]).fit().ssr + OLS(y[date:], design[date:]).fit().ssr
        for date in range(edge, len(y) - edge + 1)
    )
    return (OLS(y, design).fit().ssr / ssr - 1) * (len(y) - 2 * design.shape[1])


def beside_refits(n_rows, n_features):
    X, y = regression(n_rows, n_features)
    work = f"`sup_wald_test`, {n_rows:,} rows, {n_features} columns"
    peer = "two statsmodels `OLS` fits at each date"
    return Case(work, peer, lambda: sup_wald_test(X, y), lambda: sup_wald_by_refits(X, y))


def cases(quick: bool) -> Iterable[Case]:
    yield beside_refits(60 if quick else 2000, 2)
    if quick:
        return
    yield beside_refits(2000, 50)
    X, y = regression(100_000, 2)
    yield Case(
        "`sup_wald_test`, 100,000 rows, 2 columns",
        "itself at a tenth of the rows",
        lambda: sup_wald_test(X, y),
        lambda: sup_wald_test(X[:10_000], y[:10_000]),
        at_most=True,
    )
