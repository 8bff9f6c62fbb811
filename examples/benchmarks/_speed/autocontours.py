"""The autocontour tests: how their cost grows, and the bootstrap beside refits."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from _timing import Case
from sklearn.pipeline import make_pipeline

from skbreaks import DensityRegressor, backtest
from skbreaks.evaluation import autocontour_test
from skbreaks.model_selection import RollingSplit


def sweeps(n_pits):
    """The test on 100 series of PITs; a generator as the seed keeps the cache out of it."""
    rng = np.random.default_rng(0)
    return partial(autocontour_test, rng.random(n_pits), n_resamples=100, random_state=rng)


def bootstrap(estimator, n_rows):
    y = np.random.default_rng(0).normal(size=n_rows + 1)
    result = backtest(estimator, y[:-1, None], y[1:], cv=RollingSplit(0.5))
    return partial(autocontour_test, result, method="bootstrap", target_lags={0: 1}, n_resamples=9)


def cases(quick: bool) -> Iterable[Case]:
    n_pits, n_rows = 1000 if quick else 10_000, 400
    yield Case(
        f"`autocontour_test`, {n_pits:,} PITs, 100 draws",
        "itself at a tenth of the PITs",
        sweeps(n_pits),
        sweeps(n_pits // 10),
        at_most=True,
    )
    if not quick:
        yield Case(
            f"Autocontour bootstrap, {n_rows // 2} rolling origins, 9 resamples",
            "the refits that it replaces",
            bootstrap(DensityRegressor(), n_rows),
            bootstrap(make_pipeline(DensityRegressor()), n_rows),
        )
