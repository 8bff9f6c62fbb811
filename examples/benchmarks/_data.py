"""The data of the speed benchmarks."""

import numpy as np


def regression(n_rows, n_features=2, change=1):
    """X and y, with slopes that rise from 1 by ``change`` halfway."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_features))
    slopes = 1 + change * (np.arange(n_rows) > n_rows // 2)
    return X, X.sum(axis=1) * slopes + rng.normal(size=n_rows)
