"""Small series with a break, for the tests of the sktime adapters."""

import numpy as np
import pandas as pd


def broken_series(n=60, seed=0):
    """A quarterly autoregression with one predictor, whose intercept jumps after 60% of it."""
    rng = np.random.default_rng(seed)
    index = pd.period_range("2000Q1", periods=n, freq="Q", name="quarter")
    x, values = rng.normal(size=n), np.zeros(n)
    for t in range(1, n):
        values[t] = 6 * (t >= 0.6 * n) + 0.4 * values[t - 1] + x[t] + rng.normal()
    return pd.Series(values, index, name="sales"), pd.DataFrame({"price": x}, index)


def panel(n=40):
    """Two such series under a MultiIndex."""
    pairs = {name: broken_series(n, seed) for seed, name in enumerate(["east", "west"])}
    y = pd.concat({name: pair[0] for name, pair in pairs.items()}, names=["region"]).to_frame()
    return y, pd.concat({name: pair[1] for name, pair in pairs.items()}, names=["region"])
