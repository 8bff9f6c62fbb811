"""Simulated panels."""

import numpy as np
import pandas as pd


def make_panel(n_series=4, n_periods=60, shift=0.0, holes=0.0, seed=0):
    """Rows stacked by series, with a shock each month, and a level shift after two thirds."""
    rng, months = np.random.default_rng(seed), pd.period_range("2010", periods=n_periods, freq="M")
    index = pd.MultiIndex.from_product([range(n_series), months], names=["shop", "month"])
    X = pd.DataFrame(rng.normal(size=(len(index), 2)), index, ["a", "b"])
    common = 0.3 * rng.normal(size=n_periods) + shift * (np.arange(n_periods) >= 2 * n_periods // 3)
    y = X["a"] + np.tile(common, n_series) + 0.5 * rng.normal(size=len(X))
    kept = (rng.random(len(X)) >= holes) | (index.get_level_values("shop") == 0)
    return X[kept], y[kept].rename("y")
